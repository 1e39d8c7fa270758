#pragma once

#include "dsp/receiver/demod/demodulator.h"

namespace gr::costasqpsk::dsp {

//! Some of the receiver's symbols, with their place in the input.
struct Segment {
    std::vector<Sample> samples;
    double first_input = 0; // where in the input the first sample lies
    double input_step = 1;  // input samples for each sample here

    //! The index of the sample nearest to this input sample, and 0 for any before the first.
    std::int64_t index_of(std::int64_t input) const
    {
        return std::max(0LL, std::llround((static_cast<double>(input) - first_input) / input_step));
    }
};

//! What is known at one symbol of the output.
struct ReceiverStatus {
    std::int64_t symbol = 0;
    bool locked = false;
    double frequency = 0; // of the carrier, or where it last was
    double mixer = 0;     // the part of that frequency which was taken out before the loop
    double esn0_db = -10;
    double loop_bw = 0;
    std::uint64_t slips = 0;
};

//! A stretch of the output.
struct Delivery {
    struct Report {
        //! At the end of a lock, the figures are those of its last symbols.
        ReceiverStatus status;
        bool lock_changed;
        const char* ending = nullptr; // why a lock ended
    };

    Segment segment; // its times are in symbols
    std::vector<Sample> uncorrected;
    Track::Means means{};
    std::vector<Report> reports;
    ReceiverStatus status; // after the last symbol
};

//! Joins the transmissions into one stream with a symbol for each symbol period, and reports lock.
//!
//! A decoder downstream keeps its frame timing only if no symbol is missing. So a gap is filled by
//! coasting, like a flywheel: the input is sampled on the clock and the carrier of the transmission
//! on the gap's nearer side. When a new transmission starts, its clock and carrier are compared
//! with those that were coasted on. If they agree across a very short gap, the old lock goes on. If
//! only the frequency agrees, the new lock is given the old one's rotation.
//!
//! The trace's stages "lock" and "join" come from here.
class SymbolStream
{
public:
    //! Where a stream begins, which may be where another ended.
    struct Origin {
        double time = policy(0.4); // so that a timing error cannot lose a symbol at time 0
        std::int64_t symbol = 0;
        std::uint64_t slips = 0;
    };

    //! The stream is appended to `deliveries`.
    SymbolStream(DemodulatorTools& tools, const Origin& origin, std::deque<Delivery>& deliveries)
        : d_tools(tools),
          d_deliveries(deliveries),
          d_next{ origin.time, 1, tools.signal.hint },
          d_status{ origin.symbol, false, tools.signal.hint, tools.signal.hint }
    {
        d_status.slips = origin.slips;
    }

    //! For a stream that goes on from this one, and has its time 0 at this time.
    Origin origin_at(double time) const
    {
        return { d_next.time - time, d_status.symbol, d_status.slips };
    }

    //! No symbol can be put before this time any more.
    double frontier() const { return d_next.time - 0.5; }
    //! Of the last carrier, or else the hint.
    double frequency() const { return d_status.frequency; }
    //! If a transmission with this start may be the last one going on, this gives its acquisition
    //! in the rotation that the last one would have had by then. Empty if nothing is to be changed.
    std::optional<Acquisition> in_old_rotation(Acquisition acquisition, SyncState start) const;

    //! Fills the gap with the symbols before this time.
    void fill(double until);
    //! Fills what is left of the gap before a new track.
    void open(const Track& track, const Acquisition& acquisition);
    //! Takes the track's symbols before this one.
    void take(Track& track, std::int64_t end);
    void close(const Ending& ending);
    //! Call it when no more will come.
    void finish()
    {
        if (d_status.locked) {
            trace_ending("end");
        }
    }

private:
    // In symbols.
    static constexpr int longest_coast = policy(256);          // in one delivery, and at one gain
    static constexpr std::int64_t longest_fade = policy(4096); // across which the rotation is kept

    //! How a start differs from the clock and the carrier that are being coasted on.
    struct Mismatch {
        std::int64_t symbols; // that are still to be given before it
        double time;          // the rest, of at most half a symbol
        double phase;         // rad
    };

    Mismatch mismatch(const SyncState& start) const;
    void take_unbroken(Track& track, std::int64_t end);
    void coast(std::int64_t total, bool unlocks);
    Delivery& deliver(int count, double first_time, double end_time);
    void report(bool lock_changes);
    void trace_ending(const char* result);

    DemodulatorTools& d_tools;
    const Modulation& d_modulation = *d_tools.signal.modulation;
    const std::int64_t d_status_interval =
        CarrierLoop::status_interval / d_modulation.samples_per_symbol;
    std::deque<Delivery>& d_deliveries;
    SyncState d_next; // at the next symbol
    ReceiverStatus d_status;
    double d_reported_esn0_db = 0;

    Baseband d_baseband{ d_tools.filter, d_next }; // for coasting
    std::array<Sample, 2UL * longest_coast> d_coasted;
    std::int64_t d_trusted = 0; // symbols for which d_next's period and gain still hold
    double d_lateness = 0; // symbols that the changes of clock have left out, less those put in

    // The newest transmission.
    std::optional<Track::SyncPoint> d_starting; // until its lock has been reported
    std::int64_t d_opened_at = 0;               // symbol
    std::int64_t d_closed_at = -longest_fade;   // symbol; at first, too long ago to matter
    double d_ended_at = 0;                      // time
    Ending d_ending{ EndCause::limit, { "end_of_input" } };
};

} // namespace gr::costasqpsk::dsp
