#include "chirp_kernels.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/receiver/estimate/chirp_kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/core/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE {

float highest_column(const float* const* rows, int row_count, int count)
{
    Floats highest = all(0);
    for (int n = 0; n < count; n += lanes()) {
        Floats sum = all(0);
        for (int row = 0; row < row_count; row++) {
            sum = hn::Add(sum, hn::LoadU(floats, rows[row] + n));
        }
        highest = hn::Max(highest, hn::IfThenElseZero(hn::FirstN(floats, count - n), sum));
    }
    return hn::GetLane(hn::MaxOfLanes(floats, highest));
}

void turn_back_sweep(Sample* values, int count, Phase phase, Phase step, Phase rate)
{
    constexpr int length = 4 * max_lanes;
    std::array<Angle, length> angles{};
    std::array<Sample, length> tail{};
    for (int first = 0; first < count; first += length) {
        for (Angle& angle : angles) {
            angle = to_angle(phase);
            phase += step;
            step += rate;
        }
        const int left = count - first;
        Sample* part =
            left < length ? std::copy_n(values + first, left, tail.data()) - left : values + first;
        for (int n = 0; n < length; n += lanes()) {
            Floats i;
            Floats q;
            load_samples(part + n, i, q);
            turn_back(load_angles(&angles[n]), i, q);
            store_samples(i, q, part + n);
        }
        if (left < length) {
            std::copy_n(part, left, values + first);
        }
    }
}

} // namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::costasqpsk::dsp::kernels {

COSTASQPSK_KERNEL(highest_column);
COSTASQPSK_KERNEL(turn_back_sweep);

} // namespace gr::costasqpsk::dsp::kernels
#endif
