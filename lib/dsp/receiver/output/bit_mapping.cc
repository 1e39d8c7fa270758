#include "bit_mapping.h"

#include "dsp/core/checks.h"
#include "sync_word.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace gr::costasqpsk::dsp {
namespace {

using Points = Modulation::Points;
using Codes = std::vector<std::uint8_t>;

Codes counting(std::size_t count)
{
    Codes codes(count);
    std::iota(codes.begin(), codes.end(), 0);
    return codes;
}

template <class Values>
std::size_t place_of(const Values& values, std::size_t value)
{
    return std::find(values.begin(), values.end(), static_cast<int>(value)) - values.begin();
}

std::size_t nearest(std::complex<double> wanted, const Points& points)
{
    const auto nearer = [wanted](auto a, auto b) {
        return std::norm(a - wanted) < std::norm(b - wanted);
    };
    return std::min_element(points.begin(), points.end(), nearer) - points.begin();
}

//! The turns that leave the constellation as it is, anticlockwise, each applied to a point.
Points rotations(const Modulation& modulation, std::complex<double> point = 1)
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
    switch (modulation.points.size()) {
    case 2:
        return { 1, 0 };
    case 4:
        return { 3, 1, 2, 0 };
    case 8:
        return { 0, 4, 2, 6, 1, 5, 3, 7 };
    case 16:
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

std::complex<double> sum_of_powers(const Points& points, int exponent)
{
    std::complex<double> sum;
    for (const auto point : points) {
        sum += std::pow(point, exponent);
    }
    return sum;
}

} // namespace

bool is_differential(const Modulation& modulation, bool differential, bool has_word)
{
    if (differential && !modulation.constant_modulus) {
        throw std::invalid_argument("differential coding is not defined for modulation " +
                                    modulation.name);
    }
    const bool coded = differential || modulation.turn_per_symbol != 0;
    if (coded && has_word) {
        throw std::invalid_argument(
            "a sync word cannot go with differential coding, whose bits are already the same in "
            "every rotation" +
            (differential ? "" : "; " + modulation.name + " is always coded so"));
    }
    return coded;
}

BitMapping::BitMapping(const std::string& name)
    : d_kind(static_cast<Kind>(one_of("mapping", name, { "gray", "gnuradio" })))
{
}

BitMapping::BitMapping(const std::vector<Sample>& points, std::vector<int> symbol_map)
    : d_kind(Kind::own), d_points(points.begin(), points.end()), d_symbol_map(std::move(symbol_map))
{
}

Demapper BitMapping::demapper(const Modulation& modulation, bool differential) const
{
    const Points& points = modulation.points;
    if (!differential) {
        return { modulation, std::vector(points.size(), point_codes(modulation)) };
    }
    const Codes steps = step_codes(modulation);
    const Points turns = rotations(modulation);
    std::vector<Codes> codes(points.size());
    for (std::size_t last = 0; last < points.size(); last++) {
        for (std::size_t n = 0; n < points.size(); n++) {
            // In a staggered modulation each axis is coded alone.
            codes[last].push_back(
                modulation.staggered ? last ^ n : steps[nearest(points[n] / points[last], turns)]);
        }
    }
    return { modulation, codes };
}

std::string BitMapping::word_in_gray(const std::string& word, const Modulation& modulation) const
{
    const std::string sent = word_bits(word, modulation);
    if (d_kind == Kind::gray) {
        return word;
    }
    const Codes codes = point_codes(modulation);
    const int width = modulation.bits_per_symbol;
    const int stride = modulation.grid_side > 0 ? width / 2 : 1; // a grid's word lies on the signs
    std::string bits;
    for (std::size_t first = 0; first + width <= sent.size(); first += width) {
        const auto point = place_of(codes, std::stoul(sent.substr(first, width), nullptr, 2));
        for (int bit = width - 1; bit >= 0; bit -= stride) {
            bits += (point >> bit & 1) != 0 ? '1' : '0';
        }
    }
    std::string digits;
    for (std::size_t first = 0; first + 4 <= bits.size(); first += 4) {
        digits += "0123456789ABCDEF"[std::stoul(bits.substr(first, 4), nullptr, 2)];
    }
    if (digits.size() < 4) {
        throw std::invalid_argument("sync word " + word + " is too short for " + modulation.label +
                                    " with this mapping");
    }
    return digits;
}

//! For each of the modulation's points, its bits as a number.
Codes BitMapping::point_codes(const Modulation& modulation) const
{
    if (d_kind == Kind::own) {
        return codes_at(modulation.points, aligned_points(modulation));
    }
    return d_kind == Kind::gray ? counting(modulation.points.size()) : stock_codes(modulation);
}

//! For each of the rotations from one symbol to the next, its bits as a number.
Codes BitMapping::step_codes(const Modulation& modulation) const
{
    Codes codes = counting(modulation.symmetry);
    if (d_kind == Kind::gray) {
        for (std::uint8_t& code : codes) {
            code ^= code >> 1;
        }
        return codes;
    }
    if (modulation.staggered) {
        throw std::invalid_argument("differential " + modulation.label +
                                    " has only the mapping gray");
    }
    if (d_kind == Kind::gnuradio) {
        return codes;
    }
    const Points points = aligned_points(modulation);
    for (std::size_t n = 0; n < points.size(); n++) {
        const auto next = points[(n + 1) % points.size()];
        if (std::abs(points[n] * points[1] / points[0] - next) > modulation.half_spacing) {
            throw std::invalid_argument(
                "mapping must be a constellation whose points go round the circle in order, such "
                "as constellation_dqpsk; in differential coding any other changes with the "
                "rotation");
        }
    }
    return codes_at(rotations(modulation, points[0]), points);
}

//! The modulator's points in its order, scaled and turned to lie on ours.
Points BitMapping::aligned_points(const Modulation& modulation) const
{
    const Points& ours = modulation.points;
    Points points = d_points;
    double power = 0;
    for (const auto point : points) {
        power += std::norm(point) / static_cast<double>(points.size());
    }
    // Points half a sector off could turn either way, and rounding must not choose.
    constexpr double tie = policy(1e-3); // rad
    const auto line =
        sum_of_powers(ours, modulation.symmetry) / sum_of_powers(points, modulation.symmetry);
    const double turn = (std::arg(line * std::polar(1.0, tie)) - tie) / modulation.symmetry;
    for (auto& point : points) {
        point *= std::exp(std::complex(0.0, turn)) / std::sqrt(power);
    }
    const auto is_there = [&](auto point) {
        return std::abs(points[nearest(point, points)] - point) < modulation.half_spacing / 2;
    };
    if (points.size() != ours.size() || !std::all_of(ours.begin(), ours.end(), is_there)) {
        throw std::invalid_argument("mapping must be a constellation with the points of " +
                                    modulation.label);
    }
    return points;
}

//! The bits of the modulator's point at each of these places.
Codes BitMapping::codes_at(const Points& places, const Points& aligned) const
{
    const std::vector<int>& map = d_symbol_map;
    const Codes each = counting(aligned.size());
    if (!map.empty() && !std::is_permutation(map.begin(), map.end(), each.begin(), each.end())) {
        throw std::invalid_argument(
            "mapping must be a constellation whose symbol map has each point once");
    }
    Codes codes;
    for (const auto place : places) {
        const std::size_t point = nearest(place, aligned);
        codes.push_back(map.empty() ? point : place_of(map, point));
    }
    return codes;
}

} // namespace gr::costasqpsk::dsp
