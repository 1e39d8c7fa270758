// The one description of each modulation. All other code, Python's too, asks for a property.
#pragma once

#include "phase.h"

#include <string>
#include <vector>

namespace gr::costasqpsk::dsp {

struct Modulation {
    using Points = std::vector<std::complex<double>>;

    //! Scales the points to unit mean power, and derives the properties below from them.
    //! The points must form a square grid, or be those of BPSK or 8-PSK.
    Modulation(std::string name, std::string label, Points points, double turn, bool staggered);

    std::string name;       // as users type it
    std::string label;      // as users read it
    Points points;          // indexed by the bits that each carries, the first bit highest
    double turn_per_symbol; // rad that the constellation turns by itself
    bool staggered;         // Q comes half a symbol after I

    int samples_per_symbol; // at the loop
    int bits_per_symbol = 0;
    int symmetry = 1; // rotations that leave the constellation as it is: 2, 4 or 8
    //! The mean of point^symmetry, which makes the spectral line at the carrier, has this sign.
    float line_sign = 1;
    bool constant_modulus = true;
    int grid_side = 0;       // points on each axis, if they form a square grid
    double half_spacing = 1; // half the distance between the nearest two points

    bool plain_psk() const { return constant_modulus && !staggered && turn_per_symbol == 0; }
    //! The turn from one of the loop's lock points to the next, in rad.
    double sector() const { return 2 * pi / symmetry; }
    Phase sector_phase() const { return quarter_turn / symmetry * 4; }
    //! Adds to `phase` the whole number of sectors that brings it nearest to `other`.
    Phase nearest_rotation(Phase phase, Phase other) const
    {
        return other + (phase - other + sector_phase() / 2) % sector_phase() - sector_phase() / 2;
    }
};

//! Returns half the least distance between two of the scaled points.
double scale_to_unit_power(Modulation::Points& points);

//! Every supported modulation. References to them stay valid as long as the program runs.
const std::vector<Modulation>& modulations();
//! Throws std::invalid_argument for an unknown name.
const Modulation& modulation_named(const std::string& name);

} // namespace gr::costasqpsk::dsp
