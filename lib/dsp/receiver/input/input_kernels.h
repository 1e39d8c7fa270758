// Vector passes that run at the radio's sample rate. count is a multiple of max_lanes.
#pragma once

#include "dsp/core/phase.h"

namespace gr::costasqpsk::dsp::kernels {

struct Totals {
    Sample sum;
    float power; // sum of |z|^2
    float peak;  // greatest |z|^2
};

struct Filter {
    const float* taps; // each twice, for I and for Q
    int length;        // samples; a multiple of half of max_lanes
    int in_step;
    int out_step;
};

//! out[n out_step] = sum over k of in[n in_step + k] tap[k]. This one takes any count.
void filter(Filter design, const Sample* in, int count, Sample* out);
Totals totals(const Sample* in, int count);
//! out[n] = (in[n] - dc) exp(-j (phase + n step))
void mix_down(const Sample* in, int count, Sample dc, Angle phase, Angle step, Sample* out);
//! out[n] = in[n] window[n] gain
void apply_window(const Sample* in, const float* window, float gain, int count, Sample* out);
//! mean[n] += (|bins[n]|^2 - mean[n]) share
void average_power(const Sample* bins, float share, int count, float* mean);

} // namespace gr::costasqpsk::dsp::kernels
