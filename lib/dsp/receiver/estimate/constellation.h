// How received symbols lie against a constellation.
#pragma once

#include "constellation_kernels.h"
#include "dsp/core/array_kernels.h"
#include "dsp/core/modulation.h"
#include "dsp/core/products.h"

#include <algorithm>

namespace gr::costasqpsk::dsp {

using Symbols = std::vector<Sample>;

inline int count_of(const Symbols& symbols) { return static_cast<int>(symbols.size()); }

inline double energy_of(const Symbols& symbols)
{
    return kernels::power_sums(symbols.data(), count_of(symbols), 1).power;
}

//! Where one of so many equal parts starts, and its length.
inline std::pair<const Sample*, int> part_of(const Symbols& symbols, int part, int parts)
{
    const auto start_of = [&](int n) { return (n * count_of(symbols) + parts - 1) / parts; };
    return { symbols.data() + start_of(part), start_of(part + 1) - start_of(part) };
}

//! Of each symbol with the one so many before it.
inline Sample likeness_of(const Symbols& symbols, int lag)
{
    return count_of(symbols) > lag
               ? kernels::inner_product(&symbols[lag], symbols.data(), count_of(symbols) - lag)
               : 0;
}

//! The nearest point, for symbols on the constellation's own scale.
class Slicer
{
public:
    explicit Slicer(const Modulation& modulation);

    Sample operator()(Sample z) const
    {
        Sample size(std::abs(z.real()), std::abs(z.imag()));
        if (d_outermost > 0) {
            size = { on_grid(size.real()), on_grid(size.imag()) };
        } else {
            size = size.real() >= size.imag() ? d_flat : d_steep;
        }
        return { std::copysign(size.real(), z.real()), std::copysign(size.imag(), z.imag()) };
    }

    kernels::SlicerShape shape() const { return { d_half_spacing, d_outermost, d_flat, d_steep }; }

private:
    float on_grid(float size) const
    {
        const auto ring = static_cast<int>(std::min(size / (2 * d_half_spacing), d_outermost));
        return static_cast<float>(2 * ring + 1) * d_half_spacing;
    }

    float d_half_spacing;
    float d_outermost; // of the levels on half an axis, counted from 0; 0 for PSK
    Sample d_flat;     // PSK's points in the first quadrant, which may be one
    Sample d_steep;
};

//! The index of each symbol's point.
void nearest_points(const Modulation& modulation,
                    const Sample* symbols,
                    std::size_t count,
                    std::uint8_t* out);

//! Below this Es/N0 the modulation carries nothing that a code could mend, and is not locked to.
double least_esn0_db(const Modulation& modulation);
//! From this one on, errors are rare.
double ample_esn0_db(const Modulation& modulation);

//! The log density of a symbol at unit RMS, of which this share is noise.
class Density
{
public:
    Density(const Modulation& modulation, double noise_share)
        : Density(modulation, std::sqrt(1 - noise_share), noise_share)
    {
    }
    Density(const Modulation& modulation, double amplitude, double noise);

    float locked(Sample z) const;
    //! With any phase of the carrier alike.
    float spinning(float magnitude) const;
    const kernels::DensityShape& shape() const { return d_shape; }
    //! Of noise alone, with this power.
    static float noise(Sample z, float noise_power)
    {
        return -power(z) / noise_power - std::log(static_cast<float>(pi) * noise_power);
    }

private:
    struct Ring {
        float radius;
        float log_share;
    };

    float on_axis(float value) const;

    kernels::DensityShape d_shape;
    std::vector<Ring> d_rings;
};

struct Match {
    double esn0_db;
    double likelihood;    // the mean log density
    double amplitude = 1; // of the points
};

//! Scales the symbols to unit RMS, with spikes held down. Returns the gain, or 0 for silence.
double normalise(Symbols& symbols);

//! From the spread of the magnitudes, which is all noise's doing in PSK.
double envelope_esn0_db(const Sample* symbols, int count);

// For symbols at unit RMS: the best account of them as this modulation with the carrier right,
// and as PSK with a carrier that cannot be followed.
Match match_locked(const Symbols& symbols, const Modulation& modulation);
Match match_spinning(const Symbols& symbols, double greatest_esn0_db);
//! The likelihood of noise that is stronger on one axis, as that of a real signal is at zero
//! frequency, or the skirt of a BPSK neighbour. It has BPSK's line.
double match_lopsided_noise(const Symbols& symbols);

} // namespace gr::costasqpsk::dsp
