#include "chirp_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/receiver/estimate/chirp_kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/core/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE {

float highest_column(const ChirpRows& rows, int count)
{
    Floats highest = all(0);
    for (int n = 0; n < count; n += lanes()) {
        const auto pair = [&](std::size_t row) HWY_ATTR {
            return hn::Add(hn::LoadU(floats, rows[row] + n), hn::LoadU(floats, rows[row + 1] + n));
        };
        Floats sum = hn::Add(hn::Add(pair(0), pair(2)), hn::Add(pair(4), pair(6)));
        if (count - n < lanes()) {
            sum = hn::IfThenElseZero(hn::FirstN(floats, count - n), sum);
        }
        highest = hn::Max(highest, sum);
    }
    return greatest(highest);
}

} // namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::costasqpsk::dsp::kernels {

COSTASQPSK_KERNEL(highest_column);

} // namespace gr::costasqpsk::dsp::kernels
#endif
