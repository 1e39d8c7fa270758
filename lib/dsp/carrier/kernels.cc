#include "kernels.h"

#include "dsp/core/compiler.h"

#include <algorithm>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/carrier/kernels.cc"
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
        const Floats power = power_of(load_values(i + n), load_values(q + n));
        const auto good = usable(power);
        const Ints bits = hn::BitCast(ints, hn::IfThenElseZero(good, power));
        logarithms = hn::Add(logarithms, hn::ShiftRight<dropped_bits>(bits));
        used += hn::CountTrue(floats, good);
    }
    if (used == 0) {
        return 0;
    }
    const std::int32_t sum = total(logarithms);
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
    return usable(power, floor, limit);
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
Moments moments_at(const float* i, const float* q, int count, float typical, bool on_axis)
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
        const Floats x = load_values(i + n);
        const Floats y = load_values(q + n);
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
    const auto measure = modulation.symmetry == 4   ? moments_at<4>
                         : modulation.symmetry == 2 ? moments_at<2>
                                                    : moments_at<8>;
    return measure(i, q, count, typical, on_axis);
}

void powers(const float* i, const float* q, int count, float typical, float* out)
{
    for (int n = 0; n < count; n += lanes()) {
        const Floats power = power_of(load_values(i + n), load_values(q + n));
        const Floats scaled = hn::Mul(power, all(1 / typical));
        store_values(hn::IfThenElseZero(ordinary(power, typical), scaled), out + n);
    }
}

Moments plain_moments(const float* i, const float* q, int count, float gain)
{
    Floats second = all(0);
    Floats fourth = all(0);
    for (int n = 0; n < count; n += lanes()) {
        const Floats power =
            hn::Mul(power_of(load_values(i + n), load_values(q + n)), all(gain * gain));
        second = hn::Add(second, power);
        fourth = hn::Add(fourth, hn::Mul(power, power));
    }
    return { static_cast<float>(count), total(second), total(fourth), 0, 0, 0 };
}

float grid_fit(const float* values, int count, float gain, const Modulation& modulation)
{
    const Floats to_steps = all(gain / static_cast<float>(modulation.half_spacing));
    Floats sum = all(0);
    for (int n = 0; n < count; n += lanes()) {
        const Floats steps = hn::Mul(load_values(values + n), to_steps);
        const auto inside =
            hn::And(hn::Lt(hn::Abs(steps), all(static_cast<float>(2 * modulation.grid_side))),
                    first_lanes(count - n));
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
        const auto there = first_lanes(std::max(0, count / 2 - n));
        store_values(hn::IfThenElseZero(there, even), &out.even[n]);
        store_values(hn::IfThenElseZero(there, odd), &out.odd[n]);
    }
}

Sums sum_errors(const std::int32_t* error, int count)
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

Sums sum_values(const float* values, int count)
{
    Floats sum = all(0);
    Floats squares = all(0);
    for (int n = 0; n < count; n += lanes()) {
        const Floats value = load_values(values + n);
        sum = hn::Add(sum, value);
        squares = hn::MulAdd(value, value, squares);
    }
    return { total(sum), total(squares) };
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
        const Floats size = load_values(weight + n);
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
    return greatest(peak);
}

constexpr float greatest_weight = fitted(3.0F);

//! Turns i and q into the harmonic without the modulation's line_sign, and returns the power.
//! All three are 0 for a sample that is not usable.
HWY_INLINE Floats raise(Floats& i, Floats& q, int symmetry, const HarmonicRule& rule)
{
    // Noise on QPSK at 5 dB passes this power once in 100,000 samples.
    const float spike = rule.drops_spikes ? fitted(6.0F) : INFINITY;
    const Floats raw = power_of(i, q);
    const auto good = usable(raw);
    const Floats to_unit = reciprocal(raw);
    Floats real = hn::Mul(hn::NegMulAdd(q, q, hn::Mul(i, i)), to_unit);
    Floats imaginary = hn::Mul(hn::Mul(hn::Add(i, i), q), to_unit);
    for (int order = 2; order < symmetry; order *= 2) {
        const Floats twice = hn::Add(real, real);
        imaginary = hn::Mul(twice, imaginary);
        real = hn::MulSub(twice, real, all(1));
    }
    const Floats power = hn::Mul(raw, all(rule.gain * rule.gain));
    const Floats weight =
        hn::IfThenZeroElse(hn::Gt(power, all(spike)), hn::Min(power, all(greatest_weight)));
    i = hn::IfThenElseZero(good, hn::Mul(real, weight));
    q = hn::IfThenElseZero(good, hn::Mul(imaginary, weight));
    return hn::IfThenElseZero(good, hn::Min(power, all(rule.power_cap)));
}

//! The sums of neighbouring lanes, those of first and then those of second.
HWY_INLINE Floats pair_sums(Floats first, Floats second)
{
#if HWY_TARGET == HWY_SCALAR
    return hn::Add(first, second);
#else
    return hn::Add(hn::ConcatEven(floats, second, first), hn::ConcatOdd(floats, second, first));
#endif
}

//! Each lane plus all before it.
HWY_INLINE Ints running_sums(Ints values)
{
    const Ints lane = ramp(0, 1);
    constexpr auto most_lanes = static_cast<int>(hn::MaxLanes(floats));
    for (int distance = 1; distance < most_lanes; distance *= 2) {
        const Ints source = hn::Sub(lane, hn::Set(ints, distance));
        const Ints moved =
            hn::TableLookupLanes(values, hn::IndicesFromVec(ints, hn::Max(source, hn::Zero(ints))));
        values = hn::Add(values, hn::IfThenZeroElse(hn::Lt(source, hn::Zero(ints)), moved));
    }
    return values;
}

template <int symmetry>
void sum_blocks_at(
    const float* i, const float* q, int blocks, HarmonicRule rule, BlockTotals totals)
{

    const auto pairs = [&](int first, Floats& power, Floats& along, Floats& across) HWY_ATTR {
        along = load_values(i + first);
        across = load_values(q + first);
        Floats next_along = load_values(i + first + lanes());
        Floats next_across = load_values(q + first + lanes());
        power = pair_sums(raise(along, across, symmetry, rule),
                          raise(next_along, next_across, symmetry, rule));
        along = pair_sums(along, next_along);
        across = pair_sums(across, next_across);
    };
    const auto store = [](Floats first, Floats second, float unit, std::uint32_t* to) HWY_ATTR {
        const Ints sums = round_product(pair_sums(first, second), all(unit));
        store_angles(hn::Add(running_sums(sums), all_angles(to[-1])), to);
    };
    const float signed_unit = block_unit * rule.modulation->line_sign;
    for (int n = 0; n < blocks; n += lanes()) {
        Floats power;
        Floats along;
        Floats across;
        pairs(block_size * n, power, along, across);
        Floats more_power;
        Floats more_along;
        Floats more_across;
        pairs(block_size * n + 2 * lanes(), more_power, more_along, more_across);
        store(power, more_power, block_unit, totals.power + n);
        store(along, more_along, signed_unit, totals.along + n);
        store(across, more_across, signed_unit, totals.across + n);
    }
}

void sum_blocks(const float* i, const float* q, int blocks, HarmonicRule rule, BlockTotals totals)
{
    const int symmetry = rule.modulation->symmetry;
    const auto sum = symmetry == 4   ? sum_blocks_at<4>
                     : symmetry == 2 ? sum_blocks_at<2>
                                     : sum_blocks_at<8>;
    sum(i, q, blocks, rule, totals);
}

Breach
first_breach(BlockTotals totals, int blocks, const Window* windows, int count, float coherence)
{
    const Floats half_coherence = all(coherence / 2);
    for (int n = 0; n < blocks; n += lanes()) {
        const Ints power_total = load_angles(totals.power + n);
        const Ints along_total = load_angles(totals.along + n);
        const Ints across_total = load_angles(totals.across + n);
        // Above 0 where a bound is passed.
        const auto excess = [&](const Window& window) HWY_ATTR {
            const auto sum = [&](Ints total, const std::uint32_t* earlier) HWY_ATTR {
                return hn::ConvertTo(floats,
                                     hn::Sub(total, load_angles(earlier + n - window.blocks)));
            };
            const Floats power = sum(power_total, totals.power);
            const Floats along = sum(along_total, totals.along);
            const Floats across = sum(across_total, totals.across);
            const Floats level = hn::Max(hn::Sub(all(window.least_power), power),
                                         hn::Sub(power, all(window.most_power)));
            // |sum| - along > turn, without the root.
            const Floats turn = all(window.most_turn);
            const Floats turned =
                hn::MulSub(across, across, hn::Mul(turn, hn::MulAdd(along, all(2), turn)));
            const Floats lack =
                hn::MulSub(power, half_coherence, hn::Add(along, all(window.most_lack)));
            return hn::Max(level, hn::Max(turned, lack));
        };
        Floats worst = all(0);
        for (int w = 0; w < count; w++) {
            worst = hn::Max(worst, excess(windows[w]));
        }
        if (hn::AllFalse(floats, hn::Gt(worst, all(0)))) {
            continue;
        }
        Breach breach{ blocks, nullptr };
        for (int w = 0; w < count; w++) {
            const auto lane = hn::FindFirstTrue(floats, hn::Gt(excess(windows[w]), all(0)));
            if (lane >= 0 && n + lane < breach.block) {
                breach = { n + static_cast<int>(lane), &windows[w] };
            }
        }
        return breach;
    }
    return { blocks, nullptr };
}

int first_outlier(const float* i, const float* q, int blocks, Screen screen, float* sums)
{
    const auto distance = [&](int n) HWY_ATTR {
        Floats x = hn::Abs(load_values(i + n));
        Floats y = hn::Abs(load_values(q + n));
        if (screen.eightfold) {
            const Floats greater = hn::Max(x, y);
            y = hn::Min(x, y);
            x = greater;
        }
        return power_of(hn::MulSub(x, all(screen.gain), all(screen.point.real())),
                        hn::MulSub(y, all(screen.gain), all(screen.point.imag())));
    };
    for (int n = 0; n < blocks; n += lanes()) {
        const int at = block_size * n;
        store_values(pair_sums(pair_sums(distance(at), distance(at + lanes())),
                               pair_sums(distance(at + 2 * lanes()), distance(at + 3 * lanes()))),
                     sums + n);
    }
    for (int n = 0; n < blocks; n += lanes()) {
        const Floats window =
            hn::Add(hn::Add(load_values(sums + n), load_values(sums + n - 1)),
                    hn::Add(load_values(sums + n - 2), load_values(sums + n - 3)));
        if (const auto fine = hn::Lt(window, all(screen.limit)); !hn::AllTrue(floats, fine)) {
            return std::min(blocks, n + static_cast<int>(hn::FindFirstTrue(floats, hn::Not(fine))));
        }
    }
    return blocks;
}

Sums harmonics(const Sample* in, const Angle* phase, int count, HarmonicRule rule, Sample* out)
{
    const Floats sign = all(rule.modulation->line_sign);
    Floats along = all(0);
    Floats energy = all(0);
    for (int n = 0; n < count; n += lanes()) {
        Floats i;
        Floats q;
        load_samples(in + n, count - n, i, q);
        turn_back(load_angles(phase + n), i, q);
        raise(i, q, rule.modulation->symmetry, rule);
        store_samples(hn::Mul(i, sign), hn::Mul(q, sign), out + n);
        along = hn::MulAdd(i, sign, along);
        energy = hn::Add(energy, power_of(i, q));
    }
    return { total(along), total(energy) };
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
COSTASQPSK_KERNEL(sum_values);
COSTASQPSK_KERNEL(harmonic);
COSTASQPSK_KERNEL(spectrum_peak);
COSTASQPSK_KERNEL(sum_blocks);
COSTASQPSK_KERNEL(first_breach);
COSTASQPSK_KERNEL(first_outlier);
COSTASQPSK_KERNEL(harmonics);

} // namespace gr::costasqpsk::dsp::kernels
#endif
