#include "channel_choice.h"

#include "dsp/core/products.h"

namespace gr::costasqpsk::dsp {
namespace {

constexpr std::size_t most_excluded = policy(16);
constexpr double young =
    policy(8192.0); // symbols of a transmission, in which a nearer one may displace it
// In symbol rates.
constexpr double least_spacing = fitted(0.8); // of two signals that are on together
constexpr double nearer_by = policy(0.25);
constexpr double candidates_error = fitted(0.25);

constexpr double least_drift = policy(0.01); // less may be the noise of a short burst's loop
constexpr double drift_margin = policy(3.0); // a pass's Doppler rate peaks at some times its mean

constexpr double plainly_stronger_db = policy(2.0);
constexpr double candidates_error_db = policy(3.0); // a mean of logs reads a comb of lines low

} // namespace

void ChannelChoice::note_start(const SyncState& start)
{
    d_heard_named = d_heard_named || (d_signal.named && d_signal.covers_hint(start.frequency));
    d_first = d_last ? d_first : start; // until one has ended, a rival may take its place
    d_start = start;
}

void ChannelChoice::note_end(const SyncState& end)
{
    d_last = end;
    d_moved += end.frequency - d_start.frequency;
    d_locked += end.time - d_start.time;
}

//! It must show both within the transmissions and across them, which the scatter of several senders
//! does not.
double ChannelChoice::drift() const
{
    if (!d_last || std::abs(d_moved) < least_drift) {
        return 0;
    }
    return std::min(std::abs(d_moved) / std::max(d_locked, 1.0),
                    std::abs(d_last->frequency - d_first.frequency) /
                        std::max(d_last->time - d_first.time, 1.0));
}

bool ChannelChoice::has_rivals(double frequency) const
{
    return !d_signal.covers_hint(frequency) && !(d_signal.follows && (d_signal.named || d_last));
}

Check ChannelChoice::check_place(const Sighting& sighting, double time) const
{
    return first_refusal({ check_channel(sighting, time), check_excluded(sighting.frequency) });
}

//! A carrier that has been drifting is sought ever more widely while it is silent.
Check ChannelChoice::check_channel(const Sighting& sighting, double time) const
{
    if (!d_signal.follows || (!d_signal.named && !d_last)) {
        return passed;
    }
    const double last = d_last ? d_last->frequency : d_signal.hint;
    double apart = std::abs(sighting.frequency - last);
    double reach =
        std::max(same_signal, d_signal.cover()) + (sighting.rough ? candidates_error : 0);
    if (d_signal.named && d_signal.distance(last) < same_signal) {
        apart = std::min(apart, d_signal.distance(sighting.frequency));
    }
    reach += d_last ? drift_margin * drift() * (time - d_last->time) : 0;
    return need_at_most("other_channel", apart, reach);
}

void ChannelChoice::exclude(double frequency)
{
    d_excluded.push_back(frequency);
    if (d_excluded.size() > most_excluded) {
        d_excluded.pop_front();
    }
}

bool ChannelChoice::may_be_neighbour(double frequency) const
{
    return d_heard_named && !d_signal.covers_hint(frequency) && d_last &&
           std::abs(frequency - d_last->frequency) > same_signal;
}

Check ChannelChoice::check_excluded(double frequency) const
{
    if (d_signal.covers_hint(frequency) ||
        (d_last && std::abs(frequency - d_last->frequency) < same_signal)) {
        return passed;
    }
    double nearest = INFINITY;
    for (const double excluded : d_excluded) {
        nearest = std::min(nearest, std::abs(frequency - excluded));
    }
    return need_at_least("excluded", nearest, same_signal);
}

Check ChannelChoice::check_rival(const Sighting& rival, const Sighting& present, double age) const
{
    return first_refusal({
        need_above("rival_spacing", std::abs(rival.frequency - present.frequency), least_spacing),
        check_preference(rival, present, age),
        check_excluded(rival.frequency),
    });
}

Check ChannelChoice::check_preference(const Sighting& rival,
                                      const Sighting& present,
                                      double age) const
{
    const double stronger_db =
        to_db(rival.power / present.power) + (rival.rough ? candidates_error_db : 0);
    const bool far_apart = std::abs(stronger_db) > far_stronger_db && !d_signal.named &&
                           !d_signal.covers_hint(rival.frequency);
    if (age < young && (far_apart || !d_signal.prefers_hint)) {
        return need_above("rival_strength",
                          stronger_db,
                          d_signal.prefers_hint ? far_stronger_db : plainly_stronger_db);
    }
    const double slack = rival.rough ? candidates_error : 0;
    const double nearer = d_signal.distance(present.frequency) + slack - nearer_by;
    return need_below("rival_distance",
                      d_signal.distance(rival.frequency),
                      age < young ? nearer : std::min(nearer, d_signal.cover() + slack));
}

} // namespace gr::costasqpsk::dsp
