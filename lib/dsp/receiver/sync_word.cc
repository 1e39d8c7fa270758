#include "sync_word.h"

#include "dsp/core/checks.h"

#include <algorithm>
#include <bitset>
#include <stdexcept>

namespace gr::costasqpsk::dsp {
namespace {

constexpr int register_bits = 64;

//! The most bit errors with which random data, in any of the eight orientations, passes for
//! the word with no more than this chance.
int tolerable_errors(int bits, double chance)
{
    double ways = 1;
    double total = 1;
    for (int errors = 0;; errors++) {
        ways *= (bits - errors) / (errors + 1.0);
        total += ways;
        if (8 * std::ldexp(total, -bits) > chance) {
            return errors;
        }
    }
}

//! As '0' and '1'; empty unless the text is one hexadecimal number.
std::string bits_of(std::string text)
{
    text.erase(0, text.find_first_not_of(' '));
    text.erase(text.find_last_not_of(' ') + 1);
    if (text.rfind("0x", 0) == 0 || text.rfind("0X", 0) == 0) {
        text.erase(0, 2);
    }
    std::string bits;
    if (text.find_first_not_of("0123456789abcdefABCDEF") == std::string::npos) {
        for (const char digit : text) {
            bits += std::bitset<4>(std::stoul(std::string(1, digit), nullptr, 16)).to_string();
        }
    }
    return bits;
}

//! Empty if the word is malformed.
std::string interleaved_bits(const std::string& word)
{
    const std::size_t comma = word.find(',');
    std::string first = bits_of(word.substr(0, comma));
    if (comma == std::string::npos) {
        return first;
    }
    const std::string second = bits_of(word.substr(comma + 1));
    std::string bits;
    for (std::size_t n = 0; first.size() == second.size() && n < first.size(); n++) {
        bits += { first[n], second[n] };
    }
    return bits;
}

void shift_in(std::uint64_t& rail, bool bit) { rail = rail << 1 | (bit ? 1 : 0); }

} // namespace

SyncWord::SyncWord(const std::string& word, std::optional<int> max_errors, bool staggered)
    : Stage(1), d_staggered(staggered)
{
    parse(word);
    const int bits = 2 * d_symbols;
    d_max_errors = max_errors.value_or(tolerable_errors(bits, 1e-7));
    const int most = bits / 4;
    in_range("max_errors", d_max_errors, 0, most);
    d_max_errors_when_due = std::max(d_max_errors, tolerable_errors(bits, 1e-3));
}

void SyncWord::parse(const std::string& word)
{
    const std::string bits = interleaved_bits(word);
    d_symbols = static_cast<int>(bits.size() / 2);
    if (d_symbols < 12 || d_symbols > register_bits) {
        throw std::invalid_argument(
            "sync word must be 6 to 32 hexadecimal digits, such as 1ACFFC1D, or as many in "
            "two equal parts for I and Q with a comma between; got '" +
            word + "'");
    }
    for (std::size_t n = 0; n < bits.size(); n += 2) {
        shift_in(d_word.i, bits[n] == '1');
        shift_in(d_word.q, bits[n + 1] == '1');
    }
}

Sample SyncWord::swapped(std::int64_t index)
{
    // In OQPSK the axis that comes late is then I, so it belongs to the next symbol.
    return { input(d_staggered ? index - 1 : index)->imag(), input(index)->real() };
}

SyncWord::Orientation SyncWord::match(Rails seen, bool swapped) const
{
    Orientation result{ swapped };
    const auto compare = [&](std::uint64_t difference, float& sign) {
        const auto errors = static_cast<int>(
            std::bitset<register_bits>(difference << (register_bits - d_symbols)).count());
        sign = 2 * errors > d_symbols ? -1 : 1;
        result.errors += std::min(errors, d_symbols - errors);
    };
    compare(seen.i ^ d_word.i, result.sign_i);
    compare(seen.q ^ d_word.q, result.sign_q);
    return result;
}

SyncWord::Orientation SyncWord::best_match() const
{
    const Orientation plain = match(d_plain, false);
    const Orientation other = match(d_swapped, true);
    if (plain.errors != other.errors) {
        return plain.errors < other.errors ? plain : other;
    }
    // A word that is the same on I and Q cannot show a mirror, and a slip makes none.
    return plain.mirrored() == d_orientation.mirrored() ? plain : other;
}

void SyncWord::make(Segment& segment)
{
    segment.first_input = static_cast<double>(d_position);
    segment.samples.resize(std::min(hop, length() - d_position));
    for (std::size_t n = 0; n < segment.samples.size(); n++, d_position++) {
        for (; d_read < d_position + d_symbols; d_read++) {
            shift_in(d_plain.i, input(d_read)->real() < 0);
            shift_in(d_plain.q, input(d_read)->imag() < 0);
            shift_in(d_swapped.i, swapped(d_read).real() < 0);
            shift_in(d_swapped.q, swapped(d_read).imag() < 0);
        }
        const Orientation found = best_match();
        const bool due = d_spacing > 0 && d_position == d_last_word + d_spacing;
        if (d_read <= length() && found.errors <= (due ? d_max_errors_when_due : d_max_errors)) {
            d_orientation = found;
            d_spacing = d_last_word < 0 ? 0 : d_position - d_last_word;
            d_last_word = d_position;
            segment.marks.push_back({ n, static_cast<double>(found.errors) });
        }
        const Sample z = d_orientation.swapped ? swapped(d_position) : *input(d_position);
        segment.samples[n] = { z.real() * d_orientation.sign_i, z.imag() * d_orientation.sign_q };
    }
    discard_before(d_position - 1);
}

} // namespace gr::costasqpsk::dsp
