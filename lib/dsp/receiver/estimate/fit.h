// What the estimators find in a window: first a spectral line that shows the clock, and from that a
// fit of the whole signal.
//
// Two measures recur. A line's *score* is its power over the power that noise would have there, so
// noise passes a score of s with a probability of exp(-s). A search of n places gives noise n
// chances. The line's *evidence* is therefore its score less log n, and is a log likelihood ratio.
#pragma once

#include "dsp/receiver/equaliser/taps.h"
#include "dsp/receiver/frontend/baseband.h"
#include "dsp/receiver/types/check.h"
#include "dsp/receiver/types/description.h"
#include "likelihood.h"

namespace gr::costasqpsk::dsp {

constexpr double greatest_clock_error = policy(0.0105); // the stated rates may be 1 % off
constexpr int shortest_bent = fitted(128); // symbols of a window in which a Doppler rate is sought

struct ClockLine {
    //! At a symbol near the window's middle. The line of a signal that is not staggered gives no
    //! carrier phase, and only a rough frequency.
    SyncState sync;
    double centre;       // of the signal's band
    double centre_error; // the standard deviation of `centre`
    double score;
    double evidence;
};

//! One hypothesis for a window: a modulation on a steady clock, and a carrier with a steady rate.
struct Fit {
    const Modulation* modulation;
    ClockLine clock;
    SyncState sync; // of the middle symbol
    int count;      // of the symbols
    Taps taps{};
    Pulse pulse = Pulse::root_raised_cosine;
    double grid_gain = 1; // from the symbols to the points, if QAM's data favours some points

    // FitRefiner fills in the rest.
    Symbols symbols = Symbols(0); // corrected, at unit RMS
    Match match{};
    double carrier_score = 0; // of the line in the symbols' Mth power
    ClockCovariance covariance{};

    Symbols points() const { return Slicer(*modulation)(symbols, match.amplitude); }
    Window window() const
    {
        const double half = count * sync.period / 2;
        return { sync.time - half, sync.time + half };
    }
};

//! Samples so many symbols on a sync state's clock and carrier, with that state in their middle.
inline Symbols read_symbols(ChannelFilter& filter,
                            const SyncState& middle,
                            int count,
                            int samples_per_symbol = 1,
                            Passband passband = Passband::matched)
{
    Symbols samples(count * samples_per_symbol);
    const int before = count / 2;
    Baseband(filter, middle, passband)
        .read(middle.time - before * middle.period,
              middle.period / samples_per_symbol,
              count_of(samples),
              middle.gain,
              samples.data());
    return samples;
}

//! A window of one channel, on the filter's own samples, for estimators that have no clock yet.
struct ChannelSamples {
    ChannelSamples(ChannelFilter& filter, Window window, double frequency, Passband passband)
    {
        Baseband baseband(filter, { window.middle(), 1, frequency }, passband);
        const auto [data, count, first_time] = baseband.between(window);
        samples.assign(data, data + count);
        gain = normalise(samples);
        const int before = count / 2;
        lateness = first_time + before / filter.samples_per_symbol() - window.middle();
    }

    Symbols samples; // at unit RMS. The mixer's phase is zero in the window's middle.
    double gain;     // that brought them to unit RMS; 0 for silence
    double lateness; // of the middle sample, in symbols after the window's middle
};

} // namespace gr::costasqpsk::dsp
