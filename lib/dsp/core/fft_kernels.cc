#include "fft_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/core/fft_kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/core/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE {

void split_quarters(const Sample* in, int quarter, Sample* out)
{
    // A sample moves as one lane.
    const hn::CappedTag<std::uint64_t, max_lanes> samples;
    const auto* from = reinterpret_cast<const std::uint64_t*>(in);
    auto* to = reinterpret_cast<std::uint64_t*>(out);
    for (std::ptrdiff_t n = 0; n < quarter; n += static_cast<int>(hn::Lanes(samples))) {
        hn::Vec<decltype(samples)> first, second, third, fourth;
        hn::LoadInterleaved4(samples, from + 4 * n, first, second, third, fourth);
        hn::StoreU(first, samples, to + n);
        hn::StoreU(second, samples, to + n + quarter);
        hn::StoreU(third, samples, to + n + 2L * quarter);
        hn::StoreU(fourth, samples, to + n + 3L * quarter);
    }
}

void join_quarters(Sample* bins, const float* twiddles, int quarter)
{
    const std::ptrdiff_t step = quarter;
    for (int n = 0; n < quarter; n += lanes()) {
        const float* rows = twiddles + n + 5L * (n - n % max_lanes);
        const auto load_turned = [&](int part, Floats& i, Floats& q) HWY_ATTR {
            load_samples(bins + part * step + n, i, q);
            const float* cosines = rows + 2L * (part - 1) * max_lanes;
            multiply_by(hn::LoadU(floats, cosines), hn::LoadU(floats, cosines + max_lanes), i, q);
        };
        Floats a_i;
        Floats a_q;
        Floats b_i;
        Floats b_q;
        load_samples(bins + n, a_i, a_q);
        load_turned(2, b_i, b_q);
        const Floats even_i = hn::Add(a_i, b_i);
        const Floats even_q = hn::Add(a_q, b_q);
        const Floats even_apart_i = hn::Sub(a_i, b_i);
        const Floats even_apart_q = hn::Sub(a_q, b_q);
        load_turned(1, a_i, a_q);
        load_turned(3, b_i, b_q);
        const Floats odd_i = hn::Add(a_i, b_i);
        const Floats odd_q = hn::Add(a_q, b_q);
        const Floats odd_apart_i = hn::Sub(a_i, b_i);
        const Floats odd_apart_q = hn::Sub(a_q, b_q);
        store_samples(hn::Add(even_i, odd_i), hn::Add(even_q, odd_q), bins + n);
        store_samples(hn::Add(even_apart_i, odd_apart_q),
                      hn::Sub(even_apart_q, odd_apart_i),
                      bins + step + n);
        store_samples(hn::Sub(even_i, odd_i), hn::Sub(even_q, odd_q), bins + 2 * step + n);
        store_samples(hn::Sub(even_apart_i, odd_apart_q),
                      hn::Add(even_apart_q, odd_apart_i),
                      bins + 3 * step + n);
    }
}

} // namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::costasqpsk::dsp::kernels {

COSTASQPSK_KERNEL(split_quarters);
COSTASQPSK_KERNEL(join_quarters);

} // namespace gr::costasqpsk::dsp::kernels
#endif
