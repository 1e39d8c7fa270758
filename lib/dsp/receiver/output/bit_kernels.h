// The passes that turn symbols into soft bits and scan them for a sync word. They are compiled for
// each instruction set, and take any count.
#pragma once

#include "dsp/core/kernel.h"
#include "dsp/core/phase.h"

#include <array>
#include <vector>

namespace gr::costasqpsk::dsp::kernels {

//! Everything that a transmitter can send for one symbol, and the bits of each choice.
struct Branches {
    struct Branch {
        Sample last; // the point before, which counts only in differential coding
        Sample point;
        int code;
    };

    std::vector<Branch> all;
    int width; // bits in a symbol
    bool differential;
    float scale; // from a difference of squared distances to a soft value
    float limit; // of a soft value
};

//! For each bit: the squared distance to the nearest branch in which it is 0, less that to the
//! nearest in which it is 1. The symbols are multiplied by the gain first. It reads symbols[-1].
extern const Kernel<void(
    const Branches& branches, const Sample* symbols, int count, float gain, float* soft)>
    soft_bits;

//! A symbol's label is the first `width` of three bits: I < 0, Q < 0 and |Q| > |I|. Those are its
//! bits in Gray-coded PSK, and its signs in QAM. Labels need no decision and no known level.
inline unsigned label_of(Sample z, int width)
{
    const unsigned signs = (z.real() < 0 ? 4 : 0) | (z.imag() < 0 ? 2 : 0);
    return (signs | (std::abs(z.imag()) > std::abs(z.real()) ? 1 : 0)) >> (3 - width);
}

//! A correlator on hard decisions, which counts a word's wrong bits in several orientations.
//!
//! A symbol's key is the last four bits of the labels up to its own. In
//! differential coding, labels are first replaced by their steps. For each orientation and each
//! symbol of the word, a table of 16 bytes gives the wrong bits by key, so that one shuffle
//! instruction looks up a whole vector of places.
struct WordScreen {
    using Table = std::array<std::uint8_t, 16>;
    struct Hit {
        int index;             // of the word's first symbol
        unsigned orientations; // a bit for each that matched
    };
    static constexpr int most_symbols = 128;

    int width;                       // of a label
    std::vector<std::uint8_t> steps; // by the last label and this one; empty if not differential
    std::vector<std::vector<Table>> errors; // by orientation and symbol
};

//! Appends each of `count` places at which the word has at most so many wrong bits. It reads from
//! symbols[-2] to the end of the last word.
extern const Kernel<void(const WordScreen& screen,
                         const Sample* symbols,
                         int count,
                         int tolerance,
                         std::vector<WordScreen::Hit>& hits)>
    find_hits;

} // namespace gr::costasqpsk::dsp::kernels
