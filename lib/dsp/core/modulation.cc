#include "modulation.h"

#include "checks.h"

#include <algorithm>
#include <utility>

namespace gr::costasqpsk::dsp {
namespace {

using Points = Modulation::Points;
constexpr double tolerance = 1e-9;

//! The bits of I and then those of Q, each Gray-coded from the top.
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

//! The signs of I and Q, and then whether Q is the larger: a Gray code around the circle.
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

//! Whether each of some, times the factor, is one of all.
bool among(const Points& some, std::complex<double> factor, const Points& all)
{
    return std::all_of(some.begin(), some.end(), [&](auto point) {
        return std::any_of(all.begin(), all.end(), [&](auto other) {
            return std::abs(point * factor - other) < tolerance;
        });
    });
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

Modulation::Modulation(
    std::string name_, std::string label_, Points points_, double turn, bool staggered_)
    : name(std::move(name_)),
      label(std::move(label_)),
      points(std::move(points_)),
      turn_per_symbol(turn),
      staggered(staggered_),
      samples_per_symbol(staggered ? 2 : 1)
{
    const auto count = static_cast<double>(points.size());
    bits_per_symbol = std::ilogb(count);
    double power = 0;
    for (const auto point : points) {
        power += std::norm(point) / count;
    }
    for (auto& point : points) {
        point /= std::sqrt(power);
    }
    while (!among(points, std::polar(1.0, sector()), points)) {
        symmetry /= 2;
    }

    double line = 0;
    for (std::size_t n = 0; n < points.size(); n++) {
        line += std::pow(points[n], symmetry).real();
        constant_modulus = constant_modulus && std::abs(std::abs(points[n]) - 1) < tolerance;
        for (std::size_t other = 0; other < n; other++) {
            half_spacing = std::min(half_spacing, std::abs(points[n] - points[other]) / 2);
        }
    }
    line_sign = line < 0 ? -1 : 1;

    const int side = 1 << bits_per_symbol / 2;
    if (bits_per_symbol % 2 == 0 && among(square_grid(side), half_spacing, points)) {
        grid_side = side;
    }
}

} // namespace gr::costasqpsk::dsp
