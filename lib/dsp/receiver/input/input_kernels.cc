#include "input_kernels.h"

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/receiver/input/input_kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/core/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE {

Totals totals(const Sample* in, int count)
{
    Floats sum_i = all(0);
    Floats sum_q = all(0);
    Floats sum_power = all(0);
    Floats sum_ii = all(0);
    Floats sum_iq = all(0);
    for (int n = 0; n < count; n += lanes()) {
        Floats i;
        Floats q;
        load_samples(in + n, i, q);
        sum_i = hn::Add(sum_i, i);
        sum_q = hn::Add(sum_q, q);
        sum_power = hn::Add(sum_power, power_of(i, q));
        sum_ii = hn::MulAdd(i, i, sum_ii);
        sum_iq = hn::MulAdd(i, q, sum_iq);
    }
    return { { total(sum_i), total(sum_q) },
             { 2 * total(sum_ii) - total(sum_power), 2 * total(sum_iq) },
             total(sum_power) };
}

void mix_down(const Sample* in, int count, Angle phase, Angle step, Sample* out)
{
    Ints angle = ramp(phase, step);
    const Ints stride = all_angles(step * static_cast<Angle>(lanes()));
    for (int n = 0; n < count; n += lanes(), angle = hn::Add(angle, stride)) {
        Floats i;
        Floats q;
        load_samples(in + n, i, q);
        turn_back(angle, i, q);
        store_samples(i, q, out + n);
    }
}

void apply_window(const Sample* in, Sample dc, const float* window, int count, Sample* out)
{
    for (int n = 0; n < count; n += lanes()) {
        Floats i;
        Floats q;
        load_samples(in + n, i, q);
        const Floats weight = hn::LoadU(floats, window + n);
        store_samples(hn::Mul(hn::Sub(i, all(dc.real())), weight),
                      hn::Mul(hn::Sub(q, all(dc.imag())), weight),
                      out + n);
    }
}

void cell_powers(const Sample* bins, int count, float* out)
{
    const auto* values = reinterpret_cast<const float*>(bins);
    for (int cell = 0; cell < count; cell++) {
        Floats sum = all(0);
        for (int n = 0; n < 2 * max_lanes; n += lanes(), values += lanes()) {
            const Floats part = hn::LoadU(floats, values);
            sum = hn::MulAdd(part, part, sum);
        }
        out[cell] = total(sum);
    }
}

void interpolate(const Interpolator& table, const Sample* in, Reading at, int count, Sample* out)
{
    // 32 bits of fraction, of which the top ones choose the row.
    constexpr int row_shift = 24;
    static_assert(Interpolator::phases == 1 << (32 - row_shift));
    auto position = static_cast<std::uint64_t>(at.position * 0x1p32);
    const auto step = static_cast<std::uint64_t>(std::llround(at.step * 0x1p32));
    // The compiler's own vectors, since the sum must be in the same order at every width.
    using Eight = float __attribute__((vector_size(32), aligned(4), may_alias));
    static_assert(sizeof(Interpolator::Row) == 3 * sizeof(Eight));
    for (int n = 0; n < count; n++, position += step) {
        const auto* values = reinterpret_cast<const Eight*>(in + (position >> 32));
        const auto* row = reinterpret_cast<const Eight*>(
            table.rows[(((position & 0xFFFFFFFF) >> (row_shift - 1)) + 1) / 2].data());
        const Eight sums = values[0] * row[0] + values[1] * row[1] + values[2] * row[2];
        const auto four = __builtin_shufflevector(sums, sums, 0, 1, 2, 3) +
                          __builtin_shufflevector(sums, sums, 4, 5, 6, 7);
        const auto two = (four + __builtin_shufflevector(four, four, 2, 3, 2, 3)) * at.gain;
        std::memcpy(static_cast<void*>(out + n), &two, sizeof(Sample));
    }
}

} // namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::costasqpsk::dsp::kernels {

COSTASQPSK_KERNEL(totals);
COSTASQPSK_KERNEL(mix_down);
COSTASQPSK_KERNEL(apply_window);
COSTASQPSK_KERNEL(cell_powers);
COSTASQPSK_KERNEL(interpolate);

} // namespace gr::costasqpsk::dsp::kernels
#endif
