// A window's symbols as an array, and the passes over it that all the estimators share. Phases and
// places count from the window's middle: the symbol whose index is half the count.
#pragma once

#include "dsp/core/array_kernels.h"
#include "dsp/core/fft.h"
#include "dsp/core/limits.h"

#include <vector>

namespace gr::costasqpsk::dsp {

using Symbols = std::vector<Sample>;

inline int count_of(const Symbols& symbols) { return static_cast<int>(symbols.size()); }

inline double energy_of(const Symbols& symbols)
{
    return kernels::power_sums(symbols.data(), count_of(symbols), 1).power;
}

//! Divides the symbols into equal parts, and returns the start and the length of one part.
inline std::pair<const Sample*, int> part_of(const Symbols& symbols, int part, int parts)
{
    const auto start_of = [&](int n) { return (n * count_of(symbols) + parts - 1) / parts; };
    return { symbols.data() + start_of(part), start_of(part + 1) - start_of(part) };
}

//! Makes symbols from two samples each: I from the first, and Q from the second if they are
//! staggered, or else from the first too.
inline void destagger(const Sample* samples, int count, Sample* symbols, bool staggered = true)
{
    for (int n = 0; n < count; n++, samples += 2) {
        symbols[n] = { samples[0].real(), samples[staggered ? 1 : 0].imag() };
    }
}

//! At most so many of the symbols, at even steps through them all.
Symbols spread_evenly(const Symbols& symbols, int most);

//! Scales the symbols to unit RMS, and limits spikes. Returns the gain, or 0 for silence.
double normalise(Symbols& symbols);

//! The kurtosis E|z|^4 / (E|z|^2)^2. It is 1 for PSK without noise, and 2 for Gaussian noise.
double kurtosis_of(const Sample* symbols, int count);

//! Mixes the values down by a carrier, in rad, rad per value and rad per value squared. Returns the
//! sum of the results.
Sample turn_back(Symbols& values, double phase, double frequency, double rate = 0);
//! The sum that turn_back() would return.
inline Sample turned_sum(Symbols values, double phase, double frequency, double rate = 0)
{
    return turn_back(values, phase, frequency, rate);
}

constexpr int smallest_transform = policy(16);

//! A discrete Fourier transform, read round the circle: bin -1 is the last. It stays valid until
//! its Fft is used again.
struct Spectrum {
    //! The values are padded with zeros to a power of two, of at least the least size.
    Spectrum(Fft& fft, const Sample* values, int count, int least_size);
    Spectrum(Fft& fft, const Symbols& values, int least_size)
        : Spectrum(fft, values.data(), count_of(values), least_size)
    {
    }

    static int size_for(int least_size)
    {
        return static_cast<int>(next_power_of_two(std::max(least_size, smallest_transform)));
    }

    const Sample& operator[](int bin) const { return bins[bin & (size - 1)]; }

    //! The strongest bin from `first` up to, but not including, `end`.
    int highest(int first, int end) const;
    //! The place of the peak at this bin, to a fraction of a bin, by a parabola through magnitudes.
    double peak_near(int bin) const;

    int size;
    const Sample* bins;
};

} // namespace gr::costasqpsk::dsp
