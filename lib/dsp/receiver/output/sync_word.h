#pragma once

#include "bit_mapping.h"

#include <optional>

namespace gr::costasqpsk::dsp {

// The length of a word, in bits. Random data holds one that is not sure more than once in a million
// symbols.
constexpr int shortest_word = policy(16);
constexpr int shortest_sure_word = policy(24);
constexpr int longest_word = kernels::WordScreen::most_symbols;

//! The bits of a word in the order sent, as '0' and '1'. See sync_word_cc for its forms.
//! Throws std::invalid_argument.
std::string word_bits(const std::string& word, const Modulation& modulation);

//! A known word, and how well some symbols match it.
//!
//! A Costas loop locks equally well in each rotation of the constellation, and the spectrum may be
//! mirrored too. So the word is sought in every such orientation, in two steps. The screen
//! correlates hard decisions, which is quick. Where it finds few errors, read() weighs the soft
//! decisions. Their score is the log of the likelihood ratio of the word to random data, as in
//! J. L. Massey, "Optimum frame synchronization", IEEE Trans. Commun. 20(2), 1972. Scores are in
//! bits: random data reaches a score s with a chance below 2^-s, whatever Es/N0 is assumed.
class SyncWord
{
public:
    //! The calls below read up to so many symbols before their first.
    static constexpr int history = 2;

    struct Reading {
        double score;
        int errors; // bits
    };

    //! In a grid, the word lies on the signs of I and Q if `on_signs`. Otherwise it fills the bits
    //! of its symbols. Throws std::invalid_argument.
    SyncWord(const std::string& word,
             std::optional<int> max_errors,
             const Modulation& modulation,
             Demapper demapper,
             bool on_signs);

    int bits() const { return static_cast<int>(d_bits.size()); }
    int symbols() const { return d_symbols; }
    //! The bits from its first to the first that follows it.
    int span() const { return d_span; }
    int orientations() const { return static_cast<int>(d_orientations.size()); }
    //! True if random data holds the word too often for one match to prove much.
    bool is_short() const;
    //! True if the user has set the tolerance, so that scores do not count.
    bool fixed() const { return d_fixed; }
    //! The bit errors that leave no doubt of a word: anywhere, or where one is due.
    int tolerance(bool due) const { return due ? d_tolerance_when_due : d_tolerance; }
    //! The score that leaves no doubt of a word anywhere.
    double certain_score() const;

    //! The gain brings the symbols to unit RMS.
    void set_level(double gain, double esn0_db);
    //! The mean score of a true word.
    double expected_score() const { return d_expected_score; }
    //! True if noise could hide a word from the screen.
    bool is_weak() const { return d_weak; }

    //! The symbols among `count` at which a word may begin, with a bit for each orientation.
    std::vector<kernels::WordScreen::Hit> screen(const Sample* first, int count) const;
    Reading read(const Sample* first, int orientation) const;
    void orient(const Sample* in, std::int64_t count, int orientation, Sample* out) const;

private:
    struct Orientation {
        Sample turn;
        bool mirrored;  // before the turn
        bool earlier_q; // Q is taken from the symbol before, as where OQPSK has its axes swapped

        Sample operator()(Sample z) const { return times(mirrored ? std::conj(z) : z, turn); }
    };
    struct Bit {
        int place;  // among the bits of the word's symbols
        float sign; // of its soft value
    };

    std::vector<kernels::WordScreen::Table> screen_tables(const Orientation& orientation) const;

    const Modulation* d_modulation;
    Demapper d_demapper;
    std::vector<Bit> d_bits;
    int d_symbols;
    int d_span;
    std::vector<Orientation> d_orientations; // the first changes nothing
    kernels::WordScreen d_screen{};

    bool d_fixed;
    int d_tolerance;
    int d_tolerance_when_due;

    // These follow the level.
    float d_gain = 1;
    float d_to_log_ratio = 0; // from a soft value
    int d_screen_tolerance = 0;
    double d_expected_score = 0;
    bool d_weak = false;

    // Room for read().
    mutable Symbols d_oriented;
    mutable std::vector<float> d_soft;
};

} // namespace gr::costasqpsk::dsp
