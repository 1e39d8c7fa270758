#pragma once

#include "stage.h"

#include <optional>
#include <string>

namespace gr::costasqpsk::dsp {

//! Turns and mirrors QPSK symbols so that a known word reads right, from the word's first
//! symbol on. That symbol is marked with the word's bit errors.
class SyncWord : public Stage
{
public:
    //! See sync_word_cc for the parameters. Throws std::invalid_argument.
    SyncWord(const std::string& word, std::optional<int> max_errors, bool staggered);

private:
    //! Bits of each axis, the newest lowest; 1 is negative.
    struct Rails {
        std::uint64_t i = 0;
        std::uint64_t q = 0;
    };
    //! The eight ways in which a loop can hand over the same stream.
    struct Orientation {
        bool swapped = false;
        float sign_i = 1;
        float sign_q = 1;
        int errors = 0;

        bool mirrored() const { return swapped != (sign_i != sign_q); }
    };

    static constexpr std::int64_t hop = 256;

    std::int64_t needed() const override { return d_position + hop + d_symbols; }
    bool covered(std::int64_t length) const override { return d_position >= length; }
    void make(Segment& segment) override;
    void parse(const std::string& word);
    Sample swapped(std::int64_t index);
    Orientation match(Rails seen, bool swapped) const;
    Orientation best_match() const;

    Rails d_word;
    int d_symbols = 0;
    int d_max_errors;
    int d_max_errors_when_due;
    bool d_staggered;

    Rails d_plain;
    Rails d_swapped;
    Orientation d_orientation;
    std::int64_t d_position = 0;
    std::int64_t d_read = 0;
    std::int64_t d_last_word = -1;
    std::int64_t d_spacing = 0; // between the last two words
};

} // namespace gr::costasqpsk::dsp
