#include "equaliser_kernels.h"

#include "dsp/core/products.h"

#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/receiver/equaliser/equaliser_kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/core/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE {

// Both leave I and Q interleaved, so that their inner loops need no shuffle.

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

void correlate(const Sample* in, const Sample* values, int count, int lags, Sample* out)
{
    std::vector<Sample> turned(count);
    for (int n = 0; n < count; n++) {
        turned[n] = { values[n].imag(), -values[n].real() };
    }
    const auto* along = reinterpret_cast<const float*>(values);
    const auto* across = reinterpret_cast<const float*>(turned.data());
    const int whole = count / max_lanes * max_lanes;
    for (int lag = 0; lag < lags; lag++) {
        const auto* heard = reinterpret_cast<const float*>(in + lag);
        Floats real = all(0);
        Floats imaginary = all(0);
        for (int n = 0; n < 2 * whole; n += lanes()) {
            const Floats part = hn::LoadU(floats, heard + n);
            real = hn::MulAdd(part, hn::LoadU(floats, along + n), real);
            imaginary = hn::MulAdd(part, hn::LoadU(floats, across + n), imaginary);
        }
        out[lag] = { total(real), total(imaginary) };
        for (int n = whole; n < count; n++) {
            out[lag] += times_conjugate(values[n], in[n + lag]);
        }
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
