// Complex arithmetic and trigonometry on vectors, with I and Q in separate vectors. Highway
// includes this file once for each instruction set, which is why its guard toggles.
#if defined(COSTASQPSK_VECTOR_MATH_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef COSTASQPSK_VECTOR_MATH_INL_H
#undef COSTASQPSK_VECTOR_MATH_INL_H
#else
#define COSTASQPSK_VECTOR_MATH_INL_H
#endif

#include "vector_io-inl.h"

#include <array>

HWY_BEFORE_NAMESPACE();
namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE {

HWY_INLINE Floats reciprocal(Floats value) { return hn::Div(all(1), value); }
HWY_INLINE Floats power_of(Floats i, Floats q) { return hn::MulAdd(i, i, hn::Mul(q, q)); }

HWY_INLINE auto usable(Floats power, float floor = least_power, float limit = greatest_power)
{
    return hn::And(hn::Gt(power, all(floor)), hn::Lt(power, all(limit)));
}

//! Rounds products below 2^22. Adding 1.5 * 2^23 leaves the nearest integer in the low bits, which
//! takes fewer instructions than a conversion that must allow for overflow.
HWY_INLINE Ints round_product(Floats value, Floats factor)
{
    const Floats shift = all(0x1.8p23F);
    return hn::Sub(hn::BitCast(ints, hn::MulAdd(value, factor, shift)), hn::BitCast(ints, shift));
}

HWY_INLINE Ints round_small(Floats value) { return round_product(value, all(1)); }

//! start, start + step, ... with wrap-around.
HWY_INLINE Ints ramp(Angle start, Angle step)
{
    const hn::RebindToUnsigned<FloatTag> angles;
    const auto steps = hn::Mul(hn::Iota(angles, 0), hn::Set(angles, step));
    return hn::BitCast(ints, hn::Add(hn::Set(angles, start), steps));
}

HWY_INLINE Floats dot_of(Floats a_i, Floats a_q, Floats b_i, Floats b_q)
{
    return hn::MulAdd(a_i, b_i, hn::Mul(a_q, b_q));
}

//! The imaginary part of a times the conjugate of b.
HWY_INLINE Floats cross_of(Floats a_i, Floats a_q, Floats b_i, Floats b_q)
{
    return hn::NegMulAdd(a_i, b_q, hn::Mul(a_q, b_i));
}

HWY_INLINE void multiply_by(Floats by_i, Floats by_q, Floats& i, Floats& q)
{
    const Floats product_i = hn::NegMulAdd(q, by_q, hn::Mul(i, by_i));
    q = hn::MulAdd(i, by_q, hn::Mul(q, by_i));
    i = product_i;
}

HWY_INLINE void multiply_by(Sample factor, Floats& i, Floats& q)
{
    multiply_by(all(factor.real()), all(factor.imag()), i, q);
}

HWY_INLINE void scale_by(Floats factor, Floats& i, Floats& q)
{
    i = hn::Mul(i, factor);
    q = hn::Mul(q, factor);
}

template <class Mask>
HWY_INLINE void add_where(Mask mask, Floats value, Floats& sum)
{
    sum = hn::Add(sum, hn::IfThenElseZero(mask, value));
}

HWY_INLINE Floats within(Floats value, float bound)
{
    return hn::Min(hn::Max(value, all(-bound)), all(bound));
}

//! Horner's rule. The coefficients run from the constant term up.
template <class... Rest>
HWY_INLINE Floats polynomial(Floats x, float first, Rest... rest)
{
    if constexpr (sizeof...(rest) == 0) {
        return all(first);
    } else {
        return hn::MulAdd(polynomial(x, rest...), x, all(first));
    }
}

HWY_INLINE void cosine_and_sine(Ints angle, Floats& cosine, Floats& sine)
{
    // Doubling drops the half turn, leaving x in [-1, 1) for -90 to 90 degrees. Adding a
    // quarter turn moves the half turn that was dropped into the sign bit.
    const Floats x = hn::Mul(hn::ConvertTo(floats, hn::ShiftLeft<1>(angle)), all(0x1p-31F));
    const Floats flip =
        hn::And(hn::BitCast(floats, hn::Add(angle, hn::Set(ints, 1 << 30))), hn::SignBit(floats));
    const Floats square = hn::Mul(x, x);
    // Chebyshev fits of cos(pi x / 2) and sin(pi x / 2) / x.
    cosine = hn::Xor(
        flip,
        polynomial(
            square, 0.999999953F, -1.23369821F, 0.25365071F, -0.0208105714F, 0.000858162543F));
    sine = hn::Xor(
        flip,
        hn::Mul(x, polynomial(square, 1.57079099F, -0.645892663F, 0.0794339708F, -0.00433288165F)));
}

//! Multiplies I + jQ by exp(-j angle).
HWY_INLINE void turn_back(Ints angle, Floats& i, Floats& q)
{
    Floats cosine;
    Floats sine;
    cosine_and_sine(angle, cosine, sine);
    const Floats turned_i = dot_of(i, q, cosine, sine);
    q = cross_of(i, q, cosine, sine);
    i = turned_i;
}

//! atan2(q, i), as an Angle.
HWY_INLINE Ints angle_of(Floats i, Floats q)
{
    const Floats across = hn::Abs(i);
    const Floats up = hn::Abs(q);
    const Floats ratio =
        hn::Div(hn::Min(across, up), hn::Max(hn::Max(across, up), all(least_power)));
    // A Chebyshev fit of atan(x) / x in turns, over the first octant.
    const Floats turns = hn::Mul(ratio,
                                 polynomial(hn::Mul(ratio, ratio),
                                            0.15913128F,
                                            -0.052537836F,
                                            0.028558841F,
                                            -0.0134006019F,
                                            0.00324987319F));
    Ints angle = hn::ShiftLeft<8>(round_product(turns, all(0x1p24F)));
    const auto reflect = [&angle](auto where, std::int32_t twice_the_axis) HWY_ATTR {
        angle = hn::IfThenElse(
            hn::RebindMask(ints, where), hn::Sub(hn::Set(ints, twice_the_axis), angle), angle);
    };
    reflect(hn::Gt(up, across), 1 << 30);
    reflect(hn::Lt(i, all(0)), INT32_MIN);
    reflect(hn::Lt(q, all(0)), 0);
    return angle;
}

} // namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
