#include "array_kernels.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/core/array_kernels.cc"
#include <hwy/foreach_target.h>

#include "vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE {

Sample sum_of(const Sample* in, int count)
{
    Floats sum_i = all(0);
    Floats sum_q = all(0);
    for (int n = 0; n < count; n += lanes()) {
        Floats i;
        Floats q;
        load_samples(in + n, count - n, i, q);
        sum_i = hn::Add(sum_i, i);
        sum_q = hn::Add(sum_q, q);
    }
    return { total(sum_i), total(sum_q) };
}

PowerSums power_sums(const Sample* in, int count, float gain)
{
    Floats second = all(0);
    Floats fourth = all(0);
    Floats along = all(0);
    Floats cross = all(0);
    for (int n = 0; n < count; n += lanes()) {
        Floats i;
        Floats q;
        load_samples(in + n, count - n, i, q);
        scale_by(all(gain), i, q);
        const Floats power = power_of(i, q);
        second = hn::Add(second, power);
        fourth = hn::MulAdd(power, power, fourth);
        along = hn::MulAdd(i, i, along);
        cross = hn::MulAdd(i, q, cross);
    }
    return { total(second), total(fourth), total(along), total(cross) };
}

Sample inner_product(const Sample* a, const Sample* b, int count)
{
    Floats along = all(0);
    Floats across = all(0);
    for (int n = 0; n < count; n += lanes()) {
        Floats a_i;
        Floats a_q;
        Floats b_i;
        Floats b_q;
        load_samples(a + n, count - n, a_i, a_q);
        load_samples(b + n, count - n, b_i, b_q);
        along = hn::Add(along, dot_of(a_i, a_q, b_i, b_q));
        across = hn::Add(across, cross_of(a_i, a_q, b_i, b_q));
    }
    return { total(along), total(across) };
}

float powers_of(const Sample* in, int count, float* out)
{
    Floats highest = all(0);
    for (int n = 0; n < count; n += lanes()) {
        Floats i;
        Floats q;
        load_samples(in + n, count - n, i, q);
        store_values(power_of(i, q), out + n, count - n);
        highest = hn::Max(highest, power_of(i, q));
    }
    return greatest(highest);
}

float scale(const Sample* in, int count, float gain, float ceiling, Sample* out)
{
    Floats sum = all(0);
    for (int n = 0; n < count; n += lanes()) {
        Floats i;
        Floats q;
        load_samples(in + n, count - n, i, q);
        scale_by(all(gain), i, q);
        const Floats power = power_of(i, q);
        if (const auto spike = hn::Gt(power, all(ceiling)); !hn::AllFalse(floats, spike)) {
            const Floats down =
                hn::IfThenElse(spike, hn::Sqrt(hn::Div(all(ceiling), power)), all(1));
            scale_by(down, i, q);
        }
        store_samples(i, q, out + n, count - n);
        sum = hn::Add(sum, hn::Min(power, all(ceiling)));
    }
    return total(sum);
}

template <bool conjugate>
HWY_INLINE void multiply_each(const Sample* a, const Sample* b, int count, Sample* out)
{
    for (int n = 0; n < count; n += lanes()) {
        Floats i;
        Floats q;
        Floats by_i;
        Floats by_q;
        load_samples(a + n, count - n, i, q);
        load_samples(b + n, count - n, by_i, by_q);
        multiply_by(by_i, conjugate ? hn::Neg(by_q) : by_q, i, q);
        store_samples(i, q, out + n, count - n);
    }
}

void multiply(const Sample* a, const Sample* b, int count, Sample* out)
{
    multiply_each<false>(a, b, count, out);
}

void multiply_conjugate(const Sample* a, const Sample* b, int count, Sample* out)
{
    multiply_each<true>(a, b, count, out);
}

void add_powers(const Sample* in, int count, float* sums)
{
    for (int n = 0; n < count; n += lanes()) {
        Floats i;
        Floats q;
        load_samples(in + n, count - n, i, q);
        store_values(hn::Add(load_values(sums + n), power_of(i, q)), sums + n);
    }
}

void add_multiple(const Sample* in, int count, Sample factor, Sample* sums)
{
    for (int n = 0; n < count; n += lanes()) {
        Floats i;
        Floats q;
        Floats sum_i;
        Floats sum_q;
        load_samples(in + n, count - n, i, q);
        load_samples(sums + n, sum_i, sum_q);
        multiply_by(factor, i, q);
        store_samples(hn::Add(sum_i, i), hn::Add(sum_q, q), sums + n);
    }
}

Sample unturn(const Sample* in, int count, const Turning& by, Sample* out)
{
    // The phase is exact at the start of each stretch. Within a stretch it advances in 32 bits,
    // which keeps it within 4e-6 rad.
    constexpr int stretch = 4 * max_lanes;
    static constexpr auto triangles = [] {
        std::array<Angle, stretch> made{};
        for (int n = 0; n < stretch; n++) {
            made[n] = n * (n - 1) / 2;
        }
        return made;
    }();
    const hn::RebindToUnsigned<FloatTag> angles;
    const auto rate = hn::Set(angles, to_angle(by.rate));
    Floats sum_i = all(0);
    Floats sum_q = all(0);
    for (int first = 0; first < count; first += stretch) {
        const Turning now = by.from(first);
        Ints angle = ramp(to_angle(now.phase), to_angle(now.step));
        const Ints stride = all_angles(to_angle(now.step * lanes()));
        const int end = std::min(count, first + stretch);
        for (int n = first; n < end; n += lanes(), angle = hn::Add(angle, stride)) {
            Floats i;
            Floats q;
            load_samples(in + n, count - n, i, q);
            const auto bend = hn::Mul(hn::LoadU(angles, &triangles[n - first]), rate);
            turn_back(hn::Add(angle, hn::BitCast(ints, bend)), i, q);
            sum_i = hn::Add(sum_i, i);
            sum_q = hn::Add(sum_q, q);
            if (out != nullptr) {
                store_samples(i, q, out + n, count - n);
            }
        }
    }
    return { total(sum_i), total(sum_q) };
}

} // namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::costasqpsk::dsp::kernels {

COSTASQPSK_KERNEL(sum_of);
COSTASQPSK_KERNEL(power_sums);
COSTASQPSK_KERNEL(inner_product);
COSTASQPSK_KERNEL(powers_of);
COSTASQPSK_KERNEL(scale);
COSTASQPSK_KERNEL(multiply);
COSTASQPSK_KERNEL(multiply_conjugate);
COSTASQPSK_KERNEL(add_powers);
COSTASQPSK_KERNEL(add_multiple);
COSTASQPSK_KERNEL(unturn);

} // namespace gr::costasqpsk::dsp::kernels
#endif
