#pragma once

#include "phase.h"

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>

struct fftwf_plan_s;

namespace gr::costasqpsk::dsp {

//! Forward transforms of any power-of-two size up to a capacity, on FFTW.
//!
//! gr-fft's wrapper times several plans and keeps the fastest, so its rounding differs
//! from run to run and its first use takes seconds. These plans are estimated instead.
class Fft
{
public:
    explicit Fft(std::size_t capacity);

    //! Growing loses the input.
    void reserve(std::size_t capacity)
    {
        if (capacity > d_capacity) {
            *this = Fft(capacity);
        }
    }

    Sample* input() { return d_input.get(); }
    //! Transforms the first size inputs, which it leaves as they are. The result has one
    //! more element, a copy of the first, for reading pairs of neighbours.
    const Sample* transform(std::size_t size);

private:
    using Buffer = std::unique_ptr<Sample, void (*)(void*)>;
    std::size_t d_capacity;
    Buffer d_input;
    Buffer d_output;
    std::array<fftwf_plan_s*, 32> d_plans{}; // by log2 of the size; shared, never freed
};

//! How far from the middle of three equally spaced values their parabola peaks.
inline double parabola_peak(double before, double middle, double after)
{
    const double curvature = 2 * middle - before - after;
    return curvature > 0 ? std::clamp(0.5 * (after - before) / curvature, -0.5, 0.5) : 0;
}

constexpr std::size_t next_power_of_two(std::size_t least)
{
    std::size_t size = 1;
    while (size < least) {
        size *= 2;
    }
    return size;
}

} // namespace gr::costasqpsk::dsp
