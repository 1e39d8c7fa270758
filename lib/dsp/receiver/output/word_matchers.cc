#include "word_matchers.h"

#include "dsp/core/compiler.h"

#include <algorithm>

namespace gr::costasqpsk::dsp {

void RailMatcher::Rails::add(bool bit_i, bool bit_q)
{
    i = i << 1 | (bit_i ? 1 : 0);
    q = q << 1 | (bit_q ? 1 : 0);
}

RailMatcher::RailMatcher(const std::string& bits, bool staggered)
    : d_symbols(static_cast<int>(bits.size() / 2)), d_staggered(staggered)
{
    for (std::size_t n = 0; n < bits.size(); n += 2) {
        d_word.add(bits[n] == '1', bits[n + 1] == '1');
    }
}

Sample RailMatcher::swapped(const Sample* symbol) const
{
    // In OQPSK the axis that comes late is then I, so it belongs to the next symbol.
    return { symbol[d_staggered ? -1 : 0].imag(), symbol->real() };
}

void RailMatcher::add(const Sample* symbol)
{
    d_plain.add(symbol->real() < 0, symbol->imag() < 0);
    d_swapped.add(swapped(symbol).real() < 0, swapped(symbol).imag() < 0);
}

Sample RailMatcher::orient(const Sample* symbol, const Orientation& orientation) const
{
    const Sample z = orientation.swapped ? swapped(symbol) : *symbol;
    return { z.real() * orientation.sign_i, z.imag() * orientation.sign_q };
}

RailMatcher::Orientation RailMatcher::match(Rails seen, bool swapped) const
{
    Orientation result{ swapped };
    const auto compare = [&](std::uint64_t difference, float& sign) {
        const int errors = count_ones(difference << (64 - d_symbols));
        sign = 2 * errors > d_symbols ? -1 : 1;
        result.errors += std::min(errors, d_symbols - errors);
    };
    compare(seen.i ^ d_word.i, result.sign_i);
    compare(seen.q ^ d_word.q, result.sign_q);
    return result;
}

RailMatcher::Orientation RailMatcher::best(const Orientation& present) const
{
    const Orientation plain = match(d_plain, false);
    const Orientation other = match(d_swapped, true);
    if (plain.errors != other.errors) {
        return plain.errors < other.errors ? plain : other;
    }
    // A word that is the same on I and Q cannot show a mirror, and a slip makes none.
    return plain.mirrored() == present.mirrored() ? plain : other;
}

RingMatcher::RingMatcher(const std::string& bits, const Modulation& modulation)
    : d_points(modulation.points.begin(), modulation.points.end()),
      d_bits_per_symbol(modulation.bits_per_symbol),
      d_symbols((static_cast<int>(bits.size()) + d_bits_per_symbol - 1) / d_bits_per_symbol)
{
    const std::string overhang(d_symbols * d_bits_per_symbol - bits.size(), '0');
    d_word = Bits(bits + overhang);
    d_mask = Bits(std::string(bits.size(), '1') + overhang);
    for (const bool mirrored : { false, true }) {
        for (int step = 0; step < modulation.symmetry; step++) {
            Reading reading{ { Sample(std::polar(1.0, step * modulation.sector())), mirrored },
                             {},
                             {} };
            for (const Sample& point : d_points) {
                reading.labels.push_back(nearest(orient(&point, reading.orientation)));
            }
            // BPSK is its own mirror image.
            const auto same = [&](const Reading& other) { return other.labels == reading.labels; };
            if (std::none_of(d_readings.begin(), d_readings.end(), same)) {
                d_readings.push_back(reading);
            }
        }
    }
}

std::size_t RingMatcher::nearest(Sample symbol) const
{
    const auto further = [symbol](Sample a, Sample b) {
        return (a.real() - b.real()) * symbol.real() + (a.imag() - b.imag()) * symbol.imag() < 0;
    };
    return std::max_element(d_points.begin(), d_points.end(), further) - d_points.begin();
}

void RingMatcher::add(const Sample* symbol)
{
    const std::size_t point = nearest(*symbol);
    for (Reading& reading : d_readings) {
        reading.seen = reading.seen << d_bits_per_symbol | Bits(reading.labels[point]);
    }
}

Sample RingMatcher::orient(const Sample* symbol, const Orientation& orientation)
{
    return (orientation.mirrored ? std::conj(*symbol) : *symbol) * orientation.turn;
}

RingMatcher::Orientation RingMatcher::best(const Orientation& present) const
{
    Orientation result{ 1, false, longest_word + 1 };
    for (const Reading& reading : d_readings) {
        const auto errors = static_cast<int>(((reading.seen ^ d_word) & d_mask).count());
        if (errors < result.errors ||
            (errors == result.errors && reading.orientation.mirrored == present.mirrored)) {
            result = reading.orientation;
            result.errors = errors;
        }
    }
    return result;
}

} // namespace gr::costasqpsk::dsp
