// Between stored numbers and floats. These are plain enough for the compiler to vectorise.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

namespace gr::costasqpsk::dsp {

template <class Integer>
void scale_integers(const Integer* in, std::size_t count, float zero, float scale, float* out)
{
    for (std::size_t n = 0; n < count; n++) {
        out[n] = (static_cast<float>(in[n]) - zero) * scale;
    }
}

//! Rounds away from zero, which keeps the sign. -128 is left out, so that any value can be negated.
inline void soft_values(const float* in, std::size_t count, float scale, std::int8_t* out)
{
    for (std::size_t n = 0; n < count; n++) {
        const float value = in[n] * scale;
        const float bounded = value > -127 ? (value < 127 ? value : 127) : -127;
        const auto whole = static_cast<std::int32_t>(bounded);
        const auto rest = bounded - static_cast<float>(whole);
        out[n] = static_cast<std::int8_t>(whole + (rest > 0 ? 1 : 0) - (rest < 0 ? 1 : 0));
    }
}

} // namespace gr::costasqpsk::dsp
