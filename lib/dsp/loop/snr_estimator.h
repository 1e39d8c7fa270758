#pragma once

#include "dsp/core/running_mean.h"
#include "measurement.h"

namespace gr::costasqpsk::dsp {

//! Es/N0 from the spread of magnitudes for PSK (the M2M4 estimator, which needs no lock),
//! and from the blur of the grid for QAM.
class SnrEstimator
{
public:
    explicit SnrEstimator(const Modulation& modulation);

    void update(const Measurement& frame);
    //! Forgets the past, and starts from a guess that is worth so many symbols.
    void restart(double esn0_db, double symbols);
    //! From -10 to 60.
    double esn0_db() const;

private:
    double blur_at(double esn0_db) const;

    //! Noise of power n leaves exp(-n grid_decay) of the cosine on each axis. 0 for PSK.
    double d_grid_decay;
    // The blur is 0 without noise and 1 without signal, and can be averaged without bias.
    RunningMean d_blur{ 8192, 1 }; // 0.15 dB standard deviation at 3 dB
    RunningMean d_recent_blur{ 512, 1 };
};

} // namespace gr::costasqpsk::dsp
