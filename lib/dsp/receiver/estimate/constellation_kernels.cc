#include "constellation_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/receiver/estimate/constellation_kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/core/vector_math-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE {

HWY_INLINE Floats on_grid(const SlicerShape& slicer, Floats size)
{
    const Floats ring =
        hn::Floor(hn::Min(hn::Mul(size, all(0.5F / slicer.half_spacing)), all(slicer.outermost)));
    return hn::MulAdd(ring, all(2 * slicer.half_spacing), all(slicer.half_spacing));
}

//! Replaces a symbol by its point, as Slicer does.
HWY_INLINE void to_point(const SlicerShape& slicer, Floats& i, Floats& q)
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

void decide(
    const SlicerShape& slicer, const Sample* symbols, float scale, int count, Sample* points)
{
    for (int n = 0; n < count; n += lanes()) {
        Floats i;
        Floats q;
        load_samples(symbols + n, count - n, i, q);
        scale_by(all(scale), i, q);
        to_point(slicer, i, q);
        store_samples(i, q, points + n, count - n);
    }
}

Agreement agreement(
    const SlicerShape& slicer, const Sample* symbols, int count, float amplitude, float outlier)
{
    Floats along = all(0);
    Floats points = all(0);
    Floats errors = all(0);
    Floats used = all(0);
    for (int n = 0; n < count; n += lanes()) {
        Floats i;
        Floats q;
        load_samples(symbols + n, count - n, i, q);
        Floats point_i = hn::Mul(i, all(1 / amplitude));
        Floats point_q = hn::Mul(q, all(1 / amplitude));
        to_point(slicer, point_i, point_q);
        i = hn::NegMulAdd(point_i, all(amplitude), i);
        q = hn::NegMulAdd(point_q, all(amplitude), q);
        const auto near = hn::And(hn::Le(power_of(i, q), all(outlier)), first_lanes(count - n));
        add_where(near, dot_of(i, q, point_i, point_q), along);
        add_where(near, power_of(point_i, point_q), points);
        add_where(near, power_of(i, q), errors);
        add_where(near, all(1), used);
    }
    return { total(along), total(points), total(errors), total(used) };
}

//! Sums exp(-distance / noise) over the items without underflow. The least distance is added to
//! `least`, and `rest` is multiplied by the sum relative to that nearest term.
template <class Items, class Distance>
HWY_INLINE void
sum_terms(const Items& items, float noise, Distance distance, Floats& least, Floats& rest)
{
    Floats nearest = distance(items[0]);
    Floats sum = all(1);
    for (std::size_t n = 1; n < items.size(); n++) {
        const Floats own = distance(items[n]);
        const Floats apart = hn::Min(hn::Mul(hn::AbsDiff(own, nearest), all(1 / noise)), all(20));
        const Floats term = hn::Exp(floats, hn::Neg(apart));
        sum =
            hn::IfThenElse(hn::Lt(own, nearest), hn::MulAdd(sum, term, all(1)), hn::Add(sum, term));
        nearest = hn::Min(own, nearest);
    }
    least = hn::Add(least, nearest);
    rest = hn::Mul(rest, sum);
}

HWY_FLATTEN float
locked_likelihood(const DensityShape& shape, const Sample* symbols, int count, float outlier)
{
    Floats sum = all(0);
    for (int n = 0; n < count; n += lanes()) {
        Floats i;
        Floats q;
        load_samples(symbols + n, count - n, i, q);
        Floats least = all(0);
        Floats rest = all(1);
        const auto add_axis = [&](Floats value) HWY_ATTR {
            const auto to_level = [&value](float level) HWY_ATTR {
                const Floats apart = hn::Sub(value, all(level));
                return hn::Mul(apart, apart);
            };
            sum_terms(shape.levels, shape.noise, to_level, least, rest);
        };
        const auto to_point = [&](Sample point) HWY_ATTR {
            return power_of(hn::Sub(i, all(point.real())), hn::Sub(q, all(point.imag())));
        };
        if (shape.levels.empty()) {
            sum_terms(shape.points, shape.noise, to_point, least, rest);
        } else {
            add_axis(i);
            add_axis(q);
        }
        const Floats density =
            hn::Add(hn::NegMulAdd(least, all(1 / shape.noise), all(shape.log_scale)),
                    hn::Log(floats, rest));
        add_where(
            first_lanes(count - n), hn::Max(density, hn::Sub(all(outlier), power_of(i, q))), sum);
    }
    return total(sum);
}

//! log I0(x) - x, as the scalar function in likelihood.cc gives it.
HWY_INLINE Floats scaled_log_bessel(Floats x)
{
    const auto large = hn::Gt(x, all(6));
    const Floats square = hn::Min(hn::Mul(x, x), all(36));
    Floats series = all(1);
    for (int k = 10; k > 0; k--) {
        series =
            hn::MulAdd(hn::Mul(square, all(0.25F / static_cast<float>(k * k))), series, all(1));
    }
    const Floats log = hn::Log(floats, hn::IfThenElse(large, hn::Mul(x, all(2 * pi)), series));
    const Floats inverse = reciprocal(hn::Max(x, all(6)));
    return hn::IfThenElse(large,
                          hn::NegMulAdd(log, all(0.5), polynomial(inverse, 0, 0.125F, 0.07F)),
                          hn::Sub(log, x));
}

HWY_FLATTEN float ring_likelihood(const Sample* symbols, int count, float noise, float outlier)
{
    const float radius = std::sqrt(1 - noise);
    const Floats log_scale = all(-std::log(static_cast<float>(pi) * noise));
    Floats sum = all(0);
    for (int n = 0; n < count; n += lanes()) {
        Floats i;
        Floats q;
        load_samples(symbols + n, count - n, i, q);
        const Floats magnitude = hn::Sqrt(power_of(i, q));
        const Floats apart = hn::Sub(magnitude, all(radius));
        const Floats density =
            hn::Add(hn::NegMulAdd(hn::Mul(apart, apart), all(1 / noise), log_scale),
                    scaled_log_bessel(hn::Mul(magnitude, all(2 * radius / noise))));
        add_where(
            first_lanes(count - n), hn::Max(density, hn::Sub(all(outlier), power_of(i, q))), sum);
    }
    return total(sum);
}

void raise_angles(const Raising& rule, const Sample* symbols, int count, Sample* out)
{
    for (int n = 0; n < count; n += lanes()) {
        Floats i;
        Floats q;
        load_samples(symbols + n, count - n, i, q);
        const Floats power = hn::Add(power_of(i, q), all(1e-12F));
        const Floats share = reciprocal(power);
        multiply_by(hn::Mul(i, share), hn::Mul(q, share), i, q);
        for (int order = 2; order < rule.symmetry; order *= 2) {
            multiply_by(i, q, i, q);
        }
        Floats weight = hn::Mul(hn::Min(power, all(rule.greatest)), all(rule.sign));
        if (!rule.table.empty()) {
            const Floats place = hn::Mul(hn::Sqrt(power), all(rule.entries_per_unit));
            const Floats last = all(static_cast<float>(rule.table.size() - 1));
            weight = hn::GatherIndex(
                floats,
                rule.table.data(),
                hn::ConvertTo(ints, hn::IfThenElse(hn::Lt(place, last), place, last)));
        }
        store_samples(hn::Mul(i, weight), hn::Mul(q, weight), out + n, count - n);
    }
}

} // namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::costasqpsk::dsp::kernels {

COSTASQPSK_KERNEL(decide);
COSTASQPSK_KERNEL(agreement);
COSTASQPSK_KERNEL(locked_likelihood);

COSTASQPSK_KERNEL(ring_likelihood);
COSTASQPSK_KERNEL(raise_angles);

} // namespace gr::costasqpsk::dsp::kernels
#endif
