// From symbols to bits.
//
// A mapping is a table of codes, each of which is a symbol's bits as a number. Without differential
// coding it has a code for each point of the constellation. With it, the bits lie in the step of
// the phase from one symbol to the next, and the table has a code for each step, anticlockwise from
// none. Functions here throw std::invalid_argument for a mapping that does not suit the modulation.
#pragma once

#include "bit_kernels.h"
#include "dsp/receiver/estimate/constellation.h"

#include <array>

namespace gr::costasqpsk::dsp {

using Codes = std::vector<std::uint8_t>;

//! Whether the bits are coded differentially. Refuses what cannot go together.
bool is_differential(const Modulation& modulation, bool differential);

//! Our own mapping, in which neighbours differ by one bit.
Codes gray_codes(const Modulation& modulation, bool differential);
//! The mapping of a modulator that sends the bits n as points[symbol_map[n]], or with an empty map
//! as points[n]. The points may have any scale and rotation. No points stand for GNU Radio's
//! modulators.
Codes modulator_codes(const Modulation& modulation,
                      bool differential,
                      Modulation::Points points,
                      const std::vector<int>& symbol_map);

//! The gain that brings symbols at unit RMS, noise included, onto the constellation.
inline double gain_at(double esn0_db) { return std::sqrt(1 + from_db(-esn0_db)); }

//! Gives the bits of locked symbols, the highest first, as hard or as soft decisions. Bits are
//! looked up by the last point and this one, which covers differential coding too.
class Demapper
{
public:
    Demapper(const Modulation& modulation, bool differential, const Codes& codes);

    bool differential() const { return d_branches.differential; }
    //! The number of the point nearest to a symbol.
    int point_of(Sample symbol) const { return d_point_in[cell_of(symbol)]; }
    int code(int last, int point) const { return d_codes[last * d_points + point]; }

    // These two read symbols[-1] too.

    //! Writes one bit in each byte.
    void decide(const Sample* symbols, std::size_t count, std::uint8_t* bits) const;
    //! Writes the log of each bit's likelihood ratio, in the max-log approximation; positive
    //! means 1.
    //!
    //! The scale is that of gr-fec, whose Viterbi decoder has room only for values up to 2.6: a
    //! point gives +-1 for the bit in which its nearest neighbour differs. The natural log of the
    //! ratio is the value times Es/N0 and the squared distance of those two points. The gain brings
    //! the symbols onto the constellation.
    void soften(const Sample* symbols, int count, float gain, float* soft) const
    {
        kernels::soft_bits(d_branches, symbols, count, gain, soft);
    }

private:
    // A point's number is looked up in a grid over I and Q, in which each point has its own cell.
    static constexpr int side = 32;
    int cell_of(Sample symbol) const
    {
        constexpr float per_unit = 12;
        constexpr float middle = side / 2.0F + 0.1F; // so that no point lies on a cell's edge
        const Sample place = d_slicer(symbol) * per_unit;
        return static_cast<int>(place.real() + middle) * side +
               static_cast<int>(place.imag() + middle);
    }

    Slicer d_slicer;
    std::size_t d_points;
    std::array<std::uint8_t, 1UL * side * side> d_point_in{};
    Codes d_codes;
    kernels::Branches d_branches;
};

} // namespace gr::costasqpsk::dsp
