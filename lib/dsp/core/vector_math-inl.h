// Helpers for the kernels. Highway includes this once for each instruction set, hence the
// toggling guard.
#if defined(COSTASQPSK_VECTOR_MATH_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef COSTASQPSK_VECTOR_MATH_INL_H
#undef COSTASQPSK_VECTOR_MATH_INL_H
#else
#define COSTASQPSK_VECTOR_MATH_INL_H
#endif

#include "phase.h"
#include "vectors.h"

#include <hwy/highway.h>

#include <array>
#include <cstring>

HWY_BEFORE_NAMESPACE();
namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using FloatTag = hn::CappedTag<float, max_lanes>;
using IntTag = hn::RebindToSigned<FloatTag>;
using Floats = hn::Vec<FloatTag>;
using Ints = hn::Vec<IntTag>;
constexpr FloatTag floats;
constexpr IntTag ints;

HWY_INLINE int lanes() { return static_cast<int>(hn::Lanes(floats)); }
HWY_INLINE Floats all(float value) { return hn::Set(floats, value); }
HWY_INLINE float total(Floats v) { return hn::GetLane(hn::SumOfLanes(floats, v)); }
HWY_INLINE float greatest(Floats v) { return hn::GetLane(hn::MaxOfLanes(floats, v)); }
HWY_INLINE Floats power_of(Floats i, Floats q) { return hn::MulAdd(i, i, hn::Mul(q, q)); }

HWY_INLINE auto usable(Floats power)
{
    return hn::And(hn::Gt(power, all(least_power)), hn::Lt(power, all(greatest_power)));
}

HWY_INLINE Ints all_angles(Angle value) { return hn::Set(ints, static_cast<std::int32_t>(value)); }

//! For sizes below 2^22. Adding 1.5 * 2^23 leaves the nearest integer in the low bits, which
//! takes fewer instructions than a conversion that must allow for overflow.
HWY_INLINE Ints round_small(Floats value)
{
    const Floats shift = all(0x1.8p23F);
    return hn::Sub(hn::BitCast(ints, hn::Add(value, shift)), hn::BitCast(ints, shift));
}

//! The same for a product, in one step less.
HWY_INLINE Ints round_product(Floats value, Floats factor)
{
    const Floats shift = all(0x1.8p23F);
    return hn::Sub(hn::BitCast(ints, hn::MulAdd(value, factor, shift)), hn::BitCast(ints, shift));
}

HWY_INLINE Ints load_angles(const Angle* from)
{
    return hn::LoadU(ints, reinterpret_cast<const std::int32_t*>(from));
}

HWY_INLINE void store_angles(Ints angles, Angle* to)
{
    hn::StoreU(angles, ints, reinterpret_cast<std::int32_t*>(to));
}

//! start, start + step, ... with wrap-around.
HWY_INLINE Ints ramp(Angle start, Angle step)
{
    static constexpr std::array<Angle, max_lanes> counts = { 0, 1, 2,  3,  4,  5,  6,  7,
                                                             8, 9, 10, 11, 12, 13, 14, 15 };
    const hn::RebindToUnsigned<FloatTag> angles;
    const auto steps = hn::Mul(hn::LoadU(angles, counts.data()), hn::Set(angles, step));
    return hn::BitCast(ints, hn::Add(hn::Set(angles, start), steps));
}

HWY_INLINE void load_samples(const Sample* from, Floats& i, Floats& q)
{
    const auto* values = reinterpret_cast<const float*>(from);
#if HWY_TARGET == HWY_AVX2
    // The loads put the halves in place, which spares two slow shuffles across them.
    const __m256 first = _mm256_loadu2_m128(values + 8, values);
    const __m256 second = _mm256_loadu2_m128(values + 12, values + 4);
    i.raw = _mm256_shuffle_ps(first, second, 0x88);
    q.raw = _mm256_shuffle_ps(first, second, 0xDD);
#else
    hn::LoadInterleaved2(floats, values, i, q);
#endif
}

HWY_INLINE void store_samples(Floats i, Floats q, Sample* to)
{
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
    // Two shuffles, where Highway takes six.
    const __m512i low = _mm512_set_epi32(23, 7, 22, 6, 21, 5, 20, 4, 19, 3, 18, 2, 17, 1, 16, 0);
    const __m512i high =
        _mm512_set_epi32(31, 15, 30, 14, 29, 13, 28, 12, 27, 11, 26, 10, 25, 9, 24, 8);
    _mm512_storeu_ps(to, _mm512_permutex2var_ps(i.raw, low, q.raw));
    _mm512_storeu_ps(to + 8, _mm512_permutex2var_ps(i.raw, high, q.raw));
#elif HWY_TARGET == HWY_AVX2
    auto* values = reinterpret_cast<float*>(to);
    _mm256_storeu2_m128(values + 8, values, _mm256_unpacklo_ps(i.raw, q.raw));
    _mm256_storeu2_m128(values + 12, values + 4, _mm256_unpackhi_ps(i.raw, q.raw));
#else
    hn::StoreInterleaved2(i, q, floats, reinterpret_cast<float*>(to));
#endif
}

//! Fewer items than a vector has lanes.
template <std::size_t size>
HWY_INLINE void copy_few(const void* from, int count, void* to)
{
    std::size_t done = 0;
    for (std::size_t part = hn::MaxLanes(floats) / 2; part > 0; part /= 2) {
        if ((count & part) != 0) {
            std::memcpy(
                static_cast<char*>(to) + done, static_cast<const char*>(from) + done, part * size);
            done += part * size;
        }
    }
}

// The same three where only so many are left, which may be less than a vector. The rest reads as
// zeros. Their tails are plain arrays, since clearing one or a call to copy it takes longer than
// most passes.

HWY_INLINE void load_samples(const Sample* from, int left, Floats& i, Floats& q)
{
    float tail[2 * max_lanes];
    if (HWY_UNLIKELY(left < lanes())) {
        hn::StoreU(all(0), floats, tail);
        hn::StoreU(all(0), floats, tail + lanes());
        copy_few<sizeof(Sample)>(from, left, tail);
        from = reinterpret_cast<const Sample*>(tail);
    }
    load_samples(from, i, q);
}

HWY_INLINE void store_samples(Floats i, Floats q, Sample* to, int left)
{
    if (HWY_LIKELY(left >= lanes())) {
        store_samples(i, q, to);
        return;
    }
    float tail[2 * max_lanes];
    store_samples(i, q, reinterpret_cast<Sample*>(tail));
    copy_few<sizeof(Sample)>(tail, left, to);
}

HWY_INLINE void store_values(Floats values, float* to, int left)
{
    if (HWY_LIKELY(left >= lanes())) {
        hn::StoreU(values, floats, to);
        return;
    }
    float tail[max_lanes];
    hn::StoreU(values, floats, tail);
    copy_few<sizeof(float)>(tail, left, to);
}

//! Every other sample, and those between them. Vectors go in loose pairs, since those of SVE cannot
//! be members.
HWY_INLINE void
load_both(const Sample* from, Floats& even_i, Floats& even_q, Floats& odd_i, Floats& odd_q)
{
    const auto* values = reinterpret_cast<const float*>(from);
#if HWY_TARGET == HWY_AVX2
    __m256 rows[4];
    for (std::ptrdiff_t n = 0; n < 4; n++) {
        rows[n] = _mm256_loadu2_m128(values + 4 * n + 16, values + 4 * n);
    }
    const __m256 even_low = _mm256_unpacklo_ps(rows[0], rows[1]);
    const __m256 odd_low = _mm256_unpackhi_ps(rows[0], rows[1]);
    const __m256 even_high = _mm256_unpacklo_ps(rows[2], rows[3]);
    const __m256 odd_high = _mm256_unpackhi_ps(rows[2], rows[3]);
    even_i.raw = _mm256_shuffle_ps(even_low, even_high, 0x44);
    even_q.raw = _mm256_shuffle_ps(even_low, even_high, 0xEE);
    odd_i.raw = _mm256_shuffle_ps(odd_low, odd_high, 0x44);
    odd_q.raw = _mm256_shuffle_ps(odd_low, odd_high, 0xEE);
#else
    hn::LoadInterleaved4(floats, values, even_i, even_q, odd_i, odd_q);
#endif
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

template <class Mask>
HWY_INLINE void add_where(Mask mask, Floats value, Floats& sum)
{
    sum = hn::Add(sum, hn::IfThenElseZero(mask, value));
}

HWY_INLINE Floats within(Floats value, float bound)
{
    return hn::Min(hn::Max(value, all(-bound)), all(bound));
}

//! Coefficients from the constant term up.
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

//! Multiplies by exp(-j angle).
HWY_INLINE void turn_back(Ints angle, Floats& i, Floats& q)
{
    Floats cosine;
    Floats sine;
    cosine_and_sine(angle, cosine, sine);
    const Floats turned_i = hn::MulAdd(i, cosine, hn::Mul(q, sine));
    q = hn::NegMulAdd(i, sine, hn::Mul(q, cosine));
    i = turned_i;
}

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
    Ints angle = hn::ShiftLeft<8>(round_small(hn::Mul(turns, all(0x1p24F))));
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
