#include "kernels.h"

#include <algorithm>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/loop/kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/core/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE {

// Noise alone passes 64 times its geometric mean power once in 4e15 samples.
constexpr float spike_power = 64;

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

void to_polar(const Part& part, Weighting rule)
{
    Frame& frame = *part.frame;
    const int begin = part.begin;
    for_each_vector(part.in, nullptr, part.count, [&](int n, const Sample* in, Sample*) HWY_ATTR {
        Floats i;
        Floats q;
        load_samples(in, i, q);
        const Floats power = power_of(i, q);
        const auto good = usable(power);
        const Ints angle = angle_of(hn::IfThenElseZero(good, i), hn::IfThenElseZero(good, q));
        store_angles(hn::Add(angle, all_angles(rule.angle_offset)), &frame.angle[begin + n]);
        const auto heard = hn::And(hn::Gt(power, all(std::max(rule.squelch, least_power))),
                                   hn::Lt(power, all(greatest_power)));
        Floats m = hn::IfThenElseZero(heard, hn::Mul(hn::Sqrt(power), all(rule.gain)));
        m = hn::IfThenElse(hn::Gt(m, all(rule.outlier)), all(1), m);
        for (int exponent = 1; exponent < rule.exponent; exponent *= 2) {
            m = hn::Mul(m, m);
        }
        m = hn::Mul(hn::Min(m, all(rule.ceiling)), all(1 << weight_bits));
        hn::StoreU(round_small(m), ints, &frame.weight[begin + n]);
    });
}

HWY_INLINE void store_output(Floats i, Floats q, Sample* out, Frame& frame, int position)
{
    store_samples(i, q, out);
    hn::StoreU(i, floats, &frame.i[position]);
    hn::StoreU(q, floats, &frame.q[position]);
}

void derotate(const Part& part)
{
    Frame& frame = *part.frame;
    const int begin = part.begin;
    for_each_vector(
        part.in, part.out, part.count, [&](int n, const Sample* in, Sample* out) HWY_ATTR {
            Floats i;
            Floats q;
            load_samples(in, i, q);
            turn_back(load_angles(&frame.phase[begin + n]), i, q);
            store_output(i, q, out, frame, begin + n);
        });
}

//! value times the sign of another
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

//! The coarse errors of a vector of samples. Padding is not usable, so it has none.
HWY_INLINE Ints coast_errors(const Sample* in, Ints phase, const Coast& rule)
{
    Floats i;
    Floats q;
    load_samples(in, i, q);
    const Floats power = power_of(i, q);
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

std::int32_t
coast(const Part& part, const Coast& setup, Angle start, Angle step, Sample* input_copy)
{
    Ints phase = ramp(start, step);
    const Ints stride = all_angles(step * static_cast<Angle>(lanes()));
    Ints sum = hn::Zero(ints);
    for_each_vector(
        part.in, part.out, part.count, [&](int n, const Sample* in, Sample* out) HWY_ATTR {
            std::memcpy(input_copy + n, in, lanes() * sizeof(Sample));
            const Ints error = coast_errors(in, phase, setup);
            store_coasted(in, out, *part.frame, part.begin + n, phase, error);
            sum = hn::Add(sum, error);
            phase = hn::Add(phase, stride);
        });
    return hn::GetLane(hn::SumOfLanes(ints, sum));
}

int coast_on(const Part& whole,
             const Coast& setup,
             const GroupFilter& group_filter,
             Oscillator& oscillator,
             StrainGauge& strain)
{
    // Copies, which the stores to the frame cannot be taken to change.
    const Part part = whole;
    const Coast rule = setup;
    const GroupFilter filter = group_filter;
    Oscillator now = oscillator;
    StrainGauge gauge = strain;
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
            const Ints error = coast_errors(part.in + at, phase, rule);
            const Ints next_error = coast_errors(part.in + next, next_phase, rule);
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
        for (int n = 0; n < group_size; n += 2 * lanes()) {
            sum = coast_pair(done + n);
        }
        StrainGauge after = gauge;
        if (!GroupFilter::is_small(sum) || after.update(GroupFilter::mean_error(sum))) {
            break;
        }
        gauge = after;
        now = filter.next(now, sum);
    }
    oscillator = now;
    strain = gauge;
    return done;
}

float typical_power(const float* i, const float* q, int count)
{
    // The bits of a float are close to its logarithm, so their mean is a geometric one.
    constexpr int dropped_bits = 12;
    Ints logarithms = hn::Zero(ints);
    std::size_t used = 0;
    for (int n = 0; n < count; n += lanes()) {
        const Floats power = power_of(hn::LoadU(floats, i + n), hn::LoadU(floats, q + n));
        const auto good = usable(power);
        const Ints bits = hn::BitCast(ints, hn::IfThenElseZero(good, power));
        logarithms = hn::Add(logarithms, hn::ShiftRight<dropped_bits>(bits));
        used += hn::CountTrue(floats, good);
    }
    if (used == 0) {
        return 0;
    }
    const std::int32_t sum = hn::GetLane(hn::SumOfLanes(ints, logarithms));
    const std::int32_t bits = (sum / static_cast<std::int32_t>(used)) << dropped_bits;
    float typical = 0;
    std::memcpy(&typical, &bits, sizeof typical);
    return typical;
}

//! Marks the powers that are usable and no spike.
HWY_INLINE auto ordinary(Floats power, float typical)
{
    const float limit = std::min(spike_power * typical, greatest_power);
    // A frame of huge and tiny samples must not be left with only those that scale to zero.
    const float floor = std::max(1e-12F * typical, least_power);
    return hn::And(hn::Gt(power, all(floor)), hn::Lt(power, all(limit)));
}

//! |z|^2 cos(Mt/2) on the scale of power, where t counts from a lock point on or off the real axis.
template <int symmetry>
HWY_INLINE Floats half_harmonic(Floats x, Floats y, Floats power, bool on_axis)
{
    if constexpr (symmetry == 2) {
        return hn::Mul(on_axis ? x : y, hn::Sqrt(power));
    }
    const Floats real = hn::NegMulAdd(y, y, hn::Mul(x, x));
    const Floats imaginary = hn::Mul(hn::Add(x, x), y);
    if constexpr (symmetry == 4) {
        return on_axis ? real : imaginary;
    }
    return hn::Div(half_harmonic<4>(real, imaginary, power, on_axis), power);
}

template <int symmetry>
HWY_INLINE Moments
moments_at(const float* i, const float* q, int count, float typical, bool on_axis)
{
    const Floats scale = all(1 / typical);
    const Floats gain = all(1 / std::sqrt(typical));
    const Floats sign_step = hn::BitCast(floats, all_angles(static_cast<Angle>(lanes()) << 31));
    Floats sign = hn::BitCast(floats, ramp(0, Angle{ 1 } << 31));
    std::size_t used = 0;
    Floats second = all(0);
    Floats fourth = all(0);
    Floats cross = all(0);
    Floats same = all(0);
    Floats alternating = all(0);
    for (int n = 0; n < count; n += lanes(), sign = hn::Xor(sign, sign_step)) {
        const Floats x = hn::LoadU(floats, i + n);
        const Floats y = hn::LoadU(floats, q + n);
        const Floats raw_power = power_of(x, y);
        const auto good = ordinary(raw_power, typical);
        const Floats power = hn::IfThenElseZero(good, hn::Mul(raw_power, scale));
        const Floats divisor = hn::Max(power, all(least_power));
        const Floats product = hn::IfThenElseZero(
            good, half_harmonic<symmetry>(hn::Mul(x, gain), hn::Mul(y, gain), divisor, on_axis));
        used += hn::CountTrue(floats, good);
        second = hn::Add(second, power);
        fourth = hn::MulAdd(power, power, fourth);
        cross = hn::MulAdd(product, hn::Div(product, divisor), cross);
        same = hn::Add(same, product);
        alternating = hn::Add(alternating, hn::Xor(product, sign));
    }
    const float power = total(second);
    // cos 2a = 2 cos^2 a - 1
    return { static_cast<float>(used), power,       total(fourth),
             2 * total(cross) - power, total(same), total(alternating) };
}

Moments
moments(const float* i, const float* q, int count, float typical, const Modulation& modulation)
{
    const bool on_axis = modulation.line_sign > 0;
    if (modulation.symmetry == 4) {
        return moments_at<4>(i, q, count, typical, on_axis);
    }
    return modulation.symmetry == 2 ? moments_at<2>(i, q, count, typical, on_axis)
                                    : moments_at<8>(i, q, count, typical, on_axis);
}

void powers(const float* i, const float* q, int count, float typical, float* out)
{
    for (int n = 0; n < count; n += lanes()) {
        const Floats power = power_of(hn::LoadU(floats, i + n), hn::LoadU(floats, q + n));
        const Floats scaled = hn::Mul(power, all(1 / typical));
        hn::StoreU(hn::IfThenElseZero(ordinary(power, typical), scaled), floats, out + n);
    }
}

Moments plain_moments(const float* i, const float* q, int count, float gain)
{
    Floats second = all(0);
    Floats fourth = all(0);
    for (int n = 0; n < count; n += lanes()) {
        const Floats power =
            hn::Mul(power_of(hn::LoadU(floats, i + n), hn::LoadU(floats, q + n)), all(gain * gain));
        second = hn::Add(second, power);
        fourth = hn::Add(fourth, hn::Mul(power, power));
    }
    return { static_cast<float>(count), total(second), total(fourth), 0, 0, 0 };
}

ErrorSums sum_errors(const std::int32_t* error, int count)
{
    Floats sum = all(0);
    Floats squares = all(0);
    for (int n = 0; n < count; n += lanes()) {
        const Floats value = hn::ConvertTo(floats, hn::LoadU(ints, error + n));
        sum = hn::Add(sum, value);
        squares = hn::MulAdd(value, value, squares);
    }
    constexpr auto unit = static_cast<float>(error_unit);
    return { total(sum) / unit, total(squares) / (unit * unit) };
}

float sum_squares(const float* values, int count)
{
    Floats sum = all(0);
    for (int n = 0; n < count; n += lanes()) {
        const Floats value = hn::LoadU(floats, values + n);
        sum = hn::MulAdd(value, value, sum);
    }
    return total(sum);
}

void harmonic(
    const Angle* angle, const float* weight, int count, int multiple, Angle step, Sample* out)
{
    const int doublings = __builtin_ctz(multiple);
    Ints carrier = ramp(0, step);
    const Ints stride = all_angles(step * static_cast<Angle>(lanes()));
    for (int n = 0; n < count; n += lanes(), carrier = hn::Add(carrier, stride)) {
        const Ints left = hn::Sub(load_angles(angle + n), carrier);
        Floats cosine;
        Floats sine;
        cosine_and_sine(hn::ShiftLeftSame(left, doublings), cosine, sine);
        const Floats size = hn::LoadU(floats, weight + n);
        store_samples(hn::Mul(size, cosine), hn::Mul(size, sine), out + n);
    }
}

float spectrum_peak(const Sample* bins, int count)
{
    // A line half way between two bins puts 2/pi of itself in each, with opposite signs.
    constexpr auto between_gain = static_cast<float>(pi * pi / 16);
    Floats peak = all(0);
    for (int n = 0; n < count; n += lanes()) {
        Floats i;
        Floats q;
        Floats next_i;
        Floats next_q;
        load_samples(bins + n, i, q);
        load_samples(bins + n + 1, next_i, next_q);
        const Floats between = power_of(hn::Sub(i, next_i), hn::Sub(q, next_q));
        peak = hn::Max(peak, hn::Max(power_of(i, q), hn::Mul(between, all(between_gain))));
    }
    return hn::GetLane(hn::MaxOfLanes(floats, peak));
}

} // namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::costasqpsk::dsp::kernels {

HWY_EXPORT(to_polar);
HWY_EXPORT(derotate);
HWY_EXPORT(coast);
HWY_EXPORT(coast_on);
HWY_EXPORT(typical_power);
HWY_EXPORT(moments);
HWY_EXPORT(powers);
HWY_EXPORT(plain_moments);
HWY_EXPORT(sum_errors);
HWY_EXPORT(sum_squares);
HWY_EXPORT(harmonic);
HWY_EXPORT(spectrum_peak);

void to_polar(const Part& part, Weighting rule) { HWY_DYNAMIC_DISPATCH(to_polar)(part, rule); }

void derotate(const Part& part) { HWY_DYNAMIC_DISPATCH(derotate)(part); }

std::int32_t
coast(const Part& part, const Coast& setup, Angle start, Angle step, Sample* input_copy)
{
    return HWY_DYNAMIC_DISPATCH(coast)(part, setup, start, step, input_copy);
}

int coast_on(const Part& part,
             const Coast& setup,
             const GroupFilter& filter,
             Oscillator& oscillator,
             StrainGauge& strain)
{
    return HWY_DYNAMIC_DISPATCH(coast_on)(part, setup, filter, oscillator, strain);
}

float typical_power(const float* i, const float* q, int count)
{
    return HWY_DYNAMIC_DISPATCH(typical_power)(i, q, count);
}

Moments
moments(const float* i, const float* q, int count, float typical, const Modulation& modulation)
{
    return HWY_DYNAMIC_DISPATCH(moments)(i, q, count, typical, modulation);
}

void powers(const float* i, const float* q, int count, float typical, float* out)
{
    HWY_DYNAMIC_DISPATCH(powers)(i, q, count, typical, out);
}

Moments plain_moments(const float* i, const float* q, int count, float gain)
{
    return HWY_DYNAMIC_DISPATCH(plain_moments)(i, q, count, gain);
}

ErrorSums sum_errors(const std::int32_t* error, int count)
{
    return HWY_DYNAMIC_DISPATCH(sum_errors)(error, count);
}

void harmonic(
    const Angle* angle, const float* weight, int count, int multiple, Angle step, Sample* out)
{
    HWY_DYNAMIC_DISPATCH(harmonic)(angle, weight, count, multiple, step, out);
}

float sum_squares(const float* values, int count)
{
    return HWY_DYNAMIC_DISPATCH(sum_squares)(values, count);
}

float spectrum_peak(const Sample* bins, int count)
{
    return HWY_DYNAMIC_DISPATCH(spectrum_peak)(bins, count);
}

} // namespace gr::costasqpsk::dsp::kernels
#endif
