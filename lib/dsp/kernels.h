// The loop's vector passes. Each picks the widest instruction set at run time, and gives
// every sample the same arithmetic wherever it falls in a vector.
#pragma once

#include "frame.h"

namespace gr::costasqpsk::dsp::kernels {

//! weight = m^exponent, where m is gain times the magnitude, or 1 if that is above
//! outlier. An unusable sample has weight 0.
struct Weighting {
    float gain;
    float outlier;
    int exponent; // 1 or 4
};

struct Moments {
    float count;     // of the samples used
    float power;     // sum of |z|^2
    float fourth;    // sum of |z|^4
    float alignment; // sum of -Re(z^4) / |z|^2: the power that lies on the diagonals
    float imbalance; // larger of |sum Im z^2| and the same with alternating sign
};

struct ErrorSums {
    float sum;
    float squares;
};

//! An oscillator that runs without feedback.
struct Coast {
    Angle phase;
    Angle step;
    Angle frequency; // for the trace
    Angle offset;    // of the detector
};

constexpr int group_sum_shift = 7; // makes room for the errors of 128 samples

// These three take any count, and may write up to a vector beyond it in the frame's arrays.

//! The angle is within 2e-5 rad.
void to_polar(const Sample* in, int count, Weighting rule, Angle* angle, std::int32_t* weight);
//! out = in exp(-j phase) within 2e-6, also written as separate i and q.
void derotate(const Sample* in, const Angle* phase, int count, Sample* out, float* i, float* q);
//! Fills in phase, frequency and error, and returns the errors' sum shifted right.
std::int32_t detect_group(Frame& frame, int begin, int count, const Coast& coast, const std::int32_t* table);

// For the rest, count is a multiple of max_lanes.

//! Close to the geometric mean of the usable powers, which one spike hardly moves; or 0.
float typical_power(const float* i, const float* q, int count);
//! Of the samples scaled to a typical power of 1, leaving out spikes.
Moments moments(const float* i, const float* q, int count, float typical);
//! |z|^2 on the same scale, and 0 for the samples that moments() leaves out.
void powers(const float* i, const float* q, int count, float typical, float* out);
ErrorSums sum_errors(const std::int32_t* error, int count);
float sum_squares(const float* values, int count);

//! out[n] = weight[n] exp(j multiple (angle[n] - n step))
void harmonic(const Angle* angle,
              const float* weight,
              int count,
              int multiple,
              Angle step,
              Sample* out);
//! The greatest power at or half way between the bins. Reads bins[count] too.
float spectrum_peak(const Sample* bins, int count);

} // namespace gr::costasqpsk::dsp::kernels
