#pragma once

#include "dsp/receiver/types/description.h"
#include "dsp/receiver/types/sighting.h"

#include <deque>

namespace gr::costasqpsk::dsp {

//! Symbol rates within which a signal is known again.
constexpr double same_signal = fitted(0.5);
//! Symbols within which two signals count as having begun together.
constexpr double same_start = policy(512.0);
//! A signal so far below another may well be its harmonic or its spur.
constexpr double far_stronger_db = policy(25.0);

//! Which of several signals is received. One on the hint displaces one that is not, and so does one
//! that is merely nearer, if both were there from the start. A far stronger one counts as nearer,
//! and in audio only strength counts. The neighbours of a channel that the user named are kept out
//! of its gaps. Where a channel is followed, nothing else is taken at all.
class ChannelChoice
{
public:
    explicit ChannelChoice(const SignalDescription& signal) : d_signal(signal) {}

    void note_start(const SyncState& start);
    void note_end(const SyncState& end);
    void exclude(double frequency);

    bool heard_named() const { return d_heard_named; }
    //! It is neither the named channel, which has been heard, nor the last signal going on.
    bool may_be_neighbour(double frequency) const;
    bool has_rivals(double frequency) const;
    //! Whether a transmission may begin there, by this time.
    Check check_place(const Sighting& sighting, double time) const;
    //! Whether it may displace the present signal, which has lasted so many symbols. Rough figures
    //! get the benefit of the doubt.
    Check check_rival(const Sighting& rival, const Sighting& present, double age) const;

private:
    double drift() const;
    Check check_channel(const Sighting& sighting, double time) const;
    Check check_excluded(double frequency) const;
    Check check_preference(const Sighting& rival, const Sighting& present, double age) const;

    const SignalDescription& d_signal;
    bool d_heard_named = false;
    SyncState d_first{};             // the start of the first transmission
    SyncState d_start{};             // and of the newest
    std::optional<SyncState> d_last; // the end of the last
    // Of the carrier within the transmissions, and their time.
    double d_moved = 0;
    double d_locked = 0;
    std::deque<double> d_excluded;
};

} // namespace gr::costasqpsk::dsp
