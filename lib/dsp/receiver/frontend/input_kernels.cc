#include "input_kernels.h"

#include "dsp/core/compiler.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/receiver/frontend/input_kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/core/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE {

template <class Integer>
void scale_each(const void* data, std::size_t count, float zero, float scale, float* out)
{
    const auto* in = static_cast<const Integer*>(data);
    const hn::Rebind<Integer, FloatTag> stored;
    std::size_t n = 0;
    for (; n + lanes() <= count; n += lanes()) {
        const Floats values = hn::ConvertTo(floats, hn::PromoteTo(ints, hn::LoadU(stored, in + n)));
        store_values(hn::Mul(hn::Sub(values, all(zero)), all(scale)), out + n);
    }
    for (; n < count; n++) {
        out[n] = (static_cast<float>(in[n]) - zero) * scale;
    }
}

void scale_integers(Integers in, std::size_t count, float zero, float scale, float* out)
{
    if (in.width == 1) {
        (in.is_signed ? scale_each<std::int8_t>
                      : scale_each<std::uint8_t>)(in.data, count, zero, scale, out);
    } else {
        (in.is_signed ? scale_each<std::int16_t>
                      : scale_each<std::uint16_t>)(in.data, count, zero, scale, out);
    }
}

void mix_down(const Sample* in, int count, Angle phase, Angle step, Sample* out)
{
    // Each sample's phasor is that of its vector times that of its lane, which spares most sines.
    Floats lane_cosine;
    Floats lane_sine;
    cosine_and_sine(ramp(0, 0 - step), lane_cosine, lane_sine);
    const Angle stride = step * static_cast<Angle>(lanes());
    for (int n = 0; n < count;) {
        Floats i;
        Floats q;
        cosine_and_sine(ramp(0 - phase - step * static_cast<Angle>(n), 0 - stride), i, q);
        std::array<float, max_lanes> cosines{};
        std::array<float, max_lanes> sines{};
        store_values(i, cosines.data());
        store_values(q, sines.data());
        for (int k = 0; k < lanes() && n < count; k++, n += lanes()) {
            load_samples(in + n, i, q);
            multiply_by(lane_cosine, lane_sine, i, q);
            multiply_by(all(cosines[k]), all(sines[k]), i, q);
            store_samples(i, q, out + n);
        }
    }
}

void offset_and_scale(const Sample* in, Sample dc, float gain, int count, Sample* out)
{
    const auto* from = reinterpret_cast<const float*>(in);
    auto* to = reinterpret_cast<float*>(out);
    for (int n = 0; n < 2 * count; n += 2) {
        to[n] = (from[n] - dc.real()) * gain;
        to[n + 1] = (from[n + 1] - dc.imag()) * gain;
    }
}

float cell_powers(const Sample* samples, int count, float* out)
{
    const auto* values = reinterpret_cast<const float*>(samples);
    float in_all = 0;
    for (int cell = 0; cell < count; cell++, values += 2 * cell_size) {
        Floats sum = all(0);
        for (int n = 0; n < 2 * cell_size; n += lanes()) {
            const Floats axes = load_values(values + n);
            sum = hn::MulAdd(axes, axes, sum);
        }
        out[cell] = total(sum);
        in_all += out[cell];
    }
    return in_all;
}

// The interpolator's 12 complex taps fill three vectors of eight floats, so it uses that width on
// every processor.
using Eight = EightFloats;

//! Each vector holds four samples. Leaves the four sums of their samples in the first vector.
HWY_INLINE void sum_pairs(Eight (&all)[4])
{
    const Eight &a = all[0], &b = all[1], &c = all[2], &d = all[3];
    const Eight even = Eight{ a[0], a[1], a[2], a[3], c[0], c[1], c[2], c[3] } +
                       Eight{ a[4], a[5], a[6], a[7], c[4], c[5], c[6], c[7] };
    const Eight odd = Eight{ b[0], b[1], b[2], b[3], d[0], d[1], d[2], d[3] } +
                      Eight{ b[4], b[5], b[6], b[7], d[4], d[5], d[6], d[7] };
    all[0] = Eight{ even[0], even[1], odd[0], odd[1], even[4], even[5], odd[4], odd[5] } +
             Eight{ even[2], even[3], odd[2], odd[3], even[6], even[7], odd[6], odd[7] };
}

void interpolate(const Interpolator& table, const Sample* in, Reading at, int count, Sample* out)
{
    // Positions are in fixed point, with 32 bits of fraction. The top 8 of those choose the row.
    constexpr int row_shift = 24;
    static_assert(Interpolator::phases == 1 << (32 - row_shift));
    static_assert(sizeof(Interpolator::Row) == 3 * sizeof(Eight));
    auto position = static_cast<std::uint64_t>(at.position * 0x1p32);
    const auto step = static_cast<std::uint64_t>(std::llround(at.step * 0x1p32));
    const auto weigh = [&](Eight& sums) HWY_ATTR {
        const Eight* values = reinterpret_cast<const Eight*>(in + (position >> 32));
        const Eight* row = reinterpret_cast<const Eight*>(
            table.rows[((position & 0xFFFFFFFF) + (1 << (row_shift - 1))) >> row_shift].data());
        sums = values[0] * row[0] + values[1] * row[1] + values[2] * row[2];
        position += step;
    };
    Eight sums[4] = {};
    int n = 0;
    for (; n + 4 <= count; n += 4) {
        weigh(sums[0]);
        weigh(sums[1]);
        weigh(sums[2]);
        weigh(sums[3]);
        sum_pairs(sums);
        *reinterpret_cast<Eight*>(out + n) = sums[0] * at.gain;
    }
    for (; n < count; n++) {
        weigh(sums[0]);
        sum_pairs(sums);
        out[n] = Sample(sums[0][0], sums[0][1]) * at.gain;
    }
}

} // namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::costasqpsk::dsp::kernels {

COSTASQPSK_KERNEL(scale_integers);
COSTASQPSK_KERNEL(mix_down);
COSTASQPSK_KERNEL(offset_and_scale);
COSTASQPSK_KERNEL(cell_powers);
COSTASQPSK_KERNEL(interpolate);

} // namespace gr::costasqpsk::dsp::kernels
#endif
