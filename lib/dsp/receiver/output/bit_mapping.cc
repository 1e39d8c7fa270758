#include "bit_mapping.h"

#include "dsp/core/limits.h"

#include <numeric>
#include <stdexcept>
#include <utility>

namespace gr::costasqpsk::dsp {
namespace {

using Points = Modulation::Points;

Codes counting(std::size_t count)
{
    Codes codes(count);
    std::iota(codes.begin(), codes.end(), 0);
    return codes;
}

std::size_t nearest(std::complex<double> wanted, const Points& points)
{
    const auto nearer = [wanted](auto a, auto b) {
        return std::norm(a - wanted) < std::norm(b - wanted);
    };
    return std::min_element(points.begin(), points.end(), nearer) - points.begin();
}

//! A point after each of the turns that leave the constellation as it is, anticlockwise.
Points rotations(const Modulation& modulation, std::complex<double> point)
{
    Points turned;
    for (int n = 0; n < modulation.symmetry; n++) {
        turned.push_back(point * std::polar(1.0, n * modulation.sector()));
    }
    return turned;
}

//! For each of our points, the bits that it has in GNU Radio's constellation of that size.
Codes stock_codes(const Modulation& modulation)
{
    switch (modulation.bits_per_symbol) {
    case 1:
        return { 1, 0 };
    case 2:
        return { 3, 1, 2, 0 };
    case 3:
        return { 0, 4, 2, 6, 1, 5, 3, 7 };
    case 4:
        return { 9, 14, 2, 5, 12, 11, 7, 0, 8, 15, 3, 4, 13, 10, 6, 1 };
    default:
        break;
    }
    // A larger grid is numbered column by column, from its most negative corner.
    const auto level = [&modulation](double axis) {
        return std::lround((axis / modulation.half_spacing + modulation.grid_side - 1) / 2);
    };
    Codes codes;
    for (const auto point : modulation.points) {
        codes.push_back(level(point.real()) * modulation.grid_side + level(point.imag()));
    }
    return codes;
}

} // namespace

bool is_differential(const Modulation& modulation, bool differential)
{
    if (differential && !modulation.constant_modulus) {
        throw std::invalid_argument("differential coding is not defined for modulation " +
                                    modulation.name);
    }
    return differential || modulation.turn_per_symbol != 0;
}

//! The modulation's points are listed in the order of their Gray codes already.
Codes gray_codes(const Modulation& modulation, bool differential)
{
    Codes codes = counting(modulation.points.size());
    for (std::uint8_t& code : codes) {
        code ^= differential ? code >> 1 : 0;
    }
    return codes;
}

Codes modulator_codes(const Modulation& modulation,
                      bool differential,
                      Points points,
                      const std::vector<int>& symbol_map)
{
    const Points& ours = modulation.points;
    const Codes each = counting(ours.size());
    if (differential && modulation.staggered) {
        throw std::invalid_argument("differential " + modulation.label +
                                    " has only the mapping gray");
    }
    if (points.empty()) {
        return differential ? each : stock_codes(modulation);
    }

    // Scale and turn the points to lie on ours. The turn shows in the sums of their M-th powers.
    // Points half a sector off could turn either way, and rounding must not choose.
    const auto sum_of_powers = [&](const Points& of) {
        std::complex<double> sum;
        for (const auto point : of) {
            sum += std::pow(point, modulation.symmetry);
        }
        return sum;
    };
    constexpr double tie = policy(1e-3); // rad
    const double turn =
        (std::arg(sum_of_powers(ours) / sum_of_powers(points) * std::polar(1.0, tie)) - tie) /
        modulation.symmetry;
    scale_to_unit_power(points);
    for (auto& point : points) {
        point *= std::polar(1.0, turn);
    }

    const auto need = [](bool met, const std::string& kind) {
        if (!met) {
            throw std::invalid_argument("mapping must be a constellation " + kind);
        }
    };
    for (const auto point : ours) {
        need(points.size() == ours.size() &&
                 std::abs(points[nearest(point, points)] - point) < modulation.half_spacing / 2,
             "with the points of " + modulation.label);
    }
    for (std::size_t n = 0; differential && n < points.size(); n++) {
        need(std::abs(points[n] * points[1] / points[0] - points[(n + 1) % points.size()]) <=
                 modulation.half_spacing,
             "whose points go round the circle in order, such as constellation_dqpsk "
             "(DQPSK in Companion); in differential coding any other changes with the rotation");
    }
    const std::vector<int> map =
        symbol_map.empty() ? std::vector<int>(each.begin(), each.end()) : symbol_map;
    need(std::is_permutation(map.begin(), map.end(), each.begin(), each.end()),
         "whose symbol map has each point once");

    Codes codes;
    for (const auto place : differential ? rotations(modulation, points[0]) : ours) {
        codes.push_back(std::find(map.begin(), map.end(), nearest(place, points)) - map.begin());
    }
    return codes;
}

Demapper::Demapper(const Modulation& modulation, bool differential, const Codes& codes)
    : d_slicer(modulation),
      d_points(modulation.points.size()),
      d_branches{ {},
                  modulation.bits_per_symbol,
                  differential,
                  static_cast<float>(std::pow(2 * modulation.half_spacing, -2)),
                  derived(2.6F) } // gr-fec makes a byte of 128 + 48 times the value
{
    const Points& points = modulation.points;
    for (std::size_t last = 0; last < d_points; last++) {
        d_point_in.at(cell_of(Sample(points[last]))) = static_cast<std::uint8_t>(last);
        const Points steps = rotations(modulation, points[last]);
        for (std::size_t n = 0; n < d_points; n++) {
            // In a staggered modulation, each axis is coded differentially by itself.
            d_codes.push_back(!differential          ? codes[n]
                              : modulation.staggered ? last ^ n
                                                     : codes[nearest(points[n], steps)]);
            if (differential || last == 0) {
                d_branches.all.push_back(
                    { Sample(points[last]), Sample(points[n]), d_codes.back() });
            }
        }
    }
}

void Demapper::decide(const Sample* symbols, std::size_t count, std::uint8_t* bits) const
{
    const int width = d_branches.width; // a local, since a store of a byte could alias a member
    int last = point_of(symbols[-1]);
    for (const Sample* z = symbols; z < symbols + count; z++) {
        const int point = point_of(*z);
        const int own = code(std::exchange(last, point), point);
        for (int bit = width - 1; bit >= 0; bit--) {
            *bits++ = own >> bit & 1;
        }
    }
}

} // namespace gr::costasqpsk::dsp
