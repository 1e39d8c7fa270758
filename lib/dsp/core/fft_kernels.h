#pragma once

#include "kernel.h"
#include "phase.h"

namespace gr::costasqpsk::dsp::kernels {

//! Every eighth sample from the first, then from the second, and so on.
extern const Kernel<void(const Sample* in, int eighth, Sample* out)> split_eighths;
//! Joins the transforms of those in place. For max_lanes of n at a time, twiddles has the real and
//! then the imaginary parts of exp(-2 pi j k n / (8 eighth)), for k = 1 to 7 in turn.
extern const Kernel<void(Sample* bins, const float* twiddles, int eighth)> join_eighths;

} // namespace gr::costasqpsk::dsp::kernels
