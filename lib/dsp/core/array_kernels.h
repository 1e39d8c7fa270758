// Vector passes over arrays of any length.
#pragma once

#include "kernel.h"
#include "phase.h"

namespace gr::costasqpsk::dsp::kernels {

struct PowerSums {
    float power;  // of |z|^2
    float fourth; // of |z|^4, which overflows unless the gain brings them near 1
    float along;  // of I^2
};

extern const Kernel<Sample(const Sample* in, int count)> sum_of;
//! Of the samples times the gain.
extern const Kernel<PowerSums(const Sample* in, int count, float gain)> power_sums;
//! Of a[n] times the conjugate of b[n].
extern const Kernel<Sample(const Sample* a, const Sample* b, int count)> inner_product;
//! Returns the greatest.
extern const Kernel<float(const Sample* in, int count, float* out)> powers_of;

// In these, out may be an input.

//! Times the gain, and then held down to a power. Returns the sum of the powers.
extern const Kernel<float(const Sample* in, int count, float gain, float ceiling, Sample* out)>
    scale;
extern const Kernel<void(const Sample* a, const Sample* b, int count, Sample* out)> multiply;
//! a times the conjugate of b.
extern const Kernel<void(const Sample* a, const Sample* b, int count, Sample* out)>
    multiply_conjugate;

// These two add to each of the sums, of which they read whole vectors.
extern const Kernel<void(const Sample* in, int count, float* sums)> add_powers;
extern const Kernel<void(const Sample* in, int count, Sample factor, Sample* sums)> add_multiple;

struct Turning {
    Phase phase;
    Phase step;
    Phase rate;

    //! phase + m frequency + m^2 rate / 2, in rad, where m is n - middle.
    static Turning about(double middle, double phase, double frequency, double rate)
    {
        return { to_phase(phase + (rate * middle / 2 - frequency) * middle),
                 to_phase(frequency + rate * (0.5 - middle)),
                 to_phase(rate) };
    }

    //! The same for an array that begins so many samples later.
    Turning from(std::uint64_t first) const
    {
        return { phase + first * step + first * (first - 1) / 2 * rate, step + first * rate, rate };
    }
};

//! Times exp(-j (phase + n step + n (n - 1) rate / 2)). Returns the sum, and out may be null.
extern const Kernel<Sample(const Sample* in, int count, const Turning& by, Sample* out)> unturn;

} // namespace gr::costasqpsk::dsp::kernels
