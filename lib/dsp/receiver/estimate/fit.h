#pragma once

#include "clock_line.h"
#include "dsp/receiver/equaliser/taps.h"
#include "dsp/receiver/types/pulse.h"
#include "likelihood.h"

namespace gr::costasqpsk::dsp {

//! One account of the samples in a window: a modulation on a steady clock and carrier.
struct Fit {
    const Modulation* modulation;
    ClockLine clock;
    SyncState sync;  // of the middle symbol
    Symbols symbols; // corrected, at unit RMS
    Match match;
    double carrier_score;
    ClockCovariance covariance;
    Taps taps;
    Pulse pulse = Pulse::root_raised_cosine;
    double grid_gain = 1; // from the symbols to the points, if QAM favours some

    int count() const { return static_cast<int>(symbols.size()); }
    Window window() const
    {
        const double half = count() * sync.period / 2;
        return { sync.time - half, sync.time + half };
    }
};

} // namespace gr::costasqpsk::dsp
