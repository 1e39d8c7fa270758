// Which bits a point, or a step of the phase, stands for. All of it throws std::invalid_argument.
#pragma once

#include "demapper.h"

#include <optional>

namespace gr::costasqpsk::dsp {

//! Whether the bits are coded differentially. Refuses what cannot go together.
bool is_differential(const Modulation& modulation, bool differential, bool has_word);

class BitMapping
{
public:
    //! "gray", or "gnuradio" for that of GNU Radio's modulators.
    explicit BitMapping(const std::string& name);
    //! A modulator's own: it sends the bits n as points[symbol_map[n]], or with an empty map as
    //! points[n]. The points may have any scale and rotation.
    BitMapping(const std::vector<Sample>& points, std::vector<int> symbol_map);

    Demapper demapper(const Modulation& modulation, bool differential) const;
    //! The word that make_sync_word must seek, for one that was sent with this mapping.
    std::string word_in_gray(const std::string& word, const Modulation& modulation) const;

private:
    enum class Kind : std::uint8_t { gray, gnuradio, own };
    using Codes = std::vector<std::uint8_t>;

    Codes point_codes(const Modulation& modulation) const;
    Codes step_codes(const Modulation& modulation) const;
    Modulation::Points aligned_points(const Modulation& modulation) const;
    Codes codes_at(const Modulation::Points& places, const Modulation::Points& aligned) const;

    Kind d_kind;
    Modulation::Points d_points;
    std::vector<int> d_symbol_map;
};

} // namespace gr::costasqpsk::dsp
