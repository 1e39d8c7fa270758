#include "constellation.h"

#include "dsp/core/work.h"

namespace gr::costasqpsk::dsp {

Slicer::Slicer(const Modulation& modulation)
    : SlicerShape{ static_cast<float>(modulation.half_spacing),
                   modulation.constant_modulus ? 0
                                               : static_cast<float>(modulation.grid_side) / 2 - 1,
                   0,
                   0 }
{
    for (const auto point : modulation.points) {
        const Sample size(std::complex(std::abs(point.real()), std::abs(point.imag())));
        flat = size.real() > flat.real() ? size : flat;
        steep = size.imag() >= steep.imag() ? size : steep;
    }
}

Symbols Slicer::operator()(const Symbols& symbols, double amplitude) const
{
    Symbols points(symbols.size());
    kernels::decide(
        *this, symbols.data(), static_cast<float>(1 / amplitude), count_of(symbols), points.data());
    return points;
}

void write_impulses(Symbols points, const Modulation& modulation, Sample* out)
{
    if (modulation.turn_per_symbol != 0) {
        turn_back(points, 0, -modulation.turn_per_symbol);
    }
    for (const Sample point : points) {
        *out++ = modulation.staggered ? point.real() : point;
        *out++ = Sample(0, modulation.staggered ? point.imag() : 0);
    }
}

double least_esn0_db(const Modulation& modulation)
{
    // Half the spacing squared, over the noise's power. With one bit on each axis, the soft values
    // stay useful much further down.
    constexpr double of_one_bit = policy(0.22);
    constexpr double of_finer_psk = fitted(1.45);
    constexpr double of_qam = fitted(1.7);
    const double margin = modulation.bits_per_symbol <= 2 ? of_one_bit
                          : modulation.constant_modulus   ? of_finer_psk
                                                          : of_qam;
    return to_db(margin / std::pow(modulation.half_spacing, 2));
}

double ample_esn0_db(const Modulation& modulation)
{
    constexpr double deviations = policy(4.0); // of the noise, to the nearest decision boundary
    return to_db(std::pow(deviations / modulation.half_spacing, 2) / 2);
}

std::complex<double> align_to_grid(const Symbols& symbols, const Modulation& modulation)
{
    constexpr int enough = policy(96); // symbols
    constexpr double least_gain =
        policy(0.4); // as when 9 symbols in 10 are on the innermost points

    // A symbol that repeats one of the two before it may be idle, and would fit any point.
    Symbols changes;
    for (int n = 2; n < count_of(symbols); n++) {
        if (std::min(power(symbols[n] - symbols[n - 1]), power(symbols[n] - symbols[n - 2])) >
            std::pow(modulation.half_spacing, 2)) {
            changes.push_back(symbols[n]);
        }
    }
    Symbols some = spread_evenly(changes, enough);

    // A step of gain or of phase moves a corner point by a quarter of the spacing.
    const double corner = sqrt2 * (modulation.grid_side - 1); // in half spacings
    const double ratio = 1 + 0.5 / corner;
    const int turns = static_cast<int>(std::ceil(pi * corner));
    const Slicer slicer(modulation);
    std::complex<double> best = 1;
    float least_errors = INFINITY;
    for (int turn = 0; turn < turns && !some.empty(); turn++) {
        for (double gain = least_gain; gain < corner * modulation.half_spacing * ratio;
             gain *= ratio) {
            count_work(Step::decided_symbol, count_of(some));
            const kernels::Agreement sums = kernels::agreement(
                slicer, some.data(), count_of(some), static_cast<float>(1 / gain), INFINITY);
            if (sums.errors < least_errors) {
                least_errors = sums.errors;
                best = std::polar(gain, std::remainder(pi / 2 * turn / turns, pi / 2));
            }
        }
        turn_back(some, -pi / 2 / turns, 0);
    }
    return best;
}

} // namespace gr::costasqpsk::dsp
