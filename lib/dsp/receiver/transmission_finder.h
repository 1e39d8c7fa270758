#pragma once

#include "channel_choice.h"
#include "dsp/receiver/acquire/search.h"
#include "dsp/receiver/demod/backward_pass.h"
#include "dsp/receiver/output/symbol_stream.h"

namespace gr::costasqpsk::dsp {

//! Finds the transmission that is to be received next, from its first symbol. The search offers
//! acquisitions, and the trace's stage "admit" has the verdict on each.
class TransmissionFinder
{
public:
    //! hold is how far back the history reaches, in symbols.
    TransmissionFinder(Demodulator::Tools& tools,
                       const CarrierLoop& loop,
                       const SymbolStream& stream,
                       double hold,
                       const Allowance::Funds& funds,
                       Trace& trace);

    //! While none is being received: the earliest after the stream's frontier.
    std::optional<Arrival> find_next();
    //! One that displaces the present one, which began at start and has got so far.
    std::optional<Arrival> find_rival(double start, const SyncState& latest, bool ended);
    //! The present one has ended, and the next has begun on the hint. No rival need be waited for.
    bool successor_heard() const { return d_successor_heard; }
    void note_start(const Arrival& arrival);
    //! The stream has taken all of the present one.
    void note_end(const Track::SyncPoint& end, double noise_power);

    //! Where the last transmission ended.
    const std::optional<Track::SyncPoint>& last() const { return d_last; }
    //! Symbols before the stream's frontier that it may still read, if so many may have been
    //! flushed out after a transmission.
    double reach(double flushed) const;
    Allowance::Funds funds() const { return d_allowance.funds(); }
    //! Whether a signal at this frequency may be displaced.
    bool has_rivals(double frequency) const { return d_choice.has_rivals(frequency); }
    const Search& search() const { return d_search; }

private:
    std::optional<Arrival> find_earliest();
    bool removes_tone(double frequency);
    Outcome<Arrival> admit(Acquisition acquisition);
    Check check_overlap(const Acquisition& acquisition, const Track::SyncPoint& end);
    bool accepts(const Acquisition& acquisition, const Check& refusal);

    const SignalDescription& d_signal;
    const SpectrumHistory& d_history;
    ToneSearch& d_tones;
    const SymbolStream& d_stream;
    Trace& d_trace;
    Allowance d_allowance;
    Search d_search;
    ChannelChoice d_choice;
    BackwardPass d_backward;
    std::optional<Track::SyncPoint> d_last;
    double d_noise_power = 0; // during that one
    bool d_successor_heard = false;
};

} // namespace gr::costasqpsk::dsp
