// All that is not standard C++. Other compilers than GCC and Clang get the plain versions, which
// give the same results more slowly. COSTASQPSK_PORTABLE asks for those on any compiler.
#pragma once

#include <cstddef>
#include <cstdint>

#if defined(__GNUC__) && !defined(COSTASQPSK_PORTABLE)

#define COSTASQPSK_UNLIKELY(condition) __builtin_expect(condition, 0)
#define COSTASQPSK_UNROLL_8 _Pragma("GCC unroll 8")

namespace gr::costasqpsk::dsp {

//! trailing_zeros() is undefined for zero.
inline int trailing_zeros(std::uint64_t value) { return __builtin_ctzll(value); }

inline void prefetch_to_read(const void* address) { __builtin_prefetch(address); }
inline void prefetch_to_write(void* address) { __builtin_prefetch(address, 1); }

//! Keeps the compiler from regrouping a sum or product across this value.
inline std::uint64_t settled(std::uint64_t value)
{
    asm("" : "+r"(value));
    return value;
}

//! Returns `value`, and makes the compiler schedule its users after `first` is computed.
inline std::int64_t placed_after(std::uint64_t first, std::int64_t value)
{
    asm("" : "+r"(value) : "r"(first));
    return value;
}

// Vectors of one width on every processor, unlike Highway's.
using FourFloats = float __attribute__((vector_size(16)));
// EightFloats may alias any floats, unaligned. Clang forgets that in `using` and in `auto`.
typedef float EightFloats __attribute__((vector_size(32), aligned(4), may_alias));

//! Lane by lane, a > b ? yes : no.
inline FourFloats where_greater(FourFloats a, FourFloats b, FourFloats yes, FourFloats no)
{
    return a > b ? yes : no;
}

} // namespace gr::costasqpsk::dsp

#else

#define COSTASQPSK_UNLIKELY(condition) (condition)
#define COSTASQPSK_UNROLL_8

namespace gr::costasqpsk::dsp {

inline int trailing_zeros(std::uint64_t value)
{
    int count = 0;
    for (; value % 2 == 0; value /= 2) {
        count++;
    }
    return count;
}

inline void prefetch_to_read(const void* /*address*/) {}
inline void prefetch_to_write(void* /*address*/) {}
inline std::uint64_t settled(std::uint64_t value) { return value; }
inline std::int64_t placed_after(std::uint64_t /*first*/, std::int64_t value) { return value; }

template <std::size_t width>
struct FloatLanes {
    float lanes[width];

    float operator[](std::size_t n) const { return lanes[n]; }

    template <class Operation>
    static FloatLanes each(Operation lane)
    {
        FloatLanes result{};
        for (std::size_t n = 0; n < width; n++) {
            result.lanes[n] = lane(n);
        }
        return result;
    }

    // clang-format off
    FloatLanes operator-() const { return each([&](auto n) { return -lanes[n]; }); }
    FloatLanes operator+(FloatLanes b) const { return each([&](auto n) { return lanes[n] + b[n]; }); }
    FloatLanes operator*(FloatLanes b) const { return each([&](auto n) { return lanes[n] * b[n]; }); }
    FloatLanes operator+(float b) const { return each([&](auto n) { return lanes[n] + b; }); }
    FloatLanes operator*(float b) const { return each([&](auto n) { return lanes[n] * b; }); }
    // clang-format on
};

using FourFloats = FloatLanes<4>;
using EightFloats = FloatLanes<8>;

inline FourFloats where_greater(FourFloats a, FourFloats b, FourFloats yes, FourFloats no)
{
    return FourFloats::each([&](auto n) { return a[n] > b[n] ? yes[n] : no[n]; });
}

} // namespace gr::costasqpsk::dsp

#endif
