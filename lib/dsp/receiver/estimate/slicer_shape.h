#pragma once

#include "dsp/core/phase.h"

namespace gr::costasqpsk::dsp::kernels {

//! What a kernel needs to decide as a Slicer does.
struct SlicerShape {
    float half_spacing;
    float outermost;
    Sample flat;
    Sample steep;
};

} // namespace gr::costasqpsk::dsp::kernels
