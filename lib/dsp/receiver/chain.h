#pragma once

#include "receiver.h"
#include "word/sync_word.h"

namespace gr::costasqpsk::dsp {

//! The loop that a receiver needs.
LoopSettings receivers_loop(const std::string& name,
                            const Modulation& modulation,
                            std::optional<double> loop_bw = {});

//! The receiver and the sync word on arrays. It gives what the blocks give, without a scheduler.
class Chain
{
public:
    //! Places count in symbols from the first that was ever given.
    struct Output {
        SampleQueue symbols;
        std::vector<Sample> uncorrected; // with the eye only. They may run ahead of the symbols
        std::vector<Delivery::Report> reports;
        std::vector<std::int64_t> words;
        std::vector<std::int64_t> marks;
    };

    //! marks: samples of the input, in order, whose nearest symbols are wanted.
    Chain(const SignalDescription& signal,
          double max_delay,
          const LoopSettings& loop,
          const std::optional<std::string>& word,
          const std::vector<std::int64_t>& marks);

    //! These two add to the output.
    void push(const Sample* samples, std::size_t count);
    void finish();
    const Output& output() const { return d_output; }
    void clear_output();

    Receiver& receiver() { return d_receiver; }

private:
    void draw_out();
    void take_delivery();
    void release_reports(std::int64_t end);

    CarrierLoop d_loop;
    Receiver d_receiver;
    std::unique_ptr<WordStage> d_word;
    bool d_keeps_uncorrected;
    std::deque<std::int64_t> d_marks;
    std::deque<Delivery::Report> d_reports; // whose symbols the sync word still holds
    Segment d_segment;
    Output d_output;
    std::int64_t d_received = 0; // symbols from the receiver
    std::int64_t d_given = 0;
};

} // namespace gr::costasqpsk::dsp
