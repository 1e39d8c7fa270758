#pragma once

#include "dsp/receiver/output/framer.h"
#include "dsp/receiver/output/lock_log.h"
#include "receiver.h"

namespace gr::costasqpsk::dsp {

//! In symbol rates. A smaller step, as of Doppler correction, leaves every signal well within
//! the half symbol rate by which the receiver knows it again, and the lock may go on through it.
constexpr double least_retune = policy(0.25);

//! The loop that a receiver needs.
LoopSettings receivers_loop(const std::string& name,
                            const Modulation& modulation,
                            std::optional<double> loop_bw = {});

struct ChainSettings {
    SignalDescription signal;
    double max_delay; // symbols
    LoopSettings loop;
    std::optional<SyncWord> word;
    Demapper demapper;
    int frame_bits = 0; // after each word
};

//! The whole receiver, as rx, receive() and the receiver block all run it:
//!
//!     samples ─► Receiver ─┬─► FrameSynchroniser ─┬─► symbols
//!                          │                      └─► Demapper ─┬─► bits and soft bits
//!                          └─► LockLog ─► locks                 ├─► Packetiser ─► packets
//!                                                               └─► Framer ─► frames
//!
//!
//! These parts hold samples back, and what they learn is true only of one unbroken stretch of
//! input. A retune, a change of settings or the end of a burst therefore flushes them: they give
//! all that they hold, and new ones take the next stretch. Samples, symbols and the processing
//! budget count on across stretches.
class Chain
{
public:
    //! The outputs that cost time.
    struct Wanted {
        bool bits = false;
        bool soft = false;
        bool packets = false;
        bool frames = false;
        bool soft_frames = false; // frames with their soft bits too
    };

    //! Places count in symbols from the first that was ever given.
    struct Output {
        SampleQueue symbols;
        std::vector<std::uint8_t> bits; // of those symbols, if wanted
        std::vector<float> soft;        // the same
        //! A lock that a flush has ended is reported at the place after its last symbol.
        std::vector<Delivery::Report> reports;
        std::vector<std::pair<std::int64_t, double>> words; // the place, and the bit errors
        std::vector<std::int64_t> marks;                    // in the order of mark()
        std::vector<LockRecord> locks;                      // that have ended
        std::vector<Packet> packets;                        // if wanted
        std::vector<DataFrame> frames;                      // if wanted
        // These two only if the signal's description asks for the eye.
        std::vector<Sample> uncorrected; // may run ahead of the symbols
        std::vector<float> eye;
    };

    //! The reason for a flush that leaves status() describing the signal as it was.
    static constexpr const char* end_of_input = "end_of_input";
    //! The reason for a flush that a tag or the user has asked for.
    static constexpr const char* on_request = "flush";

    explicit Chain(const ChainSettings& settings,
                   const Allowance::Funds& funds = Allowance::Funds::full());

    //! Call it before any input, or after a flush.
    void want(const Wanted& wanted) { d_wanted = wanted; }

    void push(const Sample* samples, std::size_t count);
    //! Asks for the place of the symbol nearest to the next sample.
    void mark() { d_marks.push_back(d_pushed); }
    //! Gives all that is held, and ends an open lock for this reason. More input may follow.
    void flush(const char* reason);
    //! From the next sample on, the radio is tuned so many symbol rates away.
    void retune(double step);
    //! Adopts settings that the present search or lock can go on with: another loop bandwidth, or a
    //! hint that has moved as in Doppler correction. Returns false for any others.
    bool adjust(const ChainSettings& settings);
    //! Adopts any settings. Call it after a flush.
    void change(const ChainSettings& settings);

    //! What the calls above have given since clear_output().
    const Output& output() const { return d_output; }
    void clear_output();
    Trace& trace() { return d_trace; }

    //! After the receiver's latest symbol.
    const ReceiverStatus& status() const { return d_status; }
    //! The count of samples so far.
    double pushed() const { return static_cast<double>(d_pushed); }
    bool has_locked() const { return d_has_locked; }
    //! The oldest lock that is not in the output's locks yet, as far as it has come.
    std::optional<LockRecord> open_lock() const
    {
        const LockLog& locks = d_stretch->locks;
        return locks.ended.empty() ? locks.open : locks.ended.front();
    }
    Corrections corrections() const { return d_stretch->receiver.corrections(); }
    //! True if a flush has anything to give.
    bool holds_input() const { return d_pushed > d_stretch->first_sample && !flushed(); }

private:
    //! The parts that serve one stretch of input.
    struct Stretch {
        std::int64_t first_sample;
        std::int64_t first_symbol;
        double searched_hint; // what the receiver has learnt of the band holds near this hint
        Receiver receiver;
        LockLog locks;
        Packetiser packetiser;
        std::unique_ptr<Framer> framer;                  // null without a length of frames
        std::unique_ptr<FrameSynchroniser> synchroniser; // null without a sync word
        std::deque<SymbolSpan> held;                     // by the synchroniser
    };

    bool flushed() const { return d_stretch->receiver.finished(); }
    void begin_stretch();
    void draw_out();
    void pass_on(const SymbolSpan& span, const Sample* symbols);
    void drain_synchroniser();
    void give(const SymbolSpan& span, const Sample* symbols);
    void release(std::int64_t end);

    ChainSettings d_settings;
    std::unique_ptr<CarrierLoop> d_loop;
    Trace d_trace;
    std::unique_ptr<Stretch> d_stretch;
    Receiver::Handover d_handover; // from the last stretch that was flushed
    Wanted d_wanted;

    std::int64_t d_pushed = 0; // samples
    std::int64_t d_given = 0;  // symbols
    ReceiverStatus d_status;
    bool d_has_locked = false;
    std::deque<std::int64_t> d_marks;       // samples whose symbols have not come yet
    std::deque<Delivery::Report> d_reports; // whose symbols the sync word still holds
    Segment d_segment;
    // Of the span that is being given. The symbols begin with the last of the span before.
    Symbols d_symbols{ Sample(1, 1) };
    std::vector<std::uint8_t> d_bits;
    std::vector<float> d_soft;
    Output d_output;
};

} // namespace gr::costasqpsk::dsp
