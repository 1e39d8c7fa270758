#include "kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/costas/fast/kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/core/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE {

// The first and third passes

//! Calls work(n, from, to) for each vector of samples. A last partial one goes through a copy,
//! so that it meets the same instructions.
template <class Work>
HWY_INLINE void for_each_vector(const Sample* in, Sample* out, int count, Work work)
{
    int n = 0;
    for (; n + lanes() <= count; n += lanes()) {
        work(n, in + n, out == nullptr ? nullptr : out + n);
    }
    if (n < count) {
        std::array<Sample, max_lanes> tail{};
        std::copy(in + n, in + count, tail.begin());
        work(n, tail.data(), tail.data());
        if (out != nullptr) {
            std::copy_n(tail.begin(), count - n, out + n);
        }
    }
}

// The passes are flattened, as a lambda that is not inlined costs a quarter of their speed.

HWY_INLINE void vector_to_polar(const Sample* in, const Weighting& rule, Frame& frame, int position)
{
    Floats i;
    Floats q;
    load_samples(in, i, q);
    const Floats power = power_of(i, q);
    const auto good = usable(power);
    const Ints angle = angle_of(hn::IfThenElseZero(good, i), hn::IfThenElseZero(good, q));
    store_angles(hn::Add(angle, all_angles(rule.angle_offset)), &frame.angle[position]);
    const auto heard = usable(power, std::max(rule.squelch, least_power));
    Floats m = hn::IfThenElseZero(heard, hn::Mul(hn::Sqrt(power), all(rule.gain)));
    m = hn::IfThenElse(hn::Gt(m, all(rule.outlier)), all(1), m);
    for (int exponent = 1; exponent < rule.exponent; exponent *= 2) {
        m = hn::Mul(m, m);
    }
    constexpr float ceiling = 1000; // which round_product() can take
    hn::StoreU(round_product(hn::Min(m, all(ceiling)), all(1 << weight_bits)),
               ints,
               &frame.weight[position]);
}

HWY_FLATTEN void to_polar(const Part& part, Weighting rule)
{
    Frame& frame = *part.frame;
    const int begin = part.begin;
    for_each_vector(part.in, nullptr, part.count, [&](int n, const Sample* in, Sample*) HWY_ATTR {
        vector_to_polar(in, rule, frame, begin + n);
    });
}

HWY_INLINE void store_output(Floats i, Floats q, Sample* out, Frame& frame, int position)
{
    store_samples(i, q, out);
    store_values(i, &frame.i[position]);
    store_values(q, &frame.q[position]);
}

HWY_INLINE void derotate_vector(const Sample* in, Sample* out, Frame& frame, int position)
{
    Floats i;
    Floats q;
    load_samples(in, i, q);
    turn_back(load_angles(&frame.phase[position]), i, q);
    store_output(i, q, out, frame, position);
}

HWY_FLATTEN void derotate(const Part& part)
{
    Frame& frame = *part.frame;
    const int begin = part.begin;
    for_each_vector(
        part.in, part.out, part.count, [&](int n, const Sample* in, Sample* out) HWY_ATTR {
            derotate_vector(in, out, frame, begin + n);
        });
}

HWY_FLATTEN void pipeline(const Part& whole,
                          const Weighting& weighting,
                          const TableDetector& detector,
                          FeedbackChain& feedback)
{
    // Copies, which the stores to the frame cannot be taken to change.
    const Part part = whole;
    const Weighting rule = weighting;
    Frame& frame = *part.frame;
    detector.specialise(frame.wants_frequency, [&](auto step) HWY_ATTR {
        FeedbackChain chain = feedback;
        for (int n = 0; n < part.count; n += lanes()) {
            const int position = part.begin + n;
            const auto feed_back = [&](int first, int end) HWY_ATTR {
                COSTASQPSK_UNROLL_8
                for (int lane = first; lane < end; lane++) {
                    step(chain, frame, std::ptrdiff_t{ position } + pipeline_lead + lane);
                }
            };
            feed_back(0, lanes() / 2);
            vector_to_polar(
                part.in + n + 2 * pipeline_lead, rule, frame, position + 2 * pipeline_lead);
            feed_back(lanes() / 2, lanes());
            derotate_vector(part.in + n, part.out + n, frame, position);
        }
        feedback = chain;
    });
}

// The detectors

//! A value times the sign of another.
HWY_INLINE Floats signed_by(Floats value, Floats other)
{
    return hn::Xor(value, hn::And(other, hn::SignBit(floats)));
}

//! The vector twins of the formulas in detectors.h.
HWY_INLINE Floats detect(Formula formula, Floats i, Floats q)
{
    switch (formula) {
    case Formula::classical_two:
        return signed_by(q, i);
    case Formula::classical:
        return hn::Sub(signed_by(q, i), signed_by(i, q));
    case Formula::classical_eight: {
        const auto nearer_q = hn::Lt(hn::Abs(i), hn::Abs(q));
        const Floats less = all(octant_tangent);
        return hn::Sub(hn::Mul(signed_by(q, i), hn::IfThenElse(nearer_q, less, all(1))),
                       hn::Mul(signed_by(i, q), hn::IfThenElse(nearer_q, all(1), less)));
    }
    case Formula::second_power:
        return hn::Mul(i, q);
    case Formula::fourth_power:
        return hn::Mul(hn::Mul(hn::Mul(i, all(4)), q), hn::NegMulAdd(i, i, hn::Mul(q, q)));
    case Formula::folding:
        break;
    }
    const Floats across = hn::Sub(hn::Abs(i), all(diagonal));
    const Floats up = hn::Sub(hn::Abs(q), all(diagonal));
    return hn::Sub(hn::Sqrt(power_of(across, up)), all(folding_bias));
}

HWY_INLINE Floats folded_distance(Floats i, Floats q, const Coast& rule)
{
    for (int remaining = rule.grid_side / 2; remaining >= 1; remaining /= 2) {
        const Floats fold = all(static_cast<float>(remaining) * rule.half_spacing);
        i = hn::Sub(hn::Abs(i), fold);
        q = hn::Sub(hn::Abs(q), fold);
    }
    return hn::Sqrt(power_of(i, q));
}

//! The vector twin of Detector's call.
HWY_INLINE Floats detect_in_plane(Floats i, Floats q, const Coast& rule)
{
    if (rule.limited) {
        const Floats to_unit = reciprocal(hn::Add(hn::Sqrt(power_of(i, q)), all(1e-20F)));
        scale_by(to_unit, i, q);
    }
    if (rule.formula != Formula::folding) {
        return within(hn::Mul(detect(rule.formula, i, q), all(rule.scale)), greatest_error);
    }
    const Floats along_i = hn::Mul(i, all(rule.look.real()));
    const Floats along_q = hn::Mul(q, all(rule.look.real()));
    const Floats aside_i = hn::Mul(q, all(rule.look.imag()));
    const Floats aside_q = hn::Mul(i, all(rule.look.imag()));
    i = hn::Sub(along_i, aside_i);
    q = hn::Add(along_q, aside_q);
    const Floats output =
        rule.grid_side == 2
            ? detect(Formula::folding, i, q)
            : hn::Sub(folded_distance(i, q, rule),
                      folded_distance(hn::Add(along_i, aside_i), hn::Sub(along_q, aside_q), rule));
    return within(hn::Mul(output, all(rule.scale)), greatest_error);
}

// Coasting

//! What takes a sample of this power to the detector's level.
HWY_INLINE Floats gain_at(Floats power, const Coast& rule)
{
    const auto outlier = hn::Gt(power, all(rule.outlier_power));
    return hn::AllFalse(floats, outlier)
               ? all(rule.gain)
               : hn::IfThenElse(outlier, reciprocal(hn::Sqrt(power)), all(rule.gain));
}

//! From the loop's output to what a detector in the plane sees. The power is the input's, which is
//! known sooner. Samples that are not usable become zero.
HWY_INLINE void bring_to_plane(Floats& i, Floats& q, Floats power, const Coast& rule)
{
    const Floats gain = gain_at(power, rule);
    i = hn::IfThenElseZero(usable(power), hn::Mul(i, gain));
    q = hn::IfThenElseZero(usable(power), hn::Mul(q, gain));
    if (rule.offset.imag() != 0) {
        multiply_by(rule.offset, i, q);
    }
}

//! One group of OQPSK from a position in the frame on, all but its output. Returns the sum of its
//! coarse errors.
HWY_INLINE std::int32_t coast_staggered(
    const Sample* in, Frame& frame, int position, const Coast& rule, Angle start, Angle step)
{
    Ints sum = hn::Zero(ints);
    for (int n = 0; n < group_size; n += 2 * lanes()) {
        const auto interleave = [at = position + n](auto early, auto late, auto& array) HWY_ATTR {
            store_samples(hn::BitCast(floats, early),
                          hn::BitCast(floats, late),
                          reinterpret_cast<Sample*>(&array[at]));
        };
        Floats early_i;
        Floats early_q;
        Floats late_i;
        Floats late_q;
        load_both(in + n, early_i, early_q, late_i, late_q);
        const Ints phase = ramp(start + step * static_cast<Angle>(n), 2 * step);
        const Ints late_phase = hn::Add(phase, all_angles(step));
        const Floats early_power = power_of(early_i, early_q);
        const Floats late_power = power_of(late_i, late_q);
        turn_back(phase, early_i, early_q);
        turn_back(late_phase, late_i, late_q);
        interleave(early_i, late_i, frame.i);
        interleave(early_q, late_q, frame.q);
        interleave(phase, late_phase, frame.phase);
        bring_to_plane(early_i, early_q, early_power, rule);
        bring_to_plane(late_i, late_q, late_power, rule);
        const Floats output =
            rule.crossed
                ? hn::Sub(signed_by(early_q, early_i), signed_by(late_i, late_q))
                : hn::IfThenElseZero(usable(late_power), detect_in_plane(early_i, late_q, rule));
        const Ints error = round_product(output, all(coarse_error_unit));
        interleave(hn::Zero(ints), hn::ShiftLeft<coarse_error_shift>(error), frame.error);
        sum = hn::Add(sum, error);
    }
    return total(sum);
}

//! The coarse errors of a vector of samples that are not staggered.
template <bool in_plane>
HWY_INLINE Ints coast_errors(const Sample* in, Ints phase, const Coast& rule)
{
    Floats i;
    Floats q;
    load_samples(in, i, q);
    const Floats power = power_of(i, q);
    const auto good = hn::RebindMask(ints, usable(power));
    if constexpr (in_plane) {
        turn_back(phase, i, q);
        bring_to_plane(i, q, power, rule);
        return hn::IfThenElseZero(
            good, round_product(detect_in_plane(i, q, rule), all(coarse_error_unit)));
    }
    // The next group waits for this one's error, so all that can be is done before the rotation.
    const Floats gain = gain_at(power, rule);
    multiply_by(hn::Mul(gain, all(rule.look.real())), hn::Mul(gain, all(rule.look.imag())), i, q);
    turn_back(phase, i, q);
    return hn::IfThenElseZero(
        good, round_product(detect(rule.formula, i, q), all(rule.scale * coarse_error_unit)));
}

//! The arguments are copies, which the stores to the frame cannot be taken to change.
template <bool in_plane>
HWY_INLINE int
coast_through(const Part part, const Coast rule, const GroupFilter filter, LoopState& result)
{
    Frame& frame = *part.frame;
    const auto store = [&](int at, Ints phase, Ints error) HWY_ATTR {
        Floats i;
        Floats q;
        load_samples(part.in + at, i, q);
        turn_back(phase, i, q);
        store_output(i, q, part.out + at, frame, part.begin + at);
        store_angles(phase, &frame.phase[part.begin + at]);
        hn::StoreU(hn::ShiftLeft<coarse_error_shift>(error), ints, &frame.error[part.begin + at]);
    };
    const bool staggered = in_plane && rule.staggered;
    LoopState state = result;
    int done = 0;
    while (true) {
        const Angle start = to_angle(state.phase);
        const Angle step = to_angle(state.frequency + filter.turn);
        if (staggered) {
            state.group_error =
                coast_staggered(part.in + done, frame, part.begin + done, rule, start, step);
        }
        const Ints stride = all_angles(step * static_cast<Angle>(lanes()));
        Ints phase = ramp(start, step);
        Ints errors = hn::Zero(ints);
        for (int n = 0; !staggered && n < group_size; n += 2 * lanes()) {
            // Both errors come before either output, which is then stored while the sum is made.
            const int at = done + n;
            const Ints next_phase = hn::Add(phase, stride);
            const Ints error = coast_errors<in_plane>(part.in + at, phase, rule);
            const Ints next_error =
                coast_errors<in_plane>(part.in + at + lanes(), next_phase, rule);
            errors = hn::Add(errors, hn::Add(error, next_error));
            state.group_error = total(errors);
            store(at, phase, error);
            store(at + lanes(), next_phase, next_error);
            phase = hn::Add(next_phase, stride);
        }
        done += group_size;
        LoopState next = state;
        if (done == part.count || !GroupFilter::is_small(state.group_error) ||
            filter.is_stressed(next)) {
            break;
        }
        filter.advance(next);
        state = next;
    }
    for (int n = 0; staggered && n < done; n += lanes()) {
        store_samples(load_values(&frame.i[part.begin + n]),
                      load_values(&frame.q[part.begin + n]),
                      part.out + n);
    }
    result = state;
    return done;
}

HWY_FLATTEN int
coast(const Part& part, const Coast& rule, const GroupFilter& filter, LoopState& state)
{
    return rule.in_plane ? coast_through<true>(part, rule, filter, state)
                         : coast_through<false>(part, rule, filter, state);
}

} // namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::costasqpsk::dsp::kernels {

COSTASQPSK_KERNEL(to_polar);
COSTASQPSK_KERNEL(derotate);
COSTASQPSK_KERNEL(pipeline);
COSTASQPSK_KERNEL(coast);

} // namespace gr::costasqpsk::dsp::kernels
#endif
