#pragma once

#include "dsp/core/phase.h"
#include "dsp/core/running_mean.h"

#include <vector>

namespace gr::costasqpsk::dsp {

//! Blanks bad samples and spikes, which a filter would smear, and measures the DC spur.
class InputCleaner
{
public:
    explicit InputCleaner(double samples_per_symbol) : d_samples_per_symbol(samples_per_symbol) {}

    //! count is a multiple of max_lanes; only the first real samples are not padding.
    //! Returns the mean power afterwards.
    double clean(Sample* samples, int count, int real);

    //! Zero unless it stands out from the mean that random data has by chance. Taking that
    //! out of a short burst would add an error of its own.
    Sample dc() const;

private:
    void blank_outliers(Sample* samples, int count);

    static constexpr double memory = 16384; // symbols: the notch costs -45 dB of MER

    double d_samples_per_symbol;
    RunningMean d_i{ memory };
    RunningMean d_q{ memory };
    RunningMean d_power{ memory };
    std::vector<float> d_powers;
};

} // namespace gr::costasqpsk::dsp
