#pragma once

#include "stage.h"

#include <hwy/aligned_allocator.h>

namespace gr::costasqpsk::dsp {

//! An odd number of symmetric taps at up times the input rate. Either up or down is 1.
struct FilterDesign {
    std::vector<float> taps;
    int up;
    int down;
};

//! A resampling filter without delay. In a block of its own, as GNU Radio's filters are, it
//! would take more time than the rest of the receiver, most of it to move samples between cores.
class ResamplingFilter
{
public:
    explicit ResamplingFilter(const FilterDesign& design);

    //! Where to put the next count inputs.
    Sample* append(int count);
    //! Makes the outputs that the inputs so far allow, and that lie before input time end.
    void run(std::int64_t end, Segment& segment);
    //! The input time of the next output, rounded down.
    std::int64_t position() const { return d_position; }

private:
    int d_up;
    int d_down;
    int d_reach;  // inputs before an output's time that it reads
    int d_length; // inputs that it reads in all; a multiple of a vector
    std::vector<hwy::AlignedFreeUniquePtr<float[]>> d_phases; // each tap twice, for I and Q
    std::vector<Sample> d_inputs;                             // from d_position - d_reach on
    std::size_t d_held;
    std::int64_t d_position = 0;
};

} // namespace gr::costasqpsk::dsp
