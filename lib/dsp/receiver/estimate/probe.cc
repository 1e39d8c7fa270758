#include "probe.h"

#include "evidence.h"

namespace gr::costasqpsk::dsp {
namespace {

// In log likelihood.
constexpr double clear_lead = 4;     // over another modulation
constexpr double sure_alias = 8;     // over the next
constexpr double likely_alias = 4.5; // at the last chance
constexpr double usual_misfit = 18;  // of a band
constexpr double sure_clock = 20;    // no staggered signal gives this score
constexpr double shortest_part = 48; // symbols
constexpr double longest_divided = 1200;
constexpr std::size_t enough_to_compare = 4096; // symbols

//! How far apart the carriers are on which a modulation that turns by itself, and one that does
//! not, give the same symbols. 0 if this one has no such twin.
double twin_spacing(const Modulation& own)
{
    for (const Modulation& other : modulations()) {
        const double apart = std::abs(other.turn_per_symbol - own.turn_per_symbol) / (2 * pi);
        if (apart > 0 && !own.staggered && other.points == own.points) {
            return apart;
        }
    }
    return 0;
}

//! The squared signal of a long window is padded by half, and the fourth power of a short one
//! to twice its length. Both have up to six samples a symbol.
std::size_t longest_transform(double longest_window)
{
    return next_power_of_two(static_cast<std::size_t>(std::max(9.2 * longest_window, 2e4)));
}

Window window_of(const Fit& fit)
{
    const double half = fit.count() * fit.bearing.period / 2;
    return { fit.bearing.time - half, fit.bearing.time + half };
}

} // namespace

Probe::Probe(ChannelFilter& filter, const SignalDescription& signal, double longest_window)
    : d_signal(signal),
      d_filter(filter),
      d_fft(16, longest_transform(longest_window)),
      d_fitter(filter, d_fft, signal.rolloff)
{
}

std::optional<Fit> Probe::fit_as(const Modulation& modulation,
                                 const std::optional<ClockLine>& clock,
                                 Window window,
                                 double guess)
{
    if (modulation.staggered) {
        return d_fitter.staggered(modulation, window, guess);
    }
    return clock ? d_fitter.plain(modulation, *clock, window) : std::nullopt;
}

std::optional<Fit> Probe::fit_through_channel(const Modulation& modulation,
                                              const std::optional<ClockLine>& clock,
                                              Window window,
                                              double guess)
{
    std::optional<Fit> best = fit_as(modulation, clock, window, guess);
    // Taps can make a faint constellation of anything that repeats. So they must open the eye, or
    // else the signal must have shown without them.
    const bool shown = best && convincing(*best, true);
    const auto consider = [&](const std::optional<Fit>& start) {
        std::optional<Fit> fit = start ? d_fitter.equalised(*start) : std::nullopt;
        if (fit && (shown || fit->match.esn0_db > ample_esn0_db(modulation) - 6) &&
            (!best || fit->match.likelihood > best->match.likelihood)) {
            best = std::move(fit);
        }
    };
    if (!d_signal.equalise) {
        return best;
    }
    consider(best);
    // Where the eye is shut, the decisions lead nowhere.
    if (clock && !modulation.staggered && clock->evidence > least_evidence_of_carrier / 2 &&
        (!best || best->match.esn0_db < ample_esn0_db(modulation) - 3)) {
        if (const Taps taps = d_fitter.blind_taps(modulation, *clock, window)) {
            consider(d_fitter.plain(modulation, *clock, window, taps));
        }
    }
    return best;
}

Probe::Placement Probe::place(const Fit& fit)
{
    const Modulation& modulation = *fit.modulation;
    const BandShape shape(d_filter, d_fft, fit, d_signal.rolloff);
    const double own = shape.misfit(0);
    const auto lead_over = [&](double offset) {
        // The clock's centre helps where the signal is weak, but a preamble's tones can mislead it.
        const double off = fit.clock.centre - fit.bearing.frequency;
        const double variance = fit.clock.centre_error * fit.clock.centre_error;
        const double by_clock =
            modulation.staggered ? 2 * sure_alias : offset * (offset - 2 * off) / (2 * variance);
        return shape.misfit(offset) - own + std::clamp(0.7 * by_clock, -3.0, sure_alias + 1);
    };
    Placement found{ INFINITY, 0, INFINITY, own };
    const int per_rate = modulation.symmetry;
    for (int step = 1; step <= std::min(per_rate, 4); step++) {
        for (const double offset : { 1.0 * step / per_rate, -1.0 * step / per_rate }) {
            if (const double lead = lead_over(offset); lead < found.over_alias) {
                found = { lead, lead < 0 ? offset : 0, INFINITY, own };
            }
        }
    }
    if (const double spacing = twin_spacing(modulation); spacing > 0) {
        found.over_twin = std::min(lead_over(spacing), lead_over(-spacing));
    }
    return found;
}

Probe::Placement Probe::move_to_best_alias(Fit& fit, bool last_chance)
{
    const Placement first = place(fit);
    if (first.best_alias == 0 || fit.modulation->staggered) {
        return first;
    }
    // A preamble can mislead either the band or the clock. A longer window will settle it.
    const double by_clock = fit.bearing.frequency + first.best_alias - fit.clock.centre;
    if (!last_chance && std::abs(by_clock) > 6 * fit.clock.centre_error) {
        return first;
    }
    ClockLine clock = fit.clock;
    clock.bearing = fit.bearing;
    clock.bearing.frequency += first.best_alias;
    std::optional<Fit> moved =
        fit_through_channel(*fit.modulation, clock, window_of(fit), clock.bearing.frequency);
    if (!moved || !convincing(*moved, last_chance)) {
        return first;
    }
    // Seen from there, the band must fit better too.
    Placement second = place(*moved);
    if (second.misfit > first.misfit) {
        return first;
    }
    // A band that fits badly everywhere is a poor witness against the clock.
    second.over_alias /= std::max(1.0, second.misfit / usual_misfit);
    fit = std::move(*moved);
    return second;
}

//! A carrier that wanders or jumps may hold still for a part of the window.
std::optional<Fit>
Probe::best_fit(const Modulation& modulation, Window window, double guess, bool last_chance)
{
    std::optional<ClockLine> clock;
    if (!modulation.staggered) {
        clock = d_fitter.plain_clock(window, guess);
        if (!clock) {
            return std::nullopt;
        }
    }
    std::optional<Fit> best;
    const auto improves = [&](Window part, bool whole) {
        std::optional<Fit> fit = whole ? fit_through_channel(modulation, clock, part, guess)
                                       : fit_as(modulation, clock, part, guess);
        if (!fit ||
            (best && fit->match.esn0_db < best->match.esn0_db + 1 + 12 / std::sqrt(fit->count())) ||
            !convincing(*fit, whole && last_chance) || (!whole && !beats_rivals(*fit, false))) {
            return false;
        }
        best = std::move(fit);
        return true;
    };
    improves(window, true);
    const bool plainly_there = best || (clock ? clock->evidence > least_evidence_of_carrier
                                              : d_fitter.even_envelope(window, guess));
    for (double length = window.length() / 2;
         plainly_there && length >= shortest_part && window.length() <= longest_divided;
         length /= 2) {
        if (best &&
            (best->match.esn0_db > ample_esn0_db(modulation) || explains_magnitudes(*best))) {
            break;
        }
        if (!improves({ window.from, window.from + length }, false) &&
            !improves({ window.to - length, window.to }, false) && best) {
            break;
        }
    }
    return best;
}

//! Among the modulations that are sampled at the same instants.
bool Probe::beats_rivals(const Fit& fit, bool last_chance)
{
    const Modulation& own = *fit.modulation;
    Symbols symbols = fit.symbols;
    const bool cut = symbols.size() > enough_to_compare;
    if (cut) {
        symbols.resize(enough_to_compare);
        normalise(symbols);
    }
    const double likelihood = (cut ? match_locked(symbols, own) : fit.match).likelihood;
    const auto lead_over = [&](const Match& rival) {
        return (likelihood - rival.likelihood) * static_cast<double>(symbols.size());
    };
    if (lead_over(d_fitter.as_tone(symbols)) < clear_lead) {
        return false;
    }
    // Clipped noise has the square outline of QAM.
    const bool squared_off =
        d_filter.history().clipping().noticeable() && fit.match.esn0_db < ample_esn0_db(own) - 6;
    for (const Modulation& other : modulations()) {
        const bool finer = other.points.size() > own.points.size();
        if (other.staggered || other.turn_per_symbol != 0 || other.points == own.points ||
            other.symmetry > own.symmetry || // it would not have made the fit's line
            (finer && (squared_off || fit.match.esn0_db > ample_esn0_db(own) - 1 ||
                       other.points.size() > 4 * own.points.size()))) {
            continue;
        }
        const Match rival = d_fitter.as_other(symbols, other);
        if (rival.esn0_db > least_esn0_db(other) - 3 &&
            lead_over(rival) < (last_chance && finer ? -tolerated_lag : clear_lead)) {
            return false;
        }
    }
    return true;
}

//! At a wide roll-off, each kind gives a passable constellation when sampled as the other.
bool Probe::beats_other_stagger(const Fit& fit)
{
    const Modulation& own = *fit.modulation;
    if (fit.match.esn0_db > 18 || (!own.staggered && fit.clock.score > sure_clock)) {
        return true;
    }
    const Window window = window_of(fit);
    const double guess = fit.bearing.frequency;
    const auto clock = own.staggered ? d_fitter.plain_clock(window, guess) : std::nullopt;
    for (const Modulation& other : modulations()) {
        if (other.staggered == own.staggered || !other.constant_modulus || other.symmetry > 4 ||
            other.turn_per_symbol != 0) {
            continue;
        }
        const auto rival = fit_as(other, clock, window, guess);
        if (rival && rival->match.likelihood > fit.match.likelihood && convincing(*rival, true)) {
            return false;
        }
    }
    return true;
}

//! Clipping puts samples on four corners that stand still. A real carrier at zero frequency is told
//! from those by being strong, and by no other showing in a long window. One that creeps cannot be.
bool Probe::may_be_corners(const Fit& fit)
{
    const Clipping& clipping = d_filter.history().clipping();
    const Modulation& modulation = *fit.modulation;
    const bool many_points = modulation.points.size() > 4;
    d_crept = d_crept && clipping.hard();
    if (many_points &&
        clipping.true_esn0_db(fit.match.esn0_db, d_signal) < least_esn0_db(modulation)) {
        return true;
    }
    if (!clipping.noticeable() || modulation.symmetry == 2) {
        return false;
    }
    const double turn = fit.bearing.frequency + modulation.turn_per_symbol / (2 * pi);
    const double from_zero =
        std::abs(std::remainder(turn * fit.bearing.period, 1.0 / modulation.symmetry));
    const bool still = from_zero * fit.count() < 0.15;
    const bool long_enough = fit.count() > 2 * longest_divided;
    // Clipping gives any ring of symbols the eight-fold pattern of a faint 8-PSK, or QAM's outline.
    if (many_points && fit.match.esn0_db < least_esn0_db(modulation) + 3.5) {
        return true;
    }
    if (still && fit.match.esn0_db < ample_esn0_db(modulation) - (many_points ? 0 : 5)) {
        return true;
    }
    if (!clipping.hard()) {
        return false;
    }
    // Until such a carrier has plainly moved on, its harmonics and sidelobes are refused too.
    const bool creeps = !still && !clipping.rides_out(from_zero);
    if (!still && fit.count() > longest_divided) {
        d_crept = creeps || (d_crept && from_zero < 0.0015);
    }
    // Fewer than two steps do not show the frequency.
    return d_crept || creeps || (still ? !long_enough : from_zero * fit.count() < 0.5);
}

std::optional<Seed> Probe::examine(Window window, double guess, bool last_chance)
{
    const Modulation& stated = *d_signal.modulation;
    std::optional<Fit> fit = best_fit(stated, window, guess, last_chance);
    // A preamble of QAM fits any ring, and would lead the level and the taps astray.
    if (const auto data = fit && !stated.constant_modulus ? window_of_data(*fit) : std::nullopt) {
        fit = data->length() < shortest_part
                  ? std::nullopt
                  : best_fit(stated, *data, fit->bearing.frequency, last_chance);
    }
    const Placement placement = fit ? move_to_best_alias(*fit, last_chance) : Placement{};
    if (fit && may_be_corners(*fit)) {
        return std::nullopt;
    }
    if (fit && placement.over_twin > (last_chance ? -tolerated_lag / 2 : clear_lead) &&
        beats_rivals(*fit, last_chance) && beats_other_stagger(*fit)) {
        const double frequency = fit->bearing.frequency;
        const bool sure = placement.over_alias > (last_chance ? likely_alias : sure_alias);
        if (sure && d_signal.in_range(frequency)) {
            d_explaining = false;
            if (fit->doubt.period < 1e-5) { // a hundred symbols of data
                d_fitter.expect_period(fit->bearing.period);
            }
            // QAM's power depends on its data, so the points give the level.
            Bearing bearing = fit->bearing;
            if (!stated.constant_modulus) {
                bearing.gain /= fit->match.amplitude * std::sqrt(1 + from_db(-fit->match.esn0_db));
            }
            return Seed{ bearing,
                         fit->count(),
                         d_filter.history().clipping().true_esn0_db(esn0_db_of_data(*fit),
                                                                    d_signal),
                         fit->doubt,
                         firmness_of(*fit, d_filter.history().clipping()),
                         fit->taps };
        }
        note({ sure ? Sighting::Kind::out_of_range : Sighting::Kind::unsure,
               frequency,
               &stated,
               fit->match.esn0_db,
               fit->carrier_score });
        return std::nullopt;
    }
    // Explaining tries every modulation, so it is done less and less often.
    d_failures++;
    const std::uint64_t stride = next_power_of_two(d_failures / 16 + 1);
    if (d_explaining && d_failures % stride == 0) {
        explain(window, guess);
    }
    return std::nullopt;
}

void Probe::explain(Window window, double guess)
{
    window.to = std::min(window.to, window.from + enough_to_compare);
    const auto clock = d_fitter.plain_clock(window, guess);
    std::optional<Fit> best;
    for (const Modulation& other : modulations()) {
        const auto fit = fit_as(other, clock, window, guess);
        if (fit && convincing(*fit, false) &&
            (!best || fit->match.likelihood > best->match.likelihood) &&
            place(*fit).over_twin > 0) {
            best = fit;
        }
    }
    if (best && best->modulation != d_signal.modulation && beats_rivals(*best, false)) {
        note({ Sighting::Kind::other_modulation,
               best->bearing.frequency,
               best->modulation,
               best->match.esn0_db,
               best->carrier_score });
    } else if (clock && clock->evidence > evidence_with_clock) {
        note({ Sighting::Kind::no_carrier, clock->bearing.frequency, nullptr, 0, clock->score });
    } else {
        note({ Sighting::Kind::no_clock, guess, nullptr, 0, window.length() });
    }
}

void Probe::note(const Sighting& sighting)
{
    if (d_explaining && (!d_sighting || std::pair(sighting.kind, sighting.weight) >
                                            std::pair(d_sighting->kind, d_sighting->weight))) {
        d_sighting = sighting;
    }
}

} // namespace gr::costasqpsk::dsp
