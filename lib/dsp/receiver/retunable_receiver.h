#pragma once

#include "receiver.h"

#include <memory>

namespace gr::costasqpsk::dsp {

//! A receiver for a radio that may be retuned, with the calls of a Stage. What a Receiver has
//! learnt is true of one band only, so each band gets its own, and their symbols are counted as one
//! stream.
class RetunableReceiver
{
public:
    RetunableReceiver(const SignalDescription& signal,
                      double max_delay,
                      CarrierLoop& loop,
                      const Allowance::Funds& funds = Allowance::Funds::in_advance());

    std::int64_t missing() const { return d_drawn_out.empty() ? d_receiver->missing() : 0; }
    void push(const Sample* in, std::size_t count);
    void finish();
    bool finished() const { return d_finished; }
    bool next(Segment& segment);

    //! From the next sample on, the radio is tuned so many symbol rates away.
    void retune(double step);
    //! A change ends the lock, as a retune does.
    void set_max_delay(double max_delay);
    void set_hint(double frequency);
    //! Whether the search, or the lock, can go on through that change of the hint.
    bool can_follow(double hint) const;

    //! Ends the lock and the search. next() then gives the last symbols, and begin() must follow.
    void draw_out();
    //! Searches for another signal from the next sample on. The loop may be another too.
    void begin(const SignalDescription& signal, double max_delay, CarrierLoop& loop);

    //! All but the samples of the last segment.
    const Delivery& delivery() const { return d_delivery; }
    std::optional<Diagnosis> diagnosis() const;
    Corrections corrections() const { return d_receiver->corrections(); }
    std::vector<float> take_eye();
    Trace& trace() { return d_trace; }

private:
    void start_again();
    void replace_receiver(const Receiver::Handover& handover);
    bool take(Delivery& delivery);

    SignalDescription d_signal;
    double d_max_delay;
    CarrierLoop* d_loop;
    Trace d_trace;
    std::unique_ptr<Receiver> d_receiver;
    std::int64_t d_origin = 0; // its first sample
    std::int64_t d_pushed = 0;
    double d_searched_hint; // what it has learnt of the band holds near this one
    bool d_finished = false;
    Delivery d_delivery;

    // Of the receivers before.
    std::deque<Delivery> d_drawn_out;
    std::optional<Diagnosis> d_diagnosis;
    std::vector<float> d_eye;
};

} // namespace gr::costasqpsk::dsp
