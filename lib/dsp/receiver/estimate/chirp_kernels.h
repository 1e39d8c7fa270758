#pragma once

#include "dsp/core/kernel.h"
#include "dsp/core/phase.h"

namespace gr::costasqpsk::dsp::kernels {

//! The greatest of the sums down the columns. The rows may be read a vector beyond the count.
extern const Kernel<float(const float* const* rows, int row_count, int count)> highest_column;
//! Multiplies each value by exp(-j (phase + n step + n (n - 1) rate / 2)).
extern const Kernel<void(Sample* values, int count, Phase phase, Phase step, Phase rate)>
    turn_back_sweep;

} // namespace gr::costasqpsk::dsp::kernels
