#include "measure_kernels.h"

#include "dsp/core/compiler.h"

#include <algorithm>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/carrier/measure_kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/core/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE {

// Noise alone passes 64 times its geometric mean power once in 4e15 samples.
constexpr float spike_power = policy(64.0F);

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

float grid_fit(const float* values, int count, float gain, float half_spacing, int side)
{
    Floats sum = all(0);
    for (int n = 0; n < count; n += lanes()) {
        const Floats steps = hn::Mul(hn::LoadU(floats, values + n), all(gain / half_spacing));
        const auto inside = hn::And(hn::Lt(hn::Abs(steps), all(static_cast<float>(2 * side))),
                                    hn::FirstN(floats, count - n));
        Floats cosine;
        Floats sine;
        cosine_and_sine(hn::ShiftLeft<15>(round_product(steps, all(0x1p16F))), cosine, sine);
        sum = hn::Sub(sum, hn::IfThenElseZero(inside, cosine));
    }
    return total(sum);
}

void halve(const float* values, int count, Halved& out)
{
    for (int n = 0; n < whole_vectors(count / 2); n += lanes()) {
        Floats even;
        Floats odd;
        load_samples(reinterpret_cast<const Sample*>(values) + n, even, odd);
        const auto there = hn::FirstN(floats, std::max(0, count / 2 - n));
        hn::StoreU(hn::IfThenElseZero(there, even), floats, &out.even[n]);
        hn::StoreU(hn::IfThenElseZero(there, odd), floats, &out.odd[n]);
    }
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
    const int doublings = trailing_zeros(multiple);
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

COSTASQPSK_KERNEL(typical_power);
COSTASQPSK_KERNEL(moments);
COSTASQPSK_KERNEL(powers);
COSTASQPSK_KERNEL(plain_moments);
COSTASQPSK_KERNEL(grid_fit);
COSTASQPSK_KERNEL(halve);
COSTASQPSK_KERNEL(sum_errors);
COSTASQPSK_KERNEL(sum_squares);
COSTASQPSK_KERNEL(harmonic);
COSTASQPSK_KERNEL(spectrum_peak);

} // namespace gr::costasqpsk::dsp::kernels
#endif
