#include "sync_word.h"

#include "dsp/core/checks.h"
#include "dsp/core/compiler.h"
#include "dsp/core/limits.h"

#include <bitset>
#include <stdexcept>
#include <utility>

namespace gr::costasqpsk::dsp {
namespace {

// The length of a word, in bits.
constexpr int shortest_word = policy(16);
constexpr int shortest_sure_word = policy(24);
constexpr int longest_word = policy(128);
// The screen compares the word's end. Its register has room for one more symbol of OQPSK.
constexpr int screened_bits = derived(60);

// The chance of a false match at any one symbol, and at one where the word is due.
constexpr double false_anywhere = policy(1e-7);
constexpr double false_when_due = policy(1e-3);
// The chance that a bit is wrong however clear it looks, as at an impulse.
constexpr double outlier = policy(1e-3);

//! The most bit errors with which random data passes for the word with no more than this chance.
int tolerable_errors(int bits, double chance)
{
    double ways = 1;
    double total = 1;
    for (int errors = 0;; errors++) {
        ways *= (bits - errors) / (errors + 1.0);
        total += ways;
        if (std::ldexp(total, -bits) > chance) {
            return errors;
        }
    }
}

//! As '0' and '1'; empty unless the text is one number. Only 0x makes 0s and 1s hexadecimal.
std::string bits_of(std::string text)
{
    const auto has_only = [&text](const char* digits, std::size_t from = 0) {
        return text.find_first_not_of(digits, from) == std::string::npos;
    };
    const auto has_prefix = [&text](char letter) {
        return text.size() > 2 && text[0] == '0' && std::tolower(text[1]) == letter;
    };
    text.erase(std::remove(text.begin(), text.end(), ' '), text.end());
    if (has_prefix('x')) {
        text.erase(0, 2);
    } else if (has_only("01")) {
        return text;
    } else if (has_prefix('b') && has_only("01", 2) && text.size() > shortest_word / 2) {
        return text.substr(2);
    }
    std::string bits;
    if (has_only("0123456789abcdefABCDEF")) {
        for (const char digit : text) {
            bits += std::bitset<4>(std::stoul(std::string(1, digit), nullptr, 16)).to_string();
        }
    }
    return bits;
}

} // namespace

std::string word_bits(const std::string& word, const Modulation& modulation)
{
    // Two parts are for I and Q, and are interleaved. A malformed word gives no bits.
    const std::size_t comma = word.find(',');
    std::string bits = bits_of(word.substr(0, comma));
    if (comma != std::string::npos) {
        const std::string on_i = std::exchange(bits, "");
        const std::string on_q = bits_of(word.substr(comma + 1));
        for (std::size_t n = 0; on_i.size() == on_q.size() && n < on_i.size(); n++) {
            bits += { on_i[n], on_q[n] };
        }
    }
    if (bits.size() < shortest_word || bits.size() > longest_word) {
        throw std::invalid_argument(
            "sync word must be 4 to 32 hexadecimal digits, such as 1ACFFC1D, or 16 to 128 binary "
            "digits, or two equal halves for I and Q with a comma between. A word of only 0 and 1 "
            "is binary unless it begins with 0x; got '" +
            word + "'");
    }
    if (modulation.grid_side == 0 && comma != std::string::npos) {
        throw std::invalid_argument("modulation " + modulation.name +
                                    " has no separate bits on I and Q, so its sync word is one "
                                    "number; got '" +
                                    word + "'");
    }
    return bits;
}

SyncWord::SyncWord(const std::string& word,
                   std::optional<int> max_errors,
                   const Modulation& modulation,
                   Demapper demapper,
                   bool on_signs)
    : d_modulation(&modulation), d_demapper(std::move(demapper)), d_fixed(max_errors.has_value())
{
    // Lay the bits out in symbols.
    const std::string bits = word_bits(word, modulation);
    const int width = modulation.bits_per_symbol;
    const int stride = on_signs && modulation.grid_side > 0 ? width / 2 : 1;
    d_bits = static_cast<int>(bits.size());
    d_span = d_bits * stride;
    d_symbols = (d_span + width - 1) / width;
    d_parts.resize(d_symbols);
    for (int n = 0; n < d_bits; n++) {
        Part& part = d_parts[n * stride / width];
        const int place = width - 1 - n * stride % width;
        part.mask |= 1 << place;
        part.bits |= (bits[n] - '0') << place;
    }

    // List the orientations that give other bits. Differential coding undoes every rotation, and
    // BPSK is its own mirror image. A quarter turn of OQPSK also pairs I with another Q.
    const bool differential = d_demapper.differential();
    const int turns = differential ? 1 : modulation.symmetry;
    const bool has_mirror = modulation.symmetry > 2 && modulation.turn_per_symbol == 0;
    for (int n = 0; n < (has_mirror ? 2 * turns : turns); n++) {
        Sample turn = phasor(n * modulation.sector());
        if (modulation.grid_side > 0) { // whose turns are exact
            turn = { std::round(turn.real()), std::round(turn.imag()) };
        }
        d_orientations.push_back({ turn, n >= turns, modulation.staggered && n % 2 == 1 });
    }

    d_screen.width = modulation.grid_side > 0 ? 2 : width;
    for (int last = 0; last < 1 << d_screen.width; last++) {
        for (int label = 0; label < 1 << d_screen.width; label++) {
            d_screen.shifted_in[last][label] = differential ? d_demapper.code(last, label) : label;
        }
    }
    for (const Orientation& orientation : d_orientations) {
        d_screen.patterns.push_back(pattern_in(orientation));
    }

    const int most = d_bits / policy(4);
    d_tolerance = max_errors.value_or(
        std::min(most, tolerable_errors(d_bits, false_anywhere / orientations())));
    in_range("max_errors", d_tolerance, 0, most);
    d_tolerance_when_due = std::max(d_tolerance, tolerable_errors(d_bits, false_when_due));
    set_level(1, ample_esn0_db(modulation));
}

//! What the screen's register holds after a word that needs this orientation. For each symbol, that
//! is the bits on which all the points agree that would give the word's bits.
kernels::WordScreen::Pattern SyncWord::pattern_in(const Orientation& orientation) const
{
    const Modulation::Points& points = d_modulation->points;
    const int width = d_screen.width;
    const int last = d_demapper.point_of(orientation(Sample(points[0])));
    const unsigned last_label = kernels::label_of(Sample(points[0]), width);
    kernels::WordScreen::Pattern pattern{ 0, 0 };
    for (const Part& part : d_parts) {
        unsigned in_all = (1U << width) - 1;
        unsigned in_any = 0;
        for (const auto point : points) {
            const int code = d_demapper.code(last, d_demapper.point_of(orientation(Sample(point))));
            if ((code & part.mask) == part.bits) {
                const unsigned seen =
                    d_screen.shifted_in[last_label][kernels::label_of(Sample(point), width)];
                in_all &= seen;
                in_any |= seen;
            }
        }
        pattern.bits = pattern.bits << width | in_all;
        pattern.mask = pattern.mask << width | (in_all ^ in_any ^ ((1U << width) - 1));
    }
    for (std::uint64_t* bits : { &pattern.bits, &pattern.mask }) {
        *bits &= (1ULL << screened_bits) - 1;
        if (orientation.late) {
            constexpr std::uint64_t of_q = 0x5555'5555'5555'5555;
            *bits = (*bits & ~of_q) | (*bits & of_q) << 2;
        }
    }
    return pattern;
}

bool SyncWord::is_short() const { return d_bits < shortest_sure_word; }

double SyncWord::certain_score() const
{
    constexpr double slack = fitted(2.0); // the true chance of a score is a quarter of its bound
    return std::log2(orientations() / false_anywhere) - slack;
}

void SyncWord::set_level(double gain, double esn0_db)
{
    esn0_db = std::max(esn0_db, least_esn0_db(*d_modulation));
    const double margin = std::pow(d_modulation->half_spacing, 2) * from_db(esn0_db);
    d_gain = static_cast<float>(gain * gain_at(esn0_db));
    d_to_log_ratio = static_cast<float>(4 * margin);
    d_weak = esn0_db < ample_esn0_db(*d_modulation) - policy(6);

    // The screen passes a match whose hard decisions alone would score a little above nothing.
    constexpr double least_hard_score = fitted(2.0);
    const double wrong =
        outlier + std::erfc(std::sqrt(margin)) / (d_demapper.differential() ? 1 : 2);
    const int bits = count_ones(d_screen.patterns[0].mask);
    const double errors = (bits * std::log2(2 * (1 - wrong)) - least_hard_score) /
                          std::log2(std::max((1 - wrong) / wrong, 2.0));
    d_screen_tolerance = std::max(d_tolerance, d_fixed ? 0 : static_cast<int>(errors));
}

std::vector<kernels::WordScreen::Hit> SyncWord::screen(const Sample* first, int count) const
{
    std::vector<kernels::WordScreen::Hit> hits;
    const int to_last = d_symbols - 1;
    kernels::find_hits(
        d_screen, first + to_last, to_last + history, count, d_screen_tolerance, hits);
    return hits;
}

SyncWord::Reading SyncWord::read(const Sample* first, int orientation) const
{
    constexpr int most_in_span = derived(3 * (longest_word + 1)); // on the signs of 64-QAM
    std::array<Sample, longest_word + 1> oriented;
    std::array<float, most_in_span> soft; // NOLINT(*-member-init): soften() fills it
    orient(first - 1, d_symbols + 1, orientation, oriented.data());
    d_demapper.soften(&oriented[1], d_symbols, d_gain, soft.data());

    // Each bit multiplies the ratio by twice the probability that it is the word's.
    double ratio = 1;
    int errors = 0;
    const float* value = soft.data();
    for (const Part& part : d_parts) {
        for (int bit = 1 << (d_modulation->bits_per_symbol - 1); bit > 0; bit /= 2, value++) {
            if ((part.mask & bit) != 0) {
                const float agreement = (part.bits & bit) != 0 ? *value : -*value;
                errors += agreement > 0 ? 0 : 1;
                const float odds_against = std::exp(std::min(-agreement * d_to_log_ratio, 20.0F));
                ratio *= 2 * (outlier + (1 - 2 * outlier) / (1 + odds_against));
            }
        }
    }
    // A word that is the same on I and Q cannot show a mirror, and then none is assumed.
    constexpr double tie = policy(0.01);
    return { ratio > 0 ? std::log2(ratio) - (d_orientations[orientation].mirrored ? tie : 0)
                       : -HUGE_VAL,
             errors };
}

void SyncWord::orient(const Sample* in, std::int64_t count, int orientation, Sample* out) const
{
    if (orientation == 0) {
        std::copy_n(in, count, out);
        return;
    }
    const Orientation own = d_orientations[orientation];
    const Sample* with_q = own.late ? in - 1 : in;
    for (std::int64_t n = 0; n < count; n++) {
        out[n] = own({ in[n].real(), with_q[n].imag() });
    }
}

} // namespace gr::costasqpsk::dsp
