#include "constellation.h"

#include <array>

namespace gr::costasqpsk::dsp {

Slicer::Slicer(const Modulation& modulation)
    : d_half_spacing(static_cast<float>(modulation.half_spacing)),
      d_outermost(modulation.constant_modulus ? 0
                                              : static_cast<float>(modulation.grid_side) / 2 - 1)
{
    for (const auto point : modulation.points) {
        const Sample size(Sample::value_type(std::abs(point.real())),
                          Sample::value_type(std::abs(point.imag())));
        d_flat = size.real() > d_flat.real() ? size : d_flat;
        d_steep = size.imag() >= d_steep.imag() ? size : d_steep;
    }
}

void nearest_points(const Modulation& modulation,
                    const Sample* symbols,
                    std::size_t count,
                    std::uint8_t* out)
{
    // Every point has a cell of this grid to itself.
    constexpr int side = 32;
    const auto cell_of = [](Sample point) {
        const auto place = [](float value) {
            return static_cast<int>(value * 12 + side / 2.0F + 0.1F);
        };
        return place(point.real()) * side + place(point.imag());
    };
    const Slicer slicer(modulation);
    std::array<std::uint8_t, 1UL * side * side> indices{};
    for (std::size_t n = 0; n < modulation.points.size(); n++) {
        indices.at(cell_of(slicer(Sample(modulation.points[n])))) = static_cast<std::uint8_t>(n);
    }
    std::transform(
        symbols, symbols + count, out, [&](Sample z) { return indices[cell_of(slicer(z))]; });
}

double least_esn0_db(const Modulation& modulation)
{
    // With one bit on each axis the soft values stay useful much further down.
    const double margin = modulation.points.size() <= 4 ? 0.22
                          : modulation.constant_modulus ? 1.45
                                                        : 1.7;
    return to_db(margin / (modulation.half_spacing * modulation.half_spacing));
}

double ample_esn0_db(const Modulation& modulation)
{
    // The nearest decision boundary is then four deviations of the noise away.
    return to_db(8 / (modulation.half_spacing * modulation.half_spacing));
}

} // namespace gr::costasqpsk::dsp
