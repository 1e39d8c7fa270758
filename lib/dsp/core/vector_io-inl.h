// The vector types of the kernels, and their loads and stores. Samples are interleaved in memory,
// and a load separates I from Q. Highway includes this file once for each instruction set.
#if defined(COSTASQPSK_VECTOR_IO_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef COSTASQPSK_VECTOR_IO_INL_H
#undef COSTASQPSK_VECTOR_IO_INL_H
#else
#define COSTASQPSK_VECTOR_IO_INL_H
#endif

#include "phase.h"
#include "vectors.h"

#include <hwy/highway.h>

#include <cstring>

#ifndef HWY_DYNAMIC_POINTER // Debian 12's Highway lacks it
#define HWY_DYNAMIC_POINTER(name) &HWY_DYNAMIC_DISPATCH(name)
#endif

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
HWY_INLINE std::int32_t total(Ints v) { return hn::GetLane(hn::SumOfLanes(ints, v)); }
HWY_INLINE float greatest(Floats v) { return hn::GetLane(hn::MaxOfLanes(floats, v)); }
HWY_INLINE Ints all_angles(Angle value) { return hn::Set(ints, static_cast<std::int32_t>(value)); }
HWY_INLINE auto first_lanes(int count) { return hn::FirstN(floats, count); }

HWY_INLINE Floats load_values(const float* from) { return hn::LoadU(floats, from); }
HWY_INLINE void store_values(Floats values, float* to) { hn::StoreU(values, floats, to); }

HWY_INLINE Ints load_angles(const Angle* from)
{
    return hn::LoadU(ints, reinterpret_cast<const std::int32_t*>(from));
}

HWY_INLINE void store_angles(Ints angles, Angle* to)
{
    hn::StoreU(angles, ints, reinterpret_cast<std::int32_t*>(to));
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
    // Two shuffles, where Highway takes six. Even lanes pick from I, and odd lanes from Q, whose
    // lanes are numbered after those of I.
    const Ints lane = hn::Iota(ints, 0);
    const Ints from_q = hn::ShiftLeft<4>(hn::And(lane, hn::Set(ints, 1)));
    const Ints low = hn::Add(hn::ShiftRight<1>(lane), from_q);
    const Ints high = hn::Add(low, hn::Set(ints, 8));
    _mm512_storeu_ps(to, _mm512_permutex2var_ps(i.raw, low.raw, q.raw));
    _mm512_storeu_ps(to + 8, _mm512_permutex2var_ps(i.raw, high.raw, q.raw));
#elif HWY_TARGET == HWY_AVX2
    auto* values = reinterpret_cast<float*>(to);
    _mm256_storeu2_m128(values + 8, values, _mm256_unpacklo_ps(i.raw, q.raw));
    _mm256_storeu2_m128(values + 12, values + 4, _mm256_unpackhi_ps(i.raw, q.raw));
#else
    hn::StoreInterleaved2(i, q, floats, reinterpret_cast<float*>(to));
#endif
}

//! Copies fewer items than a vector has lanes, in pieces of fixed sizes, which need no call.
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

// Loads and stores for an array of which only `left` items remain, which may be less than a vector.
// Missing items read as zeros. The buffer for the tail is a plain array, since clearing a
// std::array takes longer than most passes.

HWY_INLINE void load_samples(const Sample* from, int left, Floats& i, Floats& q)
{
    float tail[2 * max_lanes];
    if (HWY_UNLIKELY(left < lanes())) {
        store_values(all(0), tail);
        store_values(all(0), tail + lanes());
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
        store_values(values, to);
        return;
    }
    float tail[max_lanes];
    store_values(values, tail);
    copy_few<sizeof(float)>(tail, left, to);
}

//! Loads the even and the odd samples apart. The results are separate arguments, because SVE's
//! vectors cannot be members of a struct.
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

} // namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
