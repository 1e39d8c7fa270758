#pragma once

#include "dsp/core/phase.h"

#include <vector>

namespace gr::costasqpsk::dsp {

//! Replaces bad samples and spikes, which a filter would smear.
class Blanker
{
public:
    explicit Blanker(double samples_per_symbol) : d_samples_per_symbol(samples_per_symbol) {}

    //! count is a multiple of max_lanes.
    void blank(Sample* samples, int count, Sample dc);

private:
    double d_samples_per_symbol;
    std::vector<float> d_powers;
};

} // namespace gr::costasqpsk::dsp
