// A step of the receiver that looks ahead in its input and works in fixed segments.
#pragma once

#include "dsp/core/sample_queue.h"

#include <vector>

namespace gr::costasqpsk::dsp {

//! One piece of a stage's output, with its place in the input.
struct Segment {
    std::vector<Sample> samples;
    double first_input = 0; // where in the input the first sample lies
    double input_step = 1;  // input samples for each sample here

    //! The index of the sample nearest to this input sample, and 0 for any before the first.
    std::int64_t index_of(std::int64_t input) const
    {
        return std::max(0LL, std::llround((static_cast<double>(input) - first_input) / input_step));
    }
};

//! The input side of the Receiver, which must see some input beyond what it gives out.
//!
//! Input is pushed in pieces of any length and held. A segment is made only once all the input that
//! it reads has come, so the output does not depend on how the input was cut. The input reads as
//! zeros before its start and after its end.
class Stage
{
public:
    virtual ~Stage() = default;

    //! How many more input samples the next segment needs.
    std::int64_t missing() const { return std::max<std::int64_t>(0, needed() - stored_end()); }
    void push(const Sample* in, std::size_t count);
    //! No more input will come; what is held can now be drawn out.
    void finish() { d_finished = true; }
    bool finished() const { return d_finished; }
    //! False if there is no segment, for want of input or because all is out.
    bool next(Segment& segment);

protected:
    //! `history` is how many samples before the start the stage reads.
    explicit Stage(std::int64_t history) : d_first(-history)
    {
        std::fill_n(d_buffer.grow(history), history, Sample{});
    }

    //! One past the last input that the next segment reads.
    virtual std::int64_t needed() const = 0;
    //! Whether the segments so far cover an input of this length.
    virtual bool covered(std::int64_t length) const = 0;
    virtual void make(Segment& segment) = 0;

    Sample* input(std::int64_t index) { return d_buffer.data() + (index - d_first); }
    //! The samples pushed so far. make() sees less than needed() only at the end.
    std::int64_t length() const { return d_length; }
    void discard_before(std::int64_t index);

private:
    std::int64_t stored_end() const { return d_first + static_cast<std::int64_t>(d_buffer.size()); }

    SampleQueue d_buffer;
    std::int64_t d_first;
    std::int64_t d_length = 0;
    bool d_finished = false;
};

} // namespace gr::costasqpsk::dsp
