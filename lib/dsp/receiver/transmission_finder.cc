#include "transmission_finder.h"

namespace gr::costasqpsk::dsp {
namespace {

constexpr double same_carrier = fitted(0.02); // symbol rates
// In symbols.
constexpr double earlier_by = policy(16.0);
constexpr double filters_reach = policy(8.0);
// Two signals may seem to overlap by this much, since their edges are blurred. The second is over
// Es/N0: four times what bench/air.py allows one edge.
constexpr double least_overlap = fitted(8.0);
constexpr double weak_overlap = fitted(100.0);
constexpr double greatest_overlap = derived(least_overlap + 4 * weak_overlap); // at -6 dB

} // namespace

TransmissionFinder::TransmissionFinder(Demodulator::Tools& tools,
                                       const CarrierLoop& loop,
                                       const SymbolStream& stream,
                                       double hold,
                                       const Allowance::Funds& funds,
                                       Trace& trace)
    : d_signal(tools.signal),
      d_history(tools.filter.history()),
      d_tones(tools.tones),
      d_stream(stream),
      d_trace(trace),
      d_allowance(d_history, funds),
      d_search(tools.filter, tools.signal, hold, d_allowance, trace),
      d_choice(tools.signal),
      d_backward(tools, loop)
{
}

std::optional<Arrival> TransmissionFinder::find_next()
{
    while (true) {
        if (std::optional<Arrival> arrival = find_earliest()) {
            return arrival;
        }
        const std::optional<double> failure = d_search.take_failure();
        if (!failure || !removes_tone(*failure)) {
            return std::nullopt;
        }
        // A tone has been taken out, which may have hidden a signal.
        const double again = d_history.end_time() - 2 * ToneSearch::reach;
        d_search.restart(std::max(d_stream.frontier(), again), *failure);
    }
}

//! Where a try has failed.
bool TransmissionFinder::removes_tone(double frequency)
{
    const Allowance::Purpose purpose{ frequency };
    return !d_allowance.check(purpose, ToneSearch::reach) &&
           d_allowance.spend(purpose, [&] { return d_tones.after_failure(frequency); });
}

std::optional<Arrival> TransmissionFinder::find_earliest()
{
    std::optional<Arrival> found;
    const auto takes = [&](const Acquisition& acquisition) {
        Outcome<Arrival> arrival = admit(acquisition);
        const bool compared = arrival && found;
        if (!accepts(acquisition,
                     compared ? need_above(
                                    "earlier_start", found->start() - arrival->start(), earlier_by)
                              : arrival.refusal())) {
            return false;
        }
        found = std::move(*arrival);
        return true;
    };
    const Search::Request request{ d_stream.frontier(),
                                   d_last ? std::optional(d_last->sync.frequency) : std::nullopt,
                                   d_noise_power,
                                   [this](const Sighting& one) {
                                       return d_choice.check_place(one, d_history.end_time());
                                   },
                                   takes };
    bool more = d_search.run(request, INFINITY);
    // A weaker transmission before this one may not have had its turn.
    while (more && found) {
        more = d_search.look_back(request, found->start(), found->before != EndCause::silence);
    }
    return found;
}

//! For an acquisition that no other transmission is in the way of.
Outcome<Arrival> TransmissionFinder::admit(Acquisition acquisition)
{
    const double frequency = acquisition.sync.frequency;
    if (d_last && std::abs(frequency - d_last->sync.frequency) < same_carrier) {
        acquisition.last_noise_power = d_noise_power;
        // A carrier that wanders would slip again before a narrow loop had learnt that.
        if (acquisition.sync.time - d_last->sync.time < same_start) {
            acquisition.least_loop_bw = d_last->loop_bw;
        }
    }

    if (const Check refusal =
            d_choice.check_place(Sighting::of(acquisition.sync), d_history.end_time())) {
        return *refusal;
    }
    Outcome<Arrival> arrival = d_backward.run(acquisition, d_stream.frontier());
    if (!arrival) {
        return arrival;
    }
    if (d_last && arrival->before == EndCause::limit && d_choice.may_be_neighbour(frequency)) {
        if (const Check refusal = check_overlap(acquisition, *d_last)) {
            d_choice.exclude(frequency);
            return *refusal;
        }
    }
    if (const auto turned = d_stream.in_old_rotation(acquisition, arrival->track.at(0).sync)) {
        return d_backward.run(*turned, d_stream.frontier());
    }
    return arrival;
}

//! A neighbour began before the last signal ended. One that takes its place, as after a retune that
//! no tag tells of, did not.
Check TransmissionFinder::check_overlap(const Acquisition& acquisition, const Track::SyncPoint& end)
{
    const double blur =
        least_overlap + weak_overlap / from_db(std::min(acquisition.esn0_db, end.esn0_db));
    const Outcome<Arrival> arrival = d_backward.run(acquisition, end.sync.time - blur - blur);
    return arrival ? need_at_most("neighbour_overlap", end.sync.time - arrival->start(), blur)
                   : passed;
}

//! ChannelChoice says where a rival may lie. One on the hint may begin at any time, and another
//! only together with the present one.
std::optional<Arrival>
TransmissionFinder::find_rival(double start, const SyncState& latest, bool ended)
{
    const auto check = [&](const Sighting& rival) {
        return d_choice.check_rival(rival, Sighting::of(latest), latest.time - start);
    };
    std::optional<Arrival> found;
    const auto takes = [&](const Acquisition& acquisition) {
        const double frequency = acquisition.sync.frequency;
        const Check unwanted = check(Sighting::of(acquisition.sync));
        Outcome<Arrival> arrival =
            unwanted ? *unwanted : d_backward.run(acquisition, d_stream.frontier());
        const double in_time = d_signal.covers_hint(frequency)
                                   ? latest.time
                                   : std::max(start, d_stream.frontier()) + same_start;
        const Check late =
            arrival ? need_at_most("rival_lateness", arrival->start() - in_time, 0) : passed;
        if (!accepts(acquisition, arrival ? late : arrival.refusal())) {
            d_successor_heard = ended && late && d_signal.covers_hint(frequency);
            return d_successor_heard;
        }
        found = std::move(*arrival);
        return true;
    };
    const Search::Request request{ d_stream.frontier(), std::nullopt, 0, check, takes };
    const bool settled = ended && d_search.suspicion().value_or(INFINITY) > latest.time;
    if (!d_successor_heard) {
        d_search.run(request, settled ? latest.time : INFINITY);
    }
    if (!found) {
        return found;
    }
    const double winner = found->acquisition.sync.frequency;
    const Refusal why{ "displaced",
                       d_signal.distance(latest.frequency),
                       d_signal.distance(winner) };
    d_trace.add({ "admit", "drop", { start, latest.time }, latest.frequency, why, NAN, winner });
    if (d_signal.named) {
        d_choice.exclude(latest.frequency);
    }
    return found;
}

bool TransmissionFinder::accepts(const Acquisition& acquisition, const Check& refusal)
{
    return d_trace.accepts(
        "admit", acquisition.window(), acquisition.sync.frequency, refusal, acquisition.esn0_db);
}

void TransmissionFinder::note_start(const Arrival& arrival)
{
    d_choice.note_start(arrival.acquisition.sync);
    d_search.restart(arrival.start(), arrival.acquisition.sync.frequency);
}

void TransmissionFinder::note_end(const Track::SyncPoint& end, double noise_power)
{
    d_last = end;
    d_noise_power = noise_power;
    d_successor_heard = false;
    d_choice.note_end(end.sync);
    d_search.restart(d_stream.frontier(), end.sync.frequency);
}

double TransmissionFinder::reach(double flushed) const
{
    return d_choice.heard_named() ? flushed + 2 * greatest_overlap : filters_reach;
}

} // namespace gr::costasqpsk::dsp
