#pragma once

#include "dsp/receiver/types/description.h"

#include <vector>

namespace gr::costasqpsk::dsp {

//! A stretch in lock.
struct TrialLock {
    std::int64_t symbols;
    double frequency; // this and the next two on average
    double esn0_db;
    double period = 1;
    double start = -1;             // in symbols of the stated rate
    double wander = 0;             // the range of its frequency
    double independent_share = 0;  // of the symbols
    double independent_errors = 0; // the same, of their distances from the points
};

struct TrialResult {
    std::vector<TrialLock> locks;
    Check refusal; // of the longest window, if none passed the verifier, or of the locks
};

//! Runs the receiver on samples in memory, only to learn where it locks. A search that fails is
//! slow, so none is begun unless one of a few windows at the hint passes the verifier. The
//! first is centred on the time of the focus.
TrialResult try_demodulation(const SignalDescription& signal,
                             const Sample* samples,
                             std::size_t count,
                             double focus);

} // namespace gr::costasqpsk::dsp
