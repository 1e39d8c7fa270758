#pragma once

#include "dsp/core/limits.h"
#include "frame_synchroniser.h"

namespace gr::costasqpsk::dsp {

//! Symbols in a row that were received alike.
struct SymbolSpan {
    std::int64_t first;
    std::int64_t count;
    double start; // in samples of the input
    double step;  // samples for each symbol
    double frequency;
    double esn0_db;
    bool locked;

    std::int64_t end() const { return first + count; }
    double time_of(std::int64_t symbol) const
    {
        return start + static_cast<double>(symbol - first) * step;
    }
};

//! The bits after one sync word.
struct DataFrame {
    // The word's first symbol: in samples of the input, and in the output.
    double start = 0;
    std::int64_t first_symbol = 0;
    // The means over the word and the frame. The frequency is in symbol rates.
    double frequency = 0;
    double esn0_db = 0;
    int word_errors = 0;
    std::vector<std::uint8_t> bytes; // the first bit highest; zeros fill up the last
    std::vector<float> soft;         // one for each bit, if wanted
};

//! Cuts a frame of a stated length from the bits after each sync word. Frames may overlap.
//!
//! A frame is given once its last bit has come. One that the signal did not last through is not
//! given, since its bits would be noise. A short break in the lock is left for a code to mend.
class Framer
{
public:
    static constexpr int most_bits = policy(1 << 20);

    //! `word_bits` is the bits from a word's first to its frame's first.
    Framer(int frame_bits, int word_bits, int bits_per_symbol)
        : d_frame_bits(frame_bits), d_word_bits(word_bits), d_width(bits_per_symbol)
    {
    }

    //! The length of a word with its frame.
    std::int64_t symbols() const { return (d_word_bits + d_frame_bits + d_width - 1) / d_width; }

    //! Each word must come before the span that holds its first symbol.
    void begin(const FrameSynchroniser::Word& word) { d_words.push_back(word); }

    //! Takes the next span with its bits, and soft bits or none. Appends the frames that it
    //! completes.
    void add(const SymbolSpan& span,
             const std::vector<std::uint8_t>& bits,
             const std::vector<float>& soft,
             std::vector<DataFrame>& frames)
    {
        d_spans.push_back(span);
        d_bits.insert(d_bits.end(), bits.begin(), bits.end());
        d_soft.insert(d_soft.end(), soft.begin(), soft.end());
        for (; !d_words.empty() && d_words[0].place + symbols() <= span.end();
             d_words.pop_front()) {
            cut(d_words[0], frames);
        }
        const std::int64_t needed = d_words.empty() ? span.end() : d_words[0].place;
        std::int64_t stale = 0;
        for (; !d_spans.empty() && d_spans[0].end() <= needed; d_spans.pop_front()) {
            stale += d_spans[0].count * d_width;
        }
        d_bits.erase(d_bits.begin(), d_bits.begin() + stale);
        d_soft.erase(d_soft.begin(), d_soft.begin() + (d_soft.empty() ? 0 : stale));
    }

private:
    void cut(const FrameSynchroniser::Word& word, std::vector<DataFrame>& frames) const
    {
        DataFrame frame{ 0, word.place, 0, 0, word.errors, {}, {} };
        double in_lock = 0; // symbols
        std::int64_t last_in_lock = 0;
        for (const SymbolSpan& span : d_spans) {
            frame.start = span.first <= word.place ? span.time_of(word.place) : frame.start;
            const auto shared = static_cast<double>(std::min(span.end(), word.place + symbols()) -
                                                    std::max(span.first, word.place));
            if (span.locked && shared > 0) {
                in_lock += shared;
                last_in_lock = span.end();
                frame.frequency += (span.frequency - frame.frequency) * shared / in_lock;
                frame.esn0_db += (span.esn0_db - frame.esn0_db) * shared / in_lock;
            }
        }
        constexpr double least_in_lock = policy(0.9); // share of the symbols
        constexpr int end_error = policy(24);         // symbols by which a weak lock may end early
        if (in_lock < least_in_lock * static_cast<double>(symbols()) ||
            last_in_lock + end_error < word.place + symbols()) {
            return;
        }
        const std::int64_t first = (word.place - d_spans[0].first) * d_width + d_word_bits;
        frame.bytes.resize((d_frame_bits + 7) / 8);
        for (int n = 0; n < d_frame_bits; n++) {
            frame.bytes[n / 8] |= d_bits[first + n] << (7 - n % 8);
        }
        if (!d_soft.empty()) {
            frame.soft.assign(d_soft.begin() + first, d_soft.begin() + first + d_frame_bits);
        }
        frames.push_back(std::move(frame));
    }

    int d_frame_bits;
    int d_word_bits;
    int d_width;
    std::deque<FrameSynchroniser::Word> d_words; // whose frames are not complete
    // From the span that holds the first of those words.
    std::deque<SymbolSpan> d_spans;
    std::vector<std::uint8_t> d_bits;
    std::vector<float> d_soft;
};

} // namespace gr::costasqpsk::dsp
