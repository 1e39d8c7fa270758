#pragma once

#include "sync_word.h"

#include <deque>

namespace gr::costasqpsk::dsp {

//! Has the calls of a WordStage, for a stream whose modulation may change. Each part of the stream
//! has a stage of its own.
class WordStages
{
public:
    explicit WordStages(std::unique_ptr<WordStage> first)
    {
        d_parts.push_back({ std::move(first), 0 });
    }

    //! This one takes over from the next symbol.
    void change(std::unique_ptr<WordStage> stage)
    {
        newest().finish();
        d_parts.push_back({ std::move(stage), d_pushed });
    }

    std::int64_t missing() const { return d_parts.size() > 1 ? 0 : newest().missing(); }
    void push(const Sample* in, std::size_t count)
    {
        newest().push(in, count);
        d_pushed += static_cast<std::int64_t>(count);
    }
    void note_lock(std::int64_t position) { newest().note_lock(position - d_parts.back().origin); }
    void finish() { newest().finish(); }
    bool finished() const { return newest().finished(); }

    bool next(Segment& segment)
    {
        while (!d_parts.front().stage->next(segment)) {
            if (d_parts.size() == 1) {
                return false;
            }
            d_parts.pop_front();
        }
        segment.first_input += static_cast<double>(d_parts.front().origin);
        return true;
    }

private:
    struct Part {
        std::unique_ptr<WordStage> stage;
        std::int64_t origin; // its first symbol
    };

    WordStage& newest() const { return *d_parts.back().stage; }

    std::deque<Part> d_parts;
    std::int64_t d_pushed = 0;
};

} // namespace gr::costasqpsk::dsp
