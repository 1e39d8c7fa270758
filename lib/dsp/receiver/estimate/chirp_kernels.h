#pragma once

#include "dsp/core/phase.h"

namespace gr::costasqpsk::dsp::kernels {

//! The greatest of the sums down the columns. The rows may be read a vector beyond the count.
float highest_column(const float* const* rows, int row_count, int count);
//! Multiplies each value by exp(-j (phase + n step + n (n - 1) rate / 2)).
void turn_back_sweep(Sample* values, int count, Phase phase, Phase step, Phase rate);

} // namespace gr::costasqpsk::dsp::kernels
