#include "modulation.h"

#include "checks.h"

#include <algorithm>
#include <utility>

namespace gr::costasqpsk::dsp {
namespace {

using Points = Modulation::Points;
constexpr double tolerance = 1e-9;

//! Square QAM. A point's index has the bits of I and then those of Q, each Gray-coded from the
//! highest level down.
Points square_grid(int side)
{
    Points points(static_cast<std::size_t>(side) * side);
    for (int column = 0; column < side; column++) {
        for (int row = 0; row < side; row++) {
            points[(column ^ column / 2) * side + (row ^ row / 2)] = { side - 1.0 - 2 * column,
                                                                       side - 1.0 - 2 * row };
        }
    }
    return points;
}

//! 8-PSK. A point's index has the signs of I and Q, and then whether Q is the larger. That is a
//! Gray code around the circle.
Points eight_phases()
{
    Points points;
    for (const auto signs : square_grid(2)) {
        for (const double angle : { pi / 8, 3 * pi / 8 }) {
            points.emplace_back(signs.real() * std::cos(angle), signs.imag() * std::sin(angle));
        }
    }
    return points;
}

} // namespace

const std::vector<Modulation>& modulations()
{
    static const auto& all = *new std::vector<Modulation>{
        // name, label, points, turn per symbol, staggered
        { "qpsk", "QPSK", square_grid(2), 0, false },
        { "oqpsk", "OQPSK", square_grid(2), 0, true },
        { "pi4-qpsk", "Pi/4 QPSK", square_grid(2), pi / 4, false },
        { "qam16", "16-QAM", square_grid(4), 0, false },
        { "qam64", "64-QAM", square_grid(8), 0, false },
        { "bpsk", "BPSK", { 1, -1 }, 0, false },
        { "8psk", "8-PSK", eight_phases(), 0, false },
    };
    return all;
}

const Modulation& modulation_named(const std::string& name)
{
    std::vector<std::string> names;
    for (const Modulation& modulation : modulations()) {
        names.push_back(modulation.name);
    }
    return modulations()[one_of("modulation", name, names)];
}

double scale_to_unit_power(Points& points)
{
    double power = 0;
    for (const auto point : points) {
        power += std::norm(point) / static_cast<double>(points.size());
    }
    double half_spacing = 1;
    for (std::size_t n = 0; n < points.size(); n++) {
        points[n] /= std::sqrt(power);
        for (std::size_t other = 0; other < n; other++) {
            half_spacing = std::min(half_spacing, std::abs(points[n] - points[other]) / 2);
        }
    }
    return half_spacing;
}

Modulation::Modulation(
    std::string name_, std::string label_, Points points_, double turn, bool staggered_)
    : name(std::move(name_)),
      label(std::move(label_)),
      points(std::move(points_)),
      turn_per_symbol(turn),
      staggered(staggered_),
      samples_per_symbol(staggered ? 2 : 1)
{
    bits_per_symbol = std::ilogb(points.size());
    half_spacing = scale_to_unit_power(points);
    for (const auto point : points) {
        constant_modulus = constant_modulus && std::abs(std::abs(point) - 1) < tolerance;
    }

    // The order of symmetry is the lowest power of the points that does not average to zero.
    double line = 0;
    while (std::abs(line) < tolerance) {
        symmetry *= 2;
        for (const auto point : points) {
            line += std::pow(point, symmetry).real();
        }
    }
    line_sign = line < 0 ? -1 : 1;
    grid_side = symmetry == 4 ? 1 << bits_per_symbol / 2 : 0;
}

} // namespace gr::costasqpsk::dsp
