#pragma once

#include "dsp/receiver/output/packetiser.h"
#include "retunable_receiver.h"

namespace gr::costasqpsk::dsp {

//! The loop that a receiver needs.
LoopSettings receivers_loop(const std::string& name,
                            const Modulation& modulation,
                            std::optional<double> loop_bw = {});

//! A loop for other settings. It keeps what the setters of one with these settings were told.
std::unique_ptr<CarrierLoop>
changed_loop(const CarrierLoop& loop, const LoopSettings& before, const LoopSettings& after);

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
        std::vector<LockRecord> locks; // that have ended
        std::vector<Packet> packets;
    };

    //! A sample of the input whose nearest symbol is wanted.
    struct Mark {
        std::int64_t sample;
        double retune; // symbol rates by which the radio's frequency changes there
    };

    //! The marks are in order.
    Chain(const SignalDescription& signal,
          double max_delay,
          const LoopSettings& loop,
          const std::optional<std::string>& word,
          std::vector<Mark> marks);

    //! Before any input.
    void make_packets(Packetiser packetiser) { d_packetiser.emplace(std::move(packetiser)); }
    //! These two add to the output.
    void push(const Sample* samples, std::size_t count);
    void finish();
    const Output& output() const { return d_output; }
    void clear_output();
    const std::optional<LockRecord>& open_lock() const { return d_locks.open(); }
    bool has_locked() const { return d_has_locked; }

    RetunableReceiver& receiver() { return d_receiver; }

private:
    std::int64_t pass_marks();
    void draw_out();
    void take_delivery();
    void release_reports(std::int64_t end);

    CarrierLoop d_loop;
    RetunableReceiver d_receiver;
    std::unique_ptr<WordStage> d_word;
    LockLog d_locks;
    std::optional<Packetiser> d_packetiser;
    bool d_keeps_uncorrected;
    bool d_has_locked = false;
    std::vector<Mark> d_marks;
    std::size_t d_marks_reached = 0;        // by the input
    std::size_t d_marks_placed = 0;         // in the output
    std::deque<Delivery::Report> d_reports; // whose symbols the sync word still holds
    Segment d_segment;
    Output d_output;
    std::int64_t d_pushed = 0;   // samples
    std::int64_t d_received = 0; // symbols from the receiver
    std::int64_t d_given = 0;
};

} // namespace gr::costasqpsk::dsp
