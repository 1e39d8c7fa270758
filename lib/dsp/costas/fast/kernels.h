// The loop's vector passes. Each picks the widest instruction set at run time, and gives
// every sample the same arithmetic wherever it falls in a vector.
#pragma once

#include "dsp/core/kernel.h"
#include "dsp/costas/detectors.h"
#include "feedback_chain.h"

namespace gr::costasqpsk::dsp::kernels {

constexpr float greatest_error = 16; // which keeps one within 32 bits

//! Samples that fill positions [begin, begin + count) of a frame.
struct Part {
    const Sample* in;
    Sample* out;
    Frame* frame;
    int begin;
    int count;
    int available; // from in on: count, and whatever is known to follow

    void skip(int samples)
    {
        in += samples;
        out += samples;
        begin += samples;
        count -= samples;
        available -= samples;
    }

    Part between(int first, int end) const
    {
        return { in + first, out + first, frame, begin + first, end - first, available - first };
    }
};

//! weight = m^exponent up to the ceiling, where m is gain times the magnitude, or 1 if that is
//! above outlier. A sample that is unusable, or has less than the squelch's power, has weight 0.
struct Weighting {
    float squelch;
    float gain;
    float outlier;
    float ceiling; // at most 1000
    int exponent;  // 1, 2 or 4
    Angle angle_offset;
};

//! A detector for coast(). It sees each sample times look and gain, or times look at unit
//! magnitude if the power is above outlier_power.
struct Coast {
    Formula formula;
    Sample look;
    float scale;
    float gain;
    float outlier_power;
    // For QAM and OQPSK, whose detectors need the samples turned before anything else.
    bool in_plane = false;
    bool staggered = false;
    bool crossed = false;
    bool limited = false;
    int grid_side = 0;
    float half_spacing = 0;
    Sample offset = 1; // a turn, which the look leaves out
};

// These three take any count, and may write up to a vector beyond it in the frame's arrays.

//! Fills in the frame's angle, within 2e-5 rad, and weight.
extern const Kernel<void(const Part& part, Weighting rule)> to_polar;
//! out = in exp(-j phase) within 2e-6. Fills in the frame's i and q with the same.
extern const Kernel<void(const Part& part)> derotate;
//! derotate() by an oscillator without feedback, which also fills in phase and error. Returns
//! the sum of the coarse errors.
extern const Kernel<std::int32_t(
    const Part& part, const Coast& setup, Angle start, Angle step, Sample* input_copy)>
    coast;

//! The samples by which each of the three passes leads the next in pipeline().
constexpr int pipeline_lead = max_lanes;

//! to_polar(), the feedback and derotate() in one pass, in which the vector work fills the waits of
//! the feedback. The part is the one to derotate, and its count a multiple of the lead.
extern const Kernel<void(
    const Part& part, const Weighting& rule, const TableDetector& detector, FeedbackChain& chain)>
    pipeline;

//! coast() leaves out the errors of a staggered signal, since a symbol may lie across two calls.
//! This gives them for the first count samples of a group, and their sum.
extern const Kernel<std::int32_t(const Sample* group,
                                 int count,
                                 const Coast& setup,
                                 Angle start,
                                 Angle step,
                                 std::int32_t* errors)>
    staggered_errors;

//! coast() and the filter in turn, over the part's whole groups, and faster than apart. Stops
//! before a group after which the loop would not coast on. Returns the samples done.
extern const Kernel<int(const Part& part,
                        const Coast& setup,
                        const GroupFilter& filter,
                        OscillatorState& oscillator,
                        LoopStress& stress)>
    coast_on;

} // namespace gr::costasqpsk::dsp::kernels
