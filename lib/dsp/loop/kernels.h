// The loop's vector passes. Each picks the widest instruction set at run time, and gives
// every sample the same arithmetic wherever it falls in a vector.
#pragma once

#include "dsp/detector/detectors.h"
#include "frame.h"

namespace gr::costasqpsk::dsp::kernels {

//! Samples that fill positions [begin, begin + count) of a frame. in and out may be the same.
struct Part {
    const Sample* in;
    Sample* out;
    Frame* frame;
    int begin;
    int count;
    int available; // from in on: count, and whatever is known to follow
};

//! weight = m^exponent up to the ceiling, where m is gain times the magnitude, or 1 if that is
//! above outlier. An unusable sample has weight 0.
struct Weighting {
    float gain;
    float outlier;
    float ceiling; // at most 1000
    int exponent;  // 1, 2 or 4
    Angle angle_offset;
};

struct Moments {
    float count;     // of the samples used
    float power;     // sum of |z|^2
    float fourth;    // sum of |z|^4
    float alignment; // sum of |z|^2 cos Mt, at an angle t from one of the M lock points
    float imbalance; // larger of |sum |z|^2 cos(Mt/2)| and the same with alternating sign
};

struct ErrorSums {
    float sum;
    float squares;
};

//! A detector for coast(). It sees each sample times look and gain, or times look at unit
//! magnitude if the power is above outlier_power.
struct Coast {
    Formula formula;
    Sample look;
    float scale;
    float gain;
    float outlier_power;
};

// Errors are summed as integers, so that the order does not matter, and with fewer bits.
constexpr int coarse_error_shift = 10;
constexpr auto coarse_error_unit = static_cast<float>(error_unit / (1 << coarse_error_shift));

// These three take any count, and may write up to a vector beyond it in the frame's arrays.

//! Fills in the frame's angle, within 2e-5 rad, and weight.
void to_polar(const Part& part, Weighting rule);
//! out = in exp(-j phase) within 2e-6. Fills in the frame's i and q with the same.
void derotate(const Part& part);
//! derotate() by an oscillator without feedback, which also fills in phase and error. Returns
//! the sum of the coarse errors.
std::int32_t
coast(const Part& part, const Coast& setup, Angle start, Angle step, Sample* input_copy);

// For the rest, count is a multiple of max_lanes.

//! Close to the geometric mean of the usable powers, which one spike hardly moves; or 0.
float typical_power(const float* i, const float* q, int count);
//! Of the samples scaled to a typical power of 1, leaving out spikes.
Moments
moments(const float* i, const float* q, int count, float typical, const Modulation& modulation);
//! |z|^2 on the same scale, and 0 for the samples that moments() leaves out.
void powers(const float* i, const float* q, int count, float typical, float* out);
ErrorSums sum_errors(const std::int32_t* error, int count);
float sum_squares(const float* values, int count);

//! out[n] = weight[n] exp(j multiple (angle[n] - n step))
void harmonic(
    const Angle* angle, const float* weight, int count, int multiple, Angle step, Sample* out);
//! The greatest power at or half way between the bins. Reads bins[count] too.
float spectrum_peak(const Sample* bins, int count);

} // namespace gr::costasqpsk::dsp::kernels
