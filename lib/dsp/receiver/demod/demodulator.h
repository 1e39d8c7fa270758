#pragma once

#include "cleaning_check.h"
#include "constellation_check.h"
#include "dsp/receiver/interference/tone_search.h"
#include "equaliser_adapter.h"
#include "fade_detector.h"
#include "header_detector.h"
#include "level_tracker.h"

namespace gr::costasqpsk::dsp {

//! What all the demodulators of one receiver share. Its members refer to each other, so it must
//! stay where it was made.
struct DemodulatorTools {
    SignalDescription signal;
    CarrierLoop& loop;
    Trace& trace;
    SpectrumHistory history{ signal };
    ChannelFilter filter{ history, signal.rolloff };
    ToneSearch tones{ history, filter, signal, trace };
    TimingSlope timing_detector{ signal.rolloff };
    //! A rival may be followed back to its start while `loop` tracks the present signal.
    CarrierLoop backward_loop{
        { loop.costas().choice(), loop.fixed_bw(), loop.damping(), 1, true }
    };
};

//! A coherent demodulator, which follows a transmission from an acquisition to one of its edges.
//!
//!     stored ─► mixer, matched ─► interpolator ─► AGC ─► equaliser ─► Costas ─► slicer ─► Track
//!     input     filter                 ▲           ▲         ▲         loop       │
//!                                      └───────────┴─────────┴────────────────────┤
//!                                        clock, level, Es/N0 and taps             ▼
//!                                                                          tests for an edge
//!
//! The Costas loop has its own feedback. All other feedback is directed by the decisions and
//! applied once for each run of 32 symbols, so that each step is vector code. step() takes one run
//! through the diagram.
//!
//! Backwards in time, the samples are also conjugated. That gives a signal of the same modulation
//! and frequency, so the same trackers serve in both directions.
class Demodulator
{
public:
    static constexpr double forwards = 1;
    static constexpr double backwards = -1;

    //! Forwards, the acquisition's own symbol is the first; backwards, the one before it. The
    //! symbols are added to the track.
    Demodulator(DemodulatorTools& tools,
                const Acquisition& acquisition,
                double direction,
                Track track);
    Demodulator(const Demodulator&) = delete;
    Demodulator& operator=(const Demodulator&) = delete;

    //! Demodulates the whole runs that need no input beyond a time, unless an edge comes first.
    void run_to(double time);
    //! Demodulates all the symbols short of a time. If no edge comes first, the transmission ends
    //! there for the reason given.
    EndCause finish_at(double time, const char* reason);

    Track& track() { return d_track; }
    const EqualiserAdapter& equaliser() const { return d_equaliser; }
    bool fading() const { return d_level.fading(); }
    double noise_power() const { return d_fade.noise_power(); }
    //! Once there is an ending, the track has been cut at its edge.
    const std::optional<Ending>& ending() const { return d_ending; }
    //! No later test can cut the track before this symbol.
    std::int64_t certain() const;

private:
    //! What came of the last tone that a spectral line in the decision errors pointed to.
    enum class Tone : std::uint8_t { none, removed, was_signal };

    void step(int count);
    void read(Baseband& baseband, SymbolRun& run, double ahead = 0) const;
    void find_clock_again();
    void mark_lost_symbols();
    void end_at(const Edge& edge);
    double judged_esn0_db() const;

    bool clock_is_adrift() const { return d_clock.adrift(d_noise.timing_variance(), d_modulation); }
    double symbols_to(double time) const
    {
        return d_clock.direction() * (time - d_clock.time()) / d_clock.period();
    }

    DemodulatorTools& d_tools;
    const Modulation& d_modulation = *d_tools.signal.modulation;
    Track d_track;
    std::int64_t d_first = d_track.end(); // the tests for an edge count their symbols from this one
    std::optional<Ending> d_ending;
    bool d_rides_out_clipping;

    SymbolRun d_run{ d_modulation.staggered };
    Slicer d_slicer{ d_modulation };
    ClockTracker d_clock;
    CarrierTracker d_carrier;
    EqualiserAdapter d_equaliser;
    LevelTracker d_level;
    NoiseTracker d_noise;
    EdgeDetector d_edges{ d_modulation, judged_esn0_db() };
    FadeDetector d_fade;
    ConstellationCheck d_constellation{ d_modulation, d_noise.esn0_db() };
    HeaderDetector d_headers{ d_modulation };
    CleaningCheck d_cleaning{ d_tools.history, d_modulation, d_tools.trace };
    std::int64_t d_data_until = 0; // in the track: the end of what find_clock_again() took for data
    Tone d_tone = Tone::none;
};

} // namespace gr::costasqpsk::dsp
