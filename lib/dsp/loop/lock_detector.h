#pragma once

#include "dsp/core/running_mean.h"
#include "measurement.h"

namespace gr::costasqpsk::dsp {

//! Tells when a sum of evidence is too large for chance, on three time scales at once.
//!
//! The loop's phase depends only on past samples, so on white noise the evidence has zero
//! mean whatever the loop does, and 7 standard deviations come once in 1e12 tries.
class SignificanceTest
{
public:
    //! Evidence counts only above least_mean per symbol.
    bool add(double evidence, double variance, int symbols, double least_mean = 0);
    void reset() { d_scales = {}; }

private:
    struct Scale {
        double sum = 0;
        double variance = 0;
    };
    std::array<Scale, 3> d_scales{};
};

//! Declares lock on significant evidence, and loss when the evidence stays under half of
//! what it was. The gap between the two is the hysteresis.
class LockDetector
{
public:
    explicit LockDetector(const Modulation& modulation);

    //! Starts unlocked, on a carrier expected to give this much evidence per symbol.
    void restart(double coherence = 0);
    //! Forgets the case for a loss, without changing the state.
    void reprieve() { d_shortfall = 0; }
    void update(const Measurement& frame);

    bool locked() const { return d_locked; }
    //! The carrier has gone, or the one expected never showed. Stays so until restart().
    bool failed() const;
    //! Locked, and the last frame raised no suspicion.
    bool confident() const { return d_locked && d_shortfall == 0; }

private:
    double d_least_coherence;
    SignificanceTest d_significance;
    RunningMean d_coherence{ 4096 };
    double d_shortfall = 0; // log likelihood ratio of loss over lock, as a CUSUM
    int d_doubtful_symbols = 0;
    bool d_locked = false;
};

} // namespace gr::costasqpsk::dsp
