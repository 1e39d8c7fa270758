#include "track_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/receiver/track/track_kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/core/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE {

HWY_INLINE Floats on_grid(const SlicerShape& slicer, Floats size)
{
    const Floats ring =
        hn::Floor(hn::Min(hn::Mul(size, all(0.5F / slicer.half_spacing)), all(slicer.outermost)));
    return hn::MulAdd(ring, all(2 * slicer.half_spacing), all(slicer.half_spacing));
}

//! Replaces a symbol by its point.
HWY_INLINE void decide(const SlicerShape& slicer, Floats& i, Floats& q)
{
    Floats across = hn::Abs(i);
    Floats up = hn::Abs(q);
    if (slicer.outermost > 0) {
        across = on_grid(slicer, across);
        up = on_grid(slicer, up);
    } else {
        const auto flat = hn::Ge(across, up);
        across = hn::IfThenElse(flat, all(slicer.flat.real()), all(slicer.steep.real()));
        up = hn::IfThenElse(flat, all(slicer.flat.imag()), all(slicer.steep.imag()));
    }
    i = hn::CopySignToAbs(across, i);
    q = hn::CopySignToAbs(up, q);
}

HWY_INLINE Floats dot_of(Floats a_i, Floats a_q, Floats b_i, Floats b_q)
{
    return hn::MulAdd(a_i, b_i, hn::Mul(a_q, b_q));
}

void decision_sums(
    const SlicerShape& slicer, const Sample* symbols, int block, int blocks, float* out)
{
    for (const float* end = out + 3L * blocks; out < end; out += 3, symbols += block) {
        Floats errors = all(0);
        Floats along = all(0);
        Floats points = all(0);
        for (int n = 0; n < block; n += lanes()) {
            Floats i;
            Floats q;
            load_samples(symbols + n, i, q);
            Floats point_i = i;
            Floats point_q = q;
            decide(slicer, point_i, point_q);
            i = hn::Sub(i, point_i);
            q = hn::Sub(q, point_q);
            errors = hn::Add(errors, power_of(i, q));
            along = hn::Add(along, dot_of(i, q, point_i, point_q));
            points = hn::Add(points, power_of(point_i, point_q));
        }
        out[0] = total(errors);
        out[1] = total(along);
        out[2] = total(points);
    }
}

} // namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::costasqpsk::dsp::kernels {

HWY_EXPORT(decision_sums);

void decision_sums(
    const SlicerShape& slicer, const Sample* symbols, int block, int blocks, float* out)
{
    HWY_DYNAMIC_DISPATCH(decision_sums)(slicer, symbols, block, blocks, out);
}

} // namespace gr::costasqpsk::dsp::kernels
#endif
