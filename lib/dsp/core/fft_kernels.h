#pragma once

#include "kernel.h"
#include "phase.h"

namespace gr::costasqpsk::dsp::kernels {

//! Joins, in place, the transforms of every fourth sample, which lie one after another. twiddles
//! has the real and then the imaginary parts of exp(-2 pi j k n / (4 quarter)), for k = 1, 2 and 3
//! in turn.
extern const Kernel<void(Sample* bins, const float* twiddles, int quarter)> join_quarters;

} // namespace gr::costasqpsk::dsp::kernels
