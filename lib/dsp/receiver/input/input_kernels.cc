#include "input_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/receiver/input/input_kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/core/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE {

//! The sums of the even lanes and of the odd ones, which are I and Q.
HWY_INLINE Sample split_total(Floats sums)
{
    return { total(hn::OddEven(all(0), sums)), total(hn::OddEven(sums, all(0))) };
}

void filter(Filter design, const Sample* in, int count, Sample* out)
{
    const auto values = [&](int output) {
        return reinterpret_cast<const float*>(in + std::min(output, count - 1) * design.in_step);
    };
    for (int n = 0; lanes() == 1 && n < count; n++) {
        Sample sum;
        for (int k = 0; k < design.length; k++) {
            sum += in[n * design.in_step + k] * design.taps[2 * k];
        }
        out[n * design.out_step] = sum;
    }
    // Four outputs at once share the loads of the taps, and hide each other's latency.
    for (int n = 0; lanes() > 1 && n < count; n += 4) {
        const std::array<const float*, 4> from = {
            values(n), values(n + 1), values(n + 2), values(n + 3)
        };
        Floats first = all(0);
        Floats second = all(0);
        Floats third = all(0);
        Floats fourth = all(0);
        for (int k = 0; k < 2 * design.length; k += lanes()) {
            const Floats taps = hn::LoadU(floats, design.taps + k);
            first = hn::MulAdd(hn::LoadU(floats, from[0] + k), taps, first);
            second = hn::MulAdd(hn::LoadU(floats, from[1] + k), taps, second);
            third = hn::MulAdd(hn::LoadU(floats, from[2] + k), taps, third);
            fourth = hn::MulAdd(hn::LoadU(floats, from[3] + k), taps, fourth);
        }
        const std::array<Sample, 4> sums = {
            split_total(first), split_total(second), split_total(third), split_total(fourth)
        };
        for (int k = 0; k < std::min(4, count - n); k++) {
            out[(n + k) * design.out_step] = sums[k];
        }
    }
}

Totals totals(const Sample* in, int count)
{
    Floats sum_i = all(0);
    Floats sum_q = all(0);
    Floats sum_power = all(0);
    Floats peak = all(0);
    for (int n = 0; n < count; n += lanes()) {
        Floats i;
        Floats q;
        load_samples(in + n, i, q);
        const Floats power = power_of(i, q);
        sum_i = hn::Add(sum_i, i);
        sum_q = hn::Add(sum_q, q);
        sum_power = hn::Add(sum_power, power);
        peak = hn::Max(peak, power);
    }
    return { { total(sum_i), total(sum_q) },
             total(sum_power),
             hn::GetLane(hn::MaxOfLanes(floats, peak)) };
}

void mix_down(const Sample* in, int count, Sample dc, Angle phase, Angle step, Sample* out)
{
    Ints angle = ramp(phase, step);
    const Ints stride = all_angles(step * static_cast<Angle>(lanes()));
    for (int n = 0; n < count; n += lanes(), angle = hn::Add(angle, stride)) {
        Floats i;
        Floats q;
        load_samples(in + n, i, q);
        i = hn::Sub(i, all(dc.real()));
        q = hn::Sub(q, all(dc.imag()));
        turn_back(angle, i, q);
        store_samples(i, q, out + n);
    }
}

void apply_window(const Sample* in, const float* window, float gain, int count, Sample* out)
{
    for (int n = 0; n < count; n += lanes()) {
        Floats i;
        Floats q;
        load_samples(in + n, i, q);
        const Floats weight = hn::Mul(hn::LoadU(floats, window + n), all(gain));
        store_samples(hn::Mul(i, weight), hn::Mul(q, weight), out + n);
    }
}

void average_power(const Sample* bins, float share, int count, float* mean)
{
    for (int n = 0; n < count; n += lanes()) {
        Floats i;
        Floats q;
        load_samples(bins + n, i, q);
        const Floats old = hn::LoadU(floats, mean + n);
        hn::StoreU(hn::MulAdd(hn::Sub(power_of(i, q), old), all(share), old), floats, mean + n);
    }
}

} // namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::costasqpsk::dsp::kernels {

HWY_EXPORT(filter);
HWY_EXPORT(totals);
HWY_EXPORT(mix_down);
HWY_EXPORT(apply_window);
HWY_EXPORT(average_power);

void filter(Filter design, const Sample* in, int count, Sample* out)
{
    HWY_DYNAMIC_DISPATCH(filter)(design, in, count, out);
}

Totals totals(const Sample* in, int count) { return HWY_DYNAMIC_DISPATCH(totals)(in, count); }

void mix_down(const Sample* in, int count, Sample dc, Angle phase, Angle step, Sample* out)
{
    HWY_DYNAMIC_DISPATCH(mix_down)(in, count, dc, phase, step, out);
}

void apply_window(const Sample* in, const float* window, float gain, int count, Sample* out)
{
    HWY_DYNAMIC_DISPATCH(apply_window)(in, window, gain, count, out);
}

void average_power(const Sample* bins, float share, int count, float* mean)
{
    HWY_DYNAMIC_DISPATCH(average_power)(bins, share, count, mean);
}

} // namespace gr::costasqpsk::dsp::kernels
#endif
