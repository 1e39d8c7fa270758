// What is done to every symbol of a transmission, in vector code.
#pragma once

#include "dsp/receiver/estimate/slicer_shape.h"

namespace gr::costasqpsk::dsp::kernels {

//! For each block of symbols, the sums of error times error, error times point and point times
//! point. A block is a multiple of max_lanes.
void decision_sums(
    const SlicerShape& slicer, const Sample* symbols, int block, int blocks, float* out);

} // namespace gr::costasqpsk::dsp::kernels
