#pragma once

#include "kernel.h"
#include "phase.h"

namespace gr::costasqpsk::dsp::kernels {

//! Every fourth sample from the first, then from the second, and so on.
extern const Kernel<void(const Sample* in, int quarter, Sample* out)> split_quarters;
//! Joins the transforms of those in place. For max_lanes of n at a time, twiddles has the real and
//! then the imaginary parts of exp(-2 pi j k n / (4 quarter)), for k = 1, 2 and 3 in turn.
extern const Kernel<void(Sample* bins, const float* twiddles, int quarter)> join_quarters;

} // namespace gr::costasqpsk::dsp::kernels
