#include "band_kernels.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/receiver/acquire/band_kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/core/vector_math-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE {

constexpr float ripple =
    fitted(0.33F); // the share of a height by which an echo or another pulse may move it
constexpr int steepest = policy(4);           // steps of the tilt
constexpr float step_of_tilt = policy(0.44F); // deviations

float band_misfit(const BandCells& cells, const float* pulse, float usual_tilt)
{
    const float tilt_step = step_of_tilt * usual_tilt;
    BandCells::Values shapes;  // the pulse at the present tilt
    BandCells::Values steeper; // the factors for one more step of tilt
    BandCells::Values weights;
    for (int n = 0; n < BandCells::count; n += lanes()) {
        const Floats frequency = hn::MulAdd(hn::Iota(floats, 0),
                                            all(1.0F / BandCells::per_rate),
                                            all(static_cast<float>(BandCells::frequency_of(n))));
        const Floats tilted = hn::Exp(floats, hn::Mul(frequency, all(-steepest * tilt_step)));
        const Floats shape = hn::Mul(load_values(pulse + n), tilted);
        store_values(hn::IfThenElseZero(first_lanes(BandCells::count - n), shape), &shapes[n]);
        store_values(hn::Exp(floats, hn::Mul(frequency, all(tilt_step))), &steeper[n]);
        const Floats variance = hn::Add(load_values(&cells.variances[n]), all(ripple * ripple));
        store_values(reciprocal(variance), &weights[n]);
    }

    float least = INFINITY;
    for (int step = -steepest; step <= steepest; step++) {
        Floats along = all(0);
        Floats energy = all(0);
        for (int n = 0; n < BandCells::count; n += lanes()) {
            const Floats shape = load_values(&shapes[n]);
            const Floats weighted = hn::Mul(shape, load_values(&weights[n]));
            along = hn::MulAdd(weighted, load_values(&cells.heights[n]), along);
            energy = hn::MulAdd(weighted, shape, energy);
        }
        const Floats level = all(total(along) / (total(energy) + 1e-9F));
        Floats sum = all(0);
        for (int n = 0; n < BandCells::count; n += lanes()) {
            const Floats shape = load_values(&shapes[n]);
            const Floats seen = load_values(&cells.heights[n]);
            const Floats due = hn::Mul(shape, level);
            const Floats error = hn::Sub(seen, due);
            const Floats variance = hn::MulAdd(
                power_of(seen, due), all(ripple * ripple / 2), load_values(&cells.variances[n]));
            add_where(
                first_lanes(BandCells::count - n), hn::Div(hn::Mul(error, error), variance), sum);
            store_values(hn::Mul(shape, load_values(&steeper[n])), &shapes[n]);
        }
        const float tilt = static_cast<float>(step) * step_of_tilt;
        least = std::min(least, (total(sum) + tilt * tilt) / 2);
    }
    return least;
}

} // namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::costasqpsk::dsp::kernels {

COSTASQPSK_KERNEL(band_misfit);

} // namespace gr::costasqpsk::dsp::kernels
#endif
