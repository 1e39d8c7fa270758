#pragma once

#include "compiler.h"
#include "phase.h"

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>

namespace gr::costasqpsk::dsp {

//! Forward transforms of a range of power-of-two sizes, on FFTW.
//!
//! gr-fft's wrapper times several plans and keeps the fastest, so its rounding differs
//! from run to run and its first use takes seconds. These plans are estimated instead.
class Fft
{
public:
    struct Plan;
    using Buffer = std::unique_ptr<Sample, void (*)(void*)>;

    //! Aligned as the plans expect.
    static Buffer allocate(std::size_t count);

    //! All planning is done here, so none falls in a flowgraph's threads: gr-fft reads and
    //! writes FFTW's wisdom outside the planner's lock.
    Fft(std::size_t smallest, std::size_t largest);
    explicit Fft(std::size_t size) : Fft(size, size) {}

    Sample* input() { return d_input.get(); }
    //! Transforms the first size inputs, which it leaves as they are. The result has one
    //! more element, a copy of the first, for reading pairs of neighbours.
    const Sample* transform(std::size_t size);
    //! The same into a buffer of the caller's, without that copy.
    void transform(std::size_t size, Buffer& output);

private:
    const Plan*& plan_of(std::size_t size) { return d_plans.at(trailing_zeros(size)); }

    Buffer d_input;
    Buffer d_output;
    Buffer d_eighths;
    std::array<const Plan*, 32> d_plans{}; // shared, never freed
};

//! The powers of so many bins from one on, which may be negative. Returns the greatest.
float circular_powers(const Sample* bins, std::size_t size, int first, int count, float* out);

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
