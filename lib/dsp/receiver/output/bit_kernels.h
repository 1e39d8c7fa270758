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

//! A correlator on hard decisions: a shift register, and what it holds when a word has just passed.
struct WordScreen {
    struct Pattern {
        std::uint64_t bits;
        std::uint64_t mask;
    };
    struct Hit {
        int index;         // of the last symbol
        unsigned patterns; // a bit for each that matched
    };

    int width;
    //! What is shifted in, by the last label and this one, which covers differential coding.
    std::array<std::array<std::uint8_t, 8>, 8> shifted_in;
    std::vector<Pattern> patterns;
};

//! Appends each symbol after which a pattern has at most so many wrong bits. The register is first
//! filled from the `history` symbols before.
extern const Kernel<void(const WordScreen& screen,
                         const Sample* symbols,
                         int history,
                         int count,
                         int tolerance,
                         std::vector<WordScreen::Hit>& hits)>
    find_hits;

} // namespace gr::costasqpsk::dsp::kernels
