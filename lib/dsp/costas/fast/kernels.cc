#include "kernels.h"

#include <algorithm>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/costas/fast/kernels.cc"
#include <hwy/foreach_target.h>

#include "detectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE {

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
    const auto heard = hn::And(hn::Gt(power, all(std::max(rule.squelch, least_power))),
                               hn::Lt(power, all(greatest_power)));
    Floats m = hn::IfThenElseZero(heard, hn::Mul(hn::Sqrt(power), all(rule.gain)));
    m = hn::IfThenElse(hn::Gt(m, all(rule.outlier)), all(1), m);
    for (int exponent = 1; exponent < rule.exponent; exponent *= 2) {
        m = hn::Mul(m, m);
    }
    m = hn::Mul(hn::Min(m, all(rule.ceiling)), all(1 << weight_bits));
    hn::StoreU(round_small(m), ints, &frame.weight[position]);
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
    hn::StoreU(i, floats, &frame.i[position]);
    hn::StoreU(q, floats, &frame.q[position]);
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

//! From the loop's output to what its detector sees. The power is the input's, which is known
//! sooner. Returns which are usable, and leaves the others at zero.
HWY_INLINE auto bring_to_plane(Floats& i, Floats& q, Floats power, const Coast& rule)
{
    const auto good = usable(power);
    Floats gain = all(rule.gain);
    if (const auto outlier = hn::Gt(power, all(rule.outlier_power));
        !hn::AllFalse(floats, outlier)) {
        gain = hn::IfThenElse(outlier, hn::Div(all(1), hn::Sqrt(power)), gain);
    }
    i = hn::IfThenElseZero(good, hn::Mul(i, gain));
    q = hn::IfThenElseZero(good, hn::Mul(q, gain));
    if (rule.offset.imag() != 0) {
        multiply_by(all(rule.offset.real()), all(rule.offset.imag()), i, q);
    }
    return good;
}

//! With a part, it also fills in the frame's i, q and phase from the part's start.
HWY_INLINE std::int32_t coast_staggered(const Sample* group,
                                        int count,
                                        const Coast& setup,
                                        Angle start,
                                        Angle step,
                                        std::int32_t* errors,
                                        const Part* part)
{
    Ints sum = hn::Zero(ints);
    for (int n = 0; n < count; n += 2 * lanes()) {
        Floats early_i;
        Floats early_q;
        Floats late_i;
        Floats late_q;
        load_both(group + n, early_i, early_q, late_i, late_q);
        const Ints phase = ramp(start + step * static_cast<Angle>(n), 2 * step);
        const Ints late_phase = hn::Add(phase, all_angles(step));
        const Floats early_power = power_of(early_i, early_q);
        const Floats late_power = power_of(late_i, late_q);
        turn_back(phase, early_i, early_q);
        turn_back(late_phase, late_i, late_q);
        if (part != nullptr) {
            Frame& frame = *part->frame;
            const int at = part->begin + n;
            store_samples(early_i, late_i, reinterpret_cast<Sample*>(&frame.i[at]));
            store_samples(early_q, late_q, reinterpret_cast<Sample*>(&frame.q[at]));
            store_samples(hn::BitCast(floats, phase),
                          hn::BitCast(floats, late_phase),
                          reinterpret_cast<Sample*>(&frame.phase[at]));
        }
        bring_to_plane(early_i, early_q, early_power, setup);
        const auto good = bring_to_plane(late_i, late_q, late_power, setup);
        const Floats output =
            setup.crossed ? hn::Sub(signed_by(early_q, early_i), signed_by(late_i, late_q))
                          : hn::IfThenElseZero(good, detect_in_plane(early_i, late_q, setup));
        const Ints error = hn::IfThenElseZero(hn::FirstN(ints, (count - n) / 2),
                                              round_product(output, all(coarse_error_unit)));
        store_samples(all(0),
                      hn::BitCast(floats, hn::ShiftLeft<coarse_error_shift>(error)),
                      reinterpret_cast<Sample*>(errors + n));
        sum = hn::Add(sum, error);
    }
    return hn::GetLane(hn::SumOfLanes(ints, sum));
}

std::int32_t staggered_errors(const Sample* group,
                              int count,
                              const Coast& setup,
                              Angle start,
                              Angle step,
                              std::int32_t* errors)
{
    return coast_staggered(group, count, setup, start, step, errors, nullptr);
}

//! The coarse errors of a vector of samples. Padding is not usable, so it has none.
template <bool in_plane>
HWY_INLINE Ints coast_errors(const Sample* in, Ints phase, const Coast& rule)
{
    Floats i;
    Floats q;
    load_samples(in, i, q);
    const Floats power = power_of(i, q);
    if constexpr (in_plane) {
        turn_back(phase, i, q);
        const auto good = bring_to_plane(i, q, power, rule);
        return round_product(hn::IfThenElseZero(good, detect_in_plane(i, q, rule)),
                             all(coarse_error_unit));
    }
    Floats gain = all(rule.gain);
    if (const auto outlier = hn::Gt(power, all(rule.outlier_power));
        !hn::AllFalse(floats, outlier)) {
        gain = hn::IfThenElse(outlier, hn::Div(all(1), hn::Sqrt(power)), gain);
    }
    // The next group waits for this one's error, so all that can be is done before the rotation.
    const Floats look_cos = hn::Mul(gain, all(rule.look.real()));
    const Floats look_sin = hn::Mul(gain, all(rule.look.imag()));
    Floats seen_i = hn::NegMulAdd(q, look_sin, hn::Mul(i, look_cos));
    Floats seen_q = hn::MulAdd(i, look_sin, hn::Mul(q, look_cos));
    turn_back(phase, seen_i, seen_q);
    const Floats output = detect(rule.formula, seen_i, seen_q);
    return hn::IfThenElseZero(hn::RebindMask(ints, usable(power)),
                              round_product(output, all(rule.scale * coarse_error_unit)));
}

HWY_INLINE void
store_coasted(const Sample* in, Sample* out, Frame& frame, int position, Ints phase, Ints error)
{
    Floats i;
    Floats q;
    load_samples(in, i, q);
    turn_back(phase, i, q);
    store_output(i, q, out, frame, position);
    store_angles(phase, &frame.phase[position]);
    hn::StoreU(hn::ShiftLeft<coarse_error_shift>(error), ints, &frame.error[position]);
}

HWY_FLATTEN std::int32_t
coast(const Part& part, const Coast& setup, Angle start, Angle step, Sample* input_copy)
{
    Ints phase = ramp(start, step);
    const Ints stride = all_angles(step * static_cast<Angle>(lanes()));
    Ints sum = hn::Zero(ints);
    for_each_vector(
        part.in, part.out, part.count, [&](int n, const Sample* in, Sample* out) HWY_ATTR {
            std::memcpy(input_copy + n, in, lanes() * sizeof(Sample));
            const Ints error = setup.staggered  ? hn::Zero(ints)
                               : setup.in_plane ? coast_errors<true>(in, phase, setup)
                                                : coast_errors<false>(in, phase, setup);
            store_coasted(in, out, *part.frame, part.begin + n, phase, error);
            sum = hn::Add(sum, error);
            phase = hn::Add(phase, stride);
        });
    return hn::GetLane(hn::SumOfLanes(ints, sum));
}

template <bool in_plane>
HWY_INLINE int coast_through(const Part& whole,
                             const Coast& setup,
                             const GroupFilter& group_filter,
                             OscillatorState& oscillator,
                             LoopStress& stress)
{
    // Copies, which the stores to the frame cannot be taken to change.
    const Part part = whole;
    const Coast rule = setup;
    const GroupFilter filter = group_filter;
    OscillatorState now = oscillator;
    LoopStress gauge = stress;
    int done = 0;
    for (; done + group_size <= part.count; done += group_size) {
        const Angle step = to_angle(now.frequency + filter.turn);
        Ints phase = ramp(to_angle(now.phase), step);
        const Ints stride = all_angles(step * static_cast<Angle>(lanes()));
        Ints errors = hn::Zero(ints);
        const auto coast_pair = [&](int at) HWY_ATTR {
            // Both errors before either output, which is then stored while the sum is made.
            const Ints next_phase = hn::Add(phase, stride);
            const int next = at + lanes();
            const Ints error = coast_errors<in_plane>(part.in + at, phase, rule);
            const Ints next_error = coast_errors<in_plane>(part.in + next, next_phase, rule);
            errors = hn::Add(errors, hn::Add(error, next_error));
            const std::int32_t sum = hn::GetLane(hn::SumOfLanes(ints, errors));
            store_coasted(part.in + at, part.out + at, *part.frame, part.begin + at, phase, error);
            store_coasted(part.in + next,
                          part.out + next,
                          *part.frame,
                          part.begin + next,
                          next_phase,
                          next_error);
            phase = hn::Add(next_phase, stride);
            return sum;
        };
        std::int32_t sum = 0;
        if (in_plane && rule.staggered) {
            Part group = part;
            group.skip(done);
            Frame& frame = *part.frame;
            sum = coast_staggered(group.in,
                                  group_size,
                                  rule,
                                  to_angle(now.phase),
                                  step,
                                  &frame.error[group.begin],
                                  &group);
        } else {
            for (int n = 0; n < group_size; n += 2 * lanes()) {
                sum = coast_pair(done + n);
            }
        }
        LoopStress after = gauge;
        if (!GroupFilter::is_small(sum) || after.update(GroupFilter::mean_error(sum))) {
            break;
        }
        gauge = after;
        now = filter.next(now, sum);
    }
    for (int n = 0; in_plane && rule.staggered && n < done; n += lanes()) {
        const Frame& frame = *part.frame;
        store_samples(hn::LoadU(floats, &frame.i[part.begin + n]),
                      hn::LoadU(floats, &frame.q[part.begin + n]),
                      part.out + n);
    }
    oscillator = now;
    stress = gauge;
    return done;
}

HWY_FLATTEN int coast_on(const Part& part,
                         const Coast& setup,
                         const GroupFilter& filter,
                         OscillatorState& oscillator,
                         LoopStress& stress)
{
    return setup.in_plane ? coast_through<true>(part, setup, filter, oscillator, stress)
                          : coast_through<false>(part, setup, filter, oscillator, stress);
}

} // namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::costasqpsk::dsp::kernels {

COSTASQPSK_KERNEL(to_polar);
COSTASQPSK_KERNEL(derotate);
COSTASQPSK_KERNEL(pipeline);
COSTASQPSK_KERNEL(staggered_errors);
COSTASQPSK_KERNEL(coast);
COSTASQPSK_KERNEL(coast_on);

} // namespace gr::costasqpsk::dsp::kernels
#endif
