#include "sync_word.h"

#include "dsp/core/checks.h"
#include "dsp/core/limits.h"

#include <bitset>
#include <stdexcept>
#include <utility>

namespace gr::costasqpsk::dsp {
namespace {

// The chance of a false match at any one symbol, and at one where the word is due.
constexpr double false_anywhere = policy(1e-7);
constexpr double false_when_due = policy(1e-4);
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

//! What one bit adds to a score: the log of twice the probability that it is the word's. The
//! argument is the natural log of the odds for that.
float score_of_bit(float log_odds)
{
    constexpr int steps = policy(8);  // for each unit
    constexpr int reach = policy(80); // steps to each side, beyond which only outliers count
    static const auto table = [] {
        std::array<float, 2 * reach + 1> scores{};
        for (int n = -reach; n <= reach; n++) {
            const double chance = 1 / (1 + std::exp(-1.0 * n / steps));
            scores[n + reach] =
                static_cast<float>(1 + std::log2(outlier + (1 - 2 * outlier) * chance));
        }
        return scores;
    }();
    // The order of min and max makes NaN count against the word.
    const float place = std::min(2.0F * reach, std::max(0.0F, log_odds * steps + reach + 0.5F));
    return table[static_cast<int>(place)];
}

//! As '0' and '1'; empty unless the text is one number. `binary` counts if it has no prefix.
std::string bits_of(std::string text, bool binary)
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
    } else if (binary) {
        return has_only("01") ? text : "";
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
    const bool binary = word.find_first_not_of("01, ") == std::string::npos;
    std::string bits = bits_of(word.substr(0, comma), binary);
    if (comma != std::string::npos) {
        const std::string on_i = std::exchange(bits, "");
        const std::string on_q = bits_of(word.substr(comma + 1), binary);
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
    const auto length = static_cast<int>(bits.size());
    d_span = length * stride;
    d_symbols = (d_span + width - 1) / width;
    for (int n = 0; n < length; n++) {
        d_bits.push_back({ n * stride, bits[n] == '1' ? 1.0F : -1.0F });
    }
    d_oriented.resize(d_symbols + 1);
    d_soft.resize(d_span + width);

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
    for (int pair = 0; differential && pair < 1 << 2 * width; pair++) {
        d_screen.steps.push_back(d_demapper.code(pair >> width, pair % (1 << width)));
    }
    for (const Orientation& orientation : d_orientations) {
        d_screen.errors.push_back(screen_tables(orientation));
    }

    const int most = length / policy(4);
    d_tolerance = max_errors.value_or(
        std::min(most, tolerable_errors(length, false_anywhere / orientations())));
    in_range("max_errors", d_tolerance, 0, most);
    d_tolerance_when_due = std::max(d_tolerance, tolerable_errors(length, false_when_due));
    set_level(1, ample_esn0_db(modulation));
}

//! For each symbol of the word and each of the screen's keys, the fewest wrong bits that a point
//! with that key has in this orientation.
std::vector<kernels::WordScreen::Table>
SyncWord::screen_tables(const Orientation& orientation) const
{
    const int width = d_modulation->bits_per_symbol;
    const Sample origin(d_modulation->points[0]); // which steps are taken from
    std::vector<kernels::WordScreen::Table> tables(d_symbols);
    for (auto& table : tables) {
        table.fill(width);
    }
    for (const auto exact : d_modulation->points) {
        const Sample point(exact);
        const int code = d_demapper.code(d_demapper.point_of(orientation(origin)),
                                         d_demapper.point_of(orientation(point)));
        std::vector<std::uint8_t> wrong(d_symbols);
        for (const auto& [place, sign] : d_bits) {
            const bool is_one = (code >> (width - 1 - place % width) & 1) != 0;
            wrong[place / width] += is_one == (sign > 0) ? 0 : 1;
        }
        unsigned label = kernels::label_of(point, d_screen.width);
        label = d_screen.steps.empty() ? label : d_screen.steps[label];
        for (unsigned key = 0; key < 16; key++) {
            // With an earlier Q, the I is that of this label and the Q that of the last.
            const unsigned own = orientation.earlier_q ? (key & 2) | (key >> 2 & 1) : key;
            for (int n = 0; own % (1U << d_screen.width) == label && n < d_symbols; n++) {
                tables[n][key] = std::min(tables[n][key], wrong[n]);
            }
        }
    }
    return tables;
}

bool SyncWord::is_short() const { return bits() < shortest_sure_word; }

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

    // A bit scores its mutual information on average, which this formula gives within 0.02.
    const double information = 1 - std::exp(-fitted(1.28) * margin);
    d_expected_score = bits() * information * (d_demapper.differential() ? information : 1);

    // The screen passes a match whose hard decisions alone would score a little above nothing.
    constexpr double least_hard_score = fitted(2.0);
    const double wrong =
        outlier + std::erfc(std::sqrt(margin)) / (d_demapper.differential() ? 1 : 2);
    const double screened = std::min(bits(), d_symbols * d_screen.width);
    const double errors = (screened * std::log2(2 * (1 - wrong)) - least_hard_score) /
                          std::log2(std::max((1 - wrong) / wrong, 2.0));
    d_screen_tolerance = std::max(d_tolerance, d_fixed ? 0 : static_cast<int>(errors));
}

std::vector<kernels::WordScreen::Hit> SyncWord::screen(const Sample* first, int count) const
{
    std::vector<kernels::WordScreen::Hit> hits;
    kernels::find_hits(d_screen, first, count, d_screen_tolerance, hits);
    return hits;
}

SyncWord::Reading SyncWord::read(const Sample* first, int orientation) const
{
    orient(first - 1, d_symbols + 1, orientation, d_oriented.data());
    d_demapper.soften(&d_oriented[1], d_symbols, d_gain, d_soft.data());

    // A word that is the same on I and Q cannot show a mirror, and then none is assumed.
    constexpr float tie = policy(0.01F);
    float score = d_orientations[orientation].mirrored ? -tie : 0;
    int errors = 0;
    for (const auto& [place, sign] : d_bits) {
        const float agreement = d_soft[place] * sign;
        errors += agreement > 0 ? 0 : 1;
        score += score_of_bit(agreement * d_to_log_ratio);
    }
    return { score, errors };
}

void SyncWord::orient(const Sample* in, std::int64_t count, int orientation, Sample* out) const
{
    if (orientation == 0) {
        std::copy_n(in, count, out);
        return;
    }
    const Orientation own = d_orientations[orientation];
    const Sample* with_q = own.earlier_q ? in - 1 : in;
    for (std::int64_t n = 0; n < count; n++) {
        out[n] = own({ in[n].real(), with_q[n].imag() });
    }
}

} // namespace gr::costasqpsk::dsp
