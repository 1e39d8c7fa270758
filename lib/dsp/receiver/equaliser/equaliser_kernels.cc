#include "equaliser_kernels.h"

#include "dsp/core/products.h"

#include <algorithm>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/receiver/equaliser/equaliser_kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/core/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE {

//! It leaves I and Q interleaved, so that the inner loop needs no shuffle.
void filter(const Sample* in, const Sample* weights, int taps, int count, Sample* out)
{
    constexpr int group = max_lanes / 2; // samples
    for (int n = 0; n < count; n += group) {
        const int first = std::min(n, count - group);
        std::array<Sample, group> by_real;
        std::array<Sample, group> by_imaginary;
        for (int lane = 0; first >= 0 && lane < max_lanes; lane += lanes()) {
            const float* values = reinterpret_cast<const float*>(in + first) + lane;
            Floats real = all(0);
            Floats imaginary = all(0);
            for (int k = 0; k < taps; k++, values += 2) {
                const Floats heard = hn::LoadU(floats, values);
                real = hn::MulAdd(heard, all(weights[k].real()), real);
                imaginary = hn::MulAdd(heard, all(weights[k].imag()), imaginary);
            }
            hn::StoreU(real, floats, reinterpret_cast<float*>(by_real.data()) + lane);
            hn::StoreU(imaginary, floats, reinterpret_cast<float*>(by_imaginary.data()) + lane);
        }
        for (int k = 0; first >= 0 && k < group; k++) {
            out[first + k] = by_real[k] + Sample(-by_imaginary[k].imag(), by_imaginary[k].real());
        }
    }
    for (int n = 0; count < group && n < count; n++) {
        out[n] = 0;
        for (int k = 0; k < taps; k++) {
            out[n] += times(in[n + k], weights[k]);
        }
    }
}

HWY_FLATTEN void correlate(const Sample* in, const Sample* values, int count, int lags, Sample* out)
{
    // With I and Q apart, a lag is a plain offset.
    const int whole = whole_vectors(count);
    const int span = whole_vectors(whole + lags + 4);
    std::vector<float> axes(2UL * (whole + span));
    const auto split = [](const Sample* from, int length, float* to_i, float* to_q) HWY_ATTR {
        for (int n = 0; n < length; n += lanes()) {
            Floats i;
            Floats q;
            load_samples(from + n, length - n, i, q);
            hn::StoreU(i, floats, to_i + n);
            hn::StoreU(q, floats, to_q + n);
        }
    };
    float* const own = axes.data();
    float* const heard = own + 2L * whole;
    split(values, count, own, own + whole);
    split(in, count + lags - 1, heard, heard + span);

    // Four lags at once keep the multipliers busy.
    for (int lag = 0; lag < lags; lag += 4) {
        Floats real_0 = all(0), real_1 = all(0), real_2 = all(0), real_3 = all(0);
        Floats imag_0 = all(0), imag_1 = all(0), imag_2 = all(0), imag_3 = all(0);
        for (int n = 0; n < count; n += lanes()) {
            const Floats i = hn::LoadU(floats, own + n);
            const Floats q = hn::LoadU(floats, own + whole + n);
            const auto add = [&](int later, Floats& real, Floats& imag) HWY_ATTR {
                const Floats heard_i = hn::LoadU(floats, heard + n + lag + later);
                const Floats heard_q = hn::LoadU(floats, heard + span + n + lag + later);
                real = hn::MulAdd(i, heard_i, hn::MulAdd(q, heard_q, real));
                imag = hn::MulAdd(q, heard_i, hn::NegMulAdd(i, heard_q, imag));
            };
            add(0, real_0, imag_0);
            add(1, real_1, imag_1);
            add(2, real_2, imag_2);
            add(3, real_3, imag_3);
        }
        const std::array<Sample, 4> sums = { Sample(total(real_0), total(imag_0)),
                                             Sample(total(real_1), total(imag_1)),
                                             Sample(total(real_2), total(imag_2)),
                                             Sample(total(real_3), total(imag_3)) };
        std::copy_n(sums.begin(), std::min(4, lags - lag), out + lag);
    }
}

} // namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::costasqpsk::dsp::kernels {

COSTASQPSK_KERNEL(filter);
COSTASQPSK_KERNEL(correlate);

} // namespace gr::costasqpsk::dsp::kernels
#endif
