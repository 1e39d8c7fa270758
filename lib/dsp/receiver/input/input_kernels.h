// Vector passes over the input and over a channel of it.
#pragma once

#include "dsp/core/phase.h"

#include <array>

namespace gr::costasqpsk::dsp::kernels {

struct Totals {
    Sample sum;
    float power;    // sum of |z|^2
    Sample squares; // sum of z^2
};

struct Interpolator {
    static constexpr int taps = 12;
    static constexpr int phases = 256;
    using Row = std::array<float, std::size_t{ 2 } * taps>; // each tap twice, for I and for Q

    alignas(32) std::array<Row, phases + 1> rows;
};

struct Reading {
    double position; // of the first tap, in samples
    double step;
    float gain;
};

// In these three, count is a multiple of max_lanes.
Totals totals(const Sample* in, int count);
//! out[n] = in[n] exp(-j (phase + n step))
void mix_down(const Sample* in, int count, Angle phase, Angle step, Sample* out);
//! out[n] = (in[n] - dc) window[n]
void apply_window(const Sample* in, Sample dc, const float* window, int count, Sample* out);

//! The power in each of so many groups of 16 bins.
void cell_powers(const Sample* bins, int count, float* out);
void interpolate(const Interpolator& table, const Sample* in, Reading at, int count, Sample* out);

} // namespace gr::costasqpsk::dsp::kernels
