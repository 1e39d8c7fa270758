#pragma once

#include "dsp/receiver/output/corrections.h"
#include "dsp/receiver/output/eye_tap.h"
#include "transmission_finder.h"

namespace gr::costasqpsk::dsp {

//! A receiver for bursts and steady signals: from samples to one symbol for each symbol period.
//!
//!     samples ─► SpectrumHistory ─► TransmissionFinder ─► Demodulator ─► SymbolStream ─► symbols
//!                clean and store    search, and go back   track to       fill the gaps
//!                                   to the first symbol   the last
//!
//! Its output lags its input by up to max_delay symbols. That lets it search on a long window of a
//! weak signal, and still give that signal from its first symbol. next() takes one block of input
//! through the diagram. All decisions fall at the ends of blocks, so the output does not depend on
//! how the input is cut.
class Receiver
{
public:
    //! Bounds on the delay, in symbols.
    static double least_delay(double samples_per_symbol, double rolloff);
    static double usual_delay(double samples_per_symbol, double rolloff);

    //! What a finished receiver leaves to one that gets the samples after its own.
    struct Handover {
        SymbolStream::Origin origin;
        CorrectionLog log;
        Allowance::Funds funds = Allowance::Funds::full();
    };

    //! The loop tracks the carrier, and its settings may change at any time. The loop and the trace
    //! must outlive the receiver.
    Receiver(const SignalDescription& signal,
             double max_delay,
             CarrierLoop& loop,
             Trace& trace,
             const Handover& before);
    Receiver(const Receiver&) = delete;
    Receiver& operator=(const Receiver&) = delete;

    void set_hint(double frequency) { d_tools.signal.hint = frequency; }

    //! How many more samples the next segment needs.
    std::int64_t missing() const;
    //! Takes samples in pieces of any length. The input reads as zeros before its start.
    void push(const Sample* samples, std::size_t count)
    {
        d_input.append(samples, count);
        d_length += static_cast<std::int64_t>(count);
    }
    //! No more input will come. The trace gives this reason for the end of an open lock.
    void finish(const char* reason) { d_why_finished = reason; }
    bool finished() const { return d_why_finished != nullptr; }
    //! False if there is no segment, for want of input or because all is out. One may be empty.
    bool next(Segment& segment);

    //! What is known of the last segment, without its samples.
    const Delivery& delivery() const { return d_delivery; }
    Corrections corrections() const { return d_log.totals(d_history); }
    std::vector<float> take_eye() { return d_eye.take(); }
    Handover handover() const
    {
        return { d_stream.origin_at(d_history.end_time()),
                 d_log.with_input_of(d_history),
                 d_finder.funds() };
    }

private:
    struct Transmission {
        Transmission(DemodulatorTools& tools, Arrival arrival)
            : acquisition(arrival.acquisition),
              start(arrival.start()),
              demodulator(tools, acquisition, Demodulator::forwards, std::move(arrival.track))
        {
        }

        Acquisition acquisition;
        double start;
        Demodulator demodulator;
        bool open =
            false; // its first symbols are in the stream, so a rival cannot displace them all
    };

    bool begin(std::optional<Arrival> arrival);
    bool follow(Transmission& current);

    DemodulatorTools d_tools;
    SpectrumHistory& d_history = d_tools.history;
    double d_hold; // symbols that may be held back
    std::deque<Delivery> d_waiting;
    SymbolStream d_stream;
    TransmissionFinder d_finder;
    EyeTap d_eye;
    std::optional<Transmission> d_current; // without one, the receiver is searching
    CorrectionLog d_log;
    Delivery d_delivery;
    SampleQueue d_input;       // from the overhang before the next block
    std::int64_t d_length = 0; // samples pushed
    const char* d_why_finished = nullptr;
};

} // namespace gr::costasqpsk::dsp
