#include "kernels.h"

#include <algorithm>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/kernels.cc"
#include <hwy/foreach_target.h>

#include "vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE {

// Noise alone passes 64 times its geometric mean power once in 4e15 samples.
constexpr float spike_power = 64;

HWY_INLINE void
polar_vector(const Sample* in, const Weighting& rule, Angle* angle, std::int32_t* weight)
{
    Floats i;
    Floats q;
    load_samples(in, i, q);
    Floats power = power_of(i, q);
    const auto good = usable(power);
    power = hn::IfThenElseZero(good, power);
    Floats m = hn::Mul(hn::Sqrt(power), all(rule.gain));
    m = hn::IfThenElse(hn::Gt(m, all(rule.outlier)), all(1), m);
    if (rule.exponent == 4) {
        m = hn::Mul(m, m);
        m = hn::Min(hn::Mul(m, m), all(64)); // so that the error fits 32 bits
    }
    m = hn::Min(hn::MulAdd(m, all(1 << weight_bits), all(0.5F)), all(0x1p30F));
    hn::StoreU(hn::ConvertTo(ints, m), ints, weight);
    store_angles(angle_of(hn::IfThenElseZero(good, i), hn::IfThenElseZero(good, q)), angle);
}

void to_polar(const Sample* in, int count, Weighting rule, Angle* angle, std::int32_t* weight)
{
    int n = 0;
    for (; n + lanes() <= count; n += lanes()) {
        polar_vector(in + n, rule, angle + n, weight + n);
    }
    if (n < count) {
        std::array<Sample, max_lanes> tail{};
        std::copy(in + n, in + count, tail.begin());
        polar_vector(tail.data(), rule, angle + n, weight + n);
    }
}

HWY_INLINE void
derotate_vector(const Sample* in, const Angle* phase, Sample* out, float* i_out, float* q_out)
{
    Floats i;
    Floats q;
    load_samples(in, i, q);
    turn_back(load_angles(phase), i, q);
    store_samples(i, q, out);
    hn::StoreU(i, floats, i_out);
    hn::StoreU(q, floats, q_out);
}

void derotate(const Sample* in, const Angle* phase, int count, Sample* out, float* i, float* q)
{
    int n = 0;
    for (; n + lanes() <= count; n += lanes()) {
        derotate_vector(in + n, phase + n, out + n, i + n, q + n);
    }
    if (n < count) {
        std::array<Sample, max_lanes> tail{};
        std::copy(in + n, in + count, tail.begin());
        derotate_vector(tail.data(), phase + n, tail.data(), i + n, q + n);
        std::copy_n(tail.begin(), count - n, out + n);
    }
}

std::int32_t detect_group(Frame& frame, int begin, int count, const Coast& coast, const std::int32_t* table)
{
    Ints phase = ramp(coast.phase, coast.step);
    const Ints stride = ramp(coast.step * static_cast<Angle>(lanes()), 0);
    const Ints offset = ramp(coast.offset, 0);
    const Ints frequency = ramp(coast.frequency, 0);
    Ints sum = hn::Zero(ints);
    for (int n = begin; n < begin + count; n += lanes(), phase = hn::Add(phase, stride)) {
        const Ints residual = hn::Sub(hn::Add(load_angles(&frame.angle[n]), offset), phase);
        const Ints index = hn::And(hn::ShiftRight<32 - table_bits>(residual), hn::Set(ints, table_size - 1));
        const Ints weight = hn::IfThenElseZero(hn::FirstN(ints, begin + count - n), hn::LoadU(ints, &frame.weight[n]));
        const Ints error = hn::Mul(weight, hn::GatherIndex(ints, table, index));
        store_angles(phase, &frame.phase[n]);
        store_angles(frequency, &frame.frequency[n]);
        hn::StoreU(error, ints, &frame.error[n]);
        sum = hn::Add(sum, hn::ShiftRight<group_sum_shift>(error));
    }
    return hn::GetLane(hn::SumOfLanes(ints, sum));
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
    return hn::And(hn::Gt(power, all(least_power)), hn::Lt(power, all(limit)));
}

Moments moments(const float* i, const float* q, int count, float typical)
{
    const Floats scale = all(1 / typical);
    const Floats sign_step = hn::BitCast(floats, ramp(static_cast<Angle>(lanes()) << 31, 0));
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
        const Floats product = hn::IfThenElseZero(good, hn::Mul(hn::Mul(x, y), scale));
        used += hn::CountTrue(floats, good);
        second = hn::Add(second, power);
        fourth = hn::MulAdd(power, power, fourth);
        cross = hn::MulAdd(product, hn::Div(product, hn::Max(power, all(least_power))), cross);
        same = hn::Add(same, product);
        alternating = hn::Add(alternating, hn::Xor(product, sign));
    }
    const float power = total(second);
    // -Re z^4 = 8 i^2 q^2 - |z|^4, and Im z^2 = 2 i q.
    return { static_cast<float>(used),
             power,
             total(fourth),
             8 * total(cross) - power,
             2 * std::max(std::abs(total(same)), std::abs(total(alternating))) };
}

void powers(const float* i, const float* q, int count, float typical, float* out)
{
    for (int n = 0; n < count; n += lanes()) {
        const Floats power = power_of(hn::LoadU(floats, i + n), hn::LoadU(floats, q + n));
        const Floats scaled = hn::Mul(power, all(1 / typical));
        hn::StoreU(hn::IfThenElseZero(ordinary(power, typical), scaled), floats, out + n);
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

void harmonic(const Angle* angle,
              const float* weight,
              int count,
              int multiple,
              Angle step,
              Sample* out)
{
    const int doublings = multiple / 2; // right for 1, 2 and 4
    Ints carrier = ramp(0, step);
    const Ints stride = ramp(step * static_cast<Angle>(lanes()), 0);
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
HWY_EXPORT(detect_group);
HWY_EXPORT(typical_power);
HWY_EXPORT(moments);
HWY_EXPORT(powers);
HWY_EXPORT(sum_errors);
HWY_EXPORT(sum_squares);
HWY_EXPORT(harmonic);
HWY_EXPORT(spectrum_peak);

void to_polar(const Sample* in, int count, Weighting rule, Angle* angle, std::int32_t* weight)
{
    HWY_DYNAMIC_DISPATCH(to_polar)(in, count, rule, angle, weight);
}

void derotate(const Sample* in, const Angle* phase, int count, Sample* out, float* i, float* q)
{
    HWY_DYNAMIC_DISPATCH(derotate)(in, phase, count, out, i, q);
}

std::int32_t detect_group(Frame& frame, int begin, int count, const Coast& coast, const std::int32_t* table)
{
    return HWY_DYNAMIC_DISPATCH(detect_group)(frame, begin, count, coast, table);
}

float typical_power(const float* i, const float* q, int count)
{
    return HWY_DYNAMIC_DISPATCH(typical_power)(i, q, count);
}

Moments moments(const float* i, const float* q, int count, float typical)
{
    return HWY_DYNAMIC_DISPATCH(moments)(i, q, count, typical);
}

void powers(const float* i, const float* q, int count, float typical, float* out)
{
    HWY_DYNAMIC_DISPATCH(powers)(i, q, count, typical, out);
}

ErrorSums sum_errors(const std::int32_t* error, int count)
{
    return HWY_DYNAMIC_DISPATCH(sum_errors)(error, count);
}

void harmonic(const Angle* angle,
              const float* weight,
              int count,
              int multiple,
              Angle step,
              Sample* out)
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
