#pragma once

#include "fitter.h"

namespace gr::costasqpsk::dsp {

//! The band that a fit's symbols occupy, which tells its carrier from the aliases.
//!
//! The symbols come out alike on every alias, so the input's correlation with them, frequency by
//! frequency, is the pulse's spectrum times the channel's wherever the true carrier lies. Noise
//! and neighbours average out of it, and the data's own spectrum divides out. A channel bends that
//! shape, but it cannot move the edges.
class BandShape
{
public:
    BandShape(ChannelFilter& filter, Fft& fft, const Fit& fit, double rolloff);

    //! The negative log likelihood that the band's centre lies so far above the fit's carrier.
    double misfit(double offset) const;

private:
    static constexpr int cells_per_rate = 16;
    static constexpr int cells = 40;

    static double frequency_of(int cell) { return (cell + 0.5 - cells / 2.0) / cells_per_rate; }
    double misfit(double offset, double rolloff) const;

    double d_rolloff;
    std::array<float, cells> d_heights{};
    std::array<float, cells> d_variances{};
};

} // namespace gr::costasqpsk::dsp
