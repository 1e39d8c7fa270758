// CarrierLoop's supervisor, which makes the slow decisions between frames.
//
// A Costas loop tracks well, but cannot tell a signal from noise. It wanders off in a gap, is
// thrown by an impulse, and pulls in slowly. The supervisor keeps three states for the carrier:
//
//     searching ── a rise in level, or a tag ──► acquiring ── a significant fit ──► tracking
//       ▲   └──────── a spectral line, or without the aid an even envelope ──────────▲  │
//       └──────────────────── a gap, or no more evidence of a carrier ──────────────────┘
//
// At each change of level it also keeps the oscillator's trajectory from before the change. If a
// fall proves to be a gap, or a rise an impulse, the oscillator goes back to that trajectory and so
// forgets the noise that it has followed meanwhile.
#include "carrier_loop.h"

namespace gr::costasqpsk::dsp {
namespace {

constexpr double settled_level = fitted(64.0);    // symbols, after which a level is trusted
constexpr int longest_silent_lock = policy(24);   // symbols into a gap or an impulse
constexpr int unsettled_samples = fitted(96);     // after an alarm
constexpr double assumed_coherence = policy(0.5); // that of QPSK at 7 dB
constexpr double trust_in_power = fitted(8.0);    // symbols that a first value counts for

} // namespace

void CarrierLoop::supervise(const std::optional<Alarm>& alarm)
{
    // Until it is known how far the input is oversampled, chance can pass for a carrier, and so can
    // a sideband at the symbol rate. If the latest estimate casts such doubt on the present state,
    // acquisition begins again from the centre frequency.
    //
    // A lock is no proof against a sideband, on which the symbols look just as clean. So a new lock
    // is held against the middle of the input's spectrum. An echo moves that middle, so it counts
    // only against a line that is far from the centre frequency too.
    const bool on_sideband = locked() ? d_oversampling.loop_is_off_centre() && line_weight() < 1
                                      : line_weight() < d_line_weight;
    const double correlation = d_oversampling.correlation_length();
    const bool misled = correlation > 2 * d_assumed_correlation || (aided() && on_sideband);
    if (misled || (d_state == tracking && d_oversampling.settled())) {
        d_assumed_correlation = correlation;
    }
    if (misled) {
        lose_carrier();
        d_loop.trust({ now(), d_loop.phase(), d_aliases.centre() });
        start_burst(now());
        return;
    }

    const bool even = d_lock.locked() && !has_fallen() && d_modulation.constant_modulus &&
                      d_noise_share < even_below;
    Measurement frame = Measurement::of(d_frame, d_modulation, d_level.gain(), even, correlation);
    // A loop follows correlated noise for a while, and so turns it towards the constellation. That
    // part of the evidence is the loop's own doing. The detector's RMS output on unit noise is near
    // sqrt(2 / 12) sectors, and most of it counts.
    const double amplitude = d_loop.choice().level == Level::none ? std::sqrt(frame.power) : 1;
    const double error = fitted(0.35) * d_modulation.sector() * amplitude;
    frame.evidence -=
        frame.symbols * std::min(1.0, (correlation - 1) * d_loop.phase_gain() * error);

    if (alarm && alarm->kind != Alarm::phase) {
        on_level_alarm(*alarm);
    } else if (!d_steered && !rides_out_impulse(frame)) {
        learn(frame);
        watch_gap();
        watch_lock(frame);
        if (alarm) {
            on_phase_alarm(*alarm);
        }
    }
    // The frame after a fall mostly shows a gap, which makes a review needless.
    const bool just_fell = alarm && alarm->kind == Alarm::drop;
    if (d_reacquisition.is_open() && now() >= d_reacquisition.due() && !just_fell) {
        review_reacquisition();
    }
    search(frame);
}

//! Without a carrier, a rise in level starts a burst. On a carrier, a fall may be a gap and a rise
//! an impulse; or in either case another transmitter may have taken over.
void CarrierLoop::on_level_alarm(const Alarm& alarm)
{
    const std::int64_t edge = now() - d_changes.age_of_edge(alarm);
    const bool foreseen = d_envelope != gap && d_reacquisition.covers_edge(edge);
    const bool may_take_over = automatic() && reacquires();
    d_level_rose = alarm.kind == Alarm::rise;
    if (d_state != tracking) {
        if (d_level_rose && !foreseen && d_envelope != risen) {
            start_burst(edge);
        }
    } else if (d_level_rose) {
        const Trajectory before = d_loop.trajectory_at(edge - kernels::block_size);
        if (has_fallen()) {
            d_envelope = steady;
        } else if (d_envelope == steady && d_has_locked && !bare()) {
            d_envelope = risen;
            d_before_change = before;
        }
        if (may_take_over && !foreseen) {
            reacquire(Event::change, before);
        }
    } else if (d_envelope != risen) { // after a rise, the next frame tells if an impulse is over
        if (has_fallen()) {           // the earlier fall was no gap
            d_log_power.restart(std::log(d_level.power()), trust_in_power);
        }
        d_envelope = fallen;
        d_before_change = d_loop.trajectory_at(edge);
        d_noise_share = d_snr.noise_share();
        if (may_take_over) {
            const int stride =
                1 + static_cast<int>(now() - edge) / fitted(64) * kernels::block_size;
            reacquire(Event::change, d_before_change, stride);
            d_bandwidth.restart(2 * std::min<double>(alarm.window, 1 / loop_bw()));
        }
    }
    start_new_level();
    d_slip_counter.restart();
    if (now() > d_settles_at) {
        d_noise_check = {};
    }
    d_settles_at = now() + (d_lock.locked() ? unsettled_samples : 0);
}

//! Judges a rise in level. An impulse is loud, uneven and soon over, and after it the carrier is
//! where it was heading before. Through a swell of the signal itself, the loop has done better than
//! that. Returns whether the frame is still part of the rise.
bool CarrierLoop::rides_out_impulse(const Measurement& frame)
{
    if (d_envelope != risen) {
        return false;
    }
    constexpr int always_an_impulse = fitted(16); // samples: so short a rise is one, even or not
    constexpr int longest_impulse = policy(512);  // samples
    constexpr int shows_evenness = fitted(32);    // symbols
    const std::int64_t age = now() - d_before_change.sample;
    const double loud = fitted(1.5) * tracked_power();
    const bool ended = frame.power < loud && (d_level.power() > loud || d_level.age() == 0);
    if (!ended) {
        d_level.update(frame);
    }
    // The signal's own noise gives a spread of twice its share.
    const bool uneven = d_level.spread() > fitted(0.3) + 2 * d_noise_share;
    const bool lasts = !ended && !d_level.even_envelope() &&
                       (uneven || d_level.age() < shows_evenness) && age <= longest_impulse &&
                       d_level.power() >= loud;
    if (ended ? uneven || age <= always_an_impulse : lasts && uneven) {
        d_loop.steer(d_before_change);
        d_loop.restart_history();
        dismiss_alarm();
    }
    if (ended) {
        d_changes.restart();
        d_slip_counter.restart();
        d_noise_check = {};
    }
    if (!lasts) {
        d_envelope = steady;
        d_level.restart();
        return false;
    }
    d_loop.set_level(d_level.gain(), d_level.noise());
    if (uneven && d_level.age() >= longest_silent_lock) {
        d_lock.withdraw();
    }
    return true;
}

//! Updates the bandwidth, the level, Es/N0 and the Doppler rate from an ordinary frame.
void CarrierLoop::learn(const Measurement& frame)
{
    if (automatic() && d_state != searching) {
        d_bandwidth.add_errors(d_frame,
                               d_frame.length / d_modulation.samples_per_symbol,
                               d_oversampling.pulse_length());
    }
    // The start of a burst must not raise the level that it is about to be told from.
    constexpr int usable_level = fitted(12); // symbols
    if (d_state != tracking && d_level.age() >= usable_level &&
        frame.power > fitted(2.2) * d_level.power()) {
        return;
    }
    d_level.update(frame);
    if (frame.used == 0) {
        return;
    }
    // The automatic mode needs no such care, as it corrects no frequency until a burst has begun.
    const bool between_bursts =
        !automatic() && d_state != tracking && d_level.spread() > fitted(0.7);
    d_loop.set_level(d_level.gain(), d_level.noise(), between_bursts);
    d_snr.update(frame);
    if (d_state != tracking || has_fallen()) {
        return;
    }
    // A frame that may be part of a gap is left out of the tracked power. But a weak signal's bound
    // is so near its power that this would bias the mean, until the signal passed for a gap.
    if (frame.power > std::min(gap_share(), fitted(0.7)) * tracked_power()) {
        d_log_power.add(std::log(frame.power), frame.used);
        d_noise_share = d_snr.noise_share();
    }
    if (automatic()) {
        learn_rate();
    }
}

//! A loop of third order is unstable where its detector flattens, as a weak signal's soon does. It
//! holds only if it starts with the rate nearly right, as a receiver starts it.
void CarrierLoop::learn_rate()
{
    if (!d_in_receiver && harmonic_noise() > ChangeDetector::hopeless_noise) {
        d_loop.restart_rate(0);
    } else {
        d_loop.learn_rate(d_frame.length);
    }
}

//! Judges a fall in level. It is a gap if no more is left than the earlier noise.
void CarrierLoop::watch_gap()
{
    if (d_envelope == gap) {
        if (envelope_shows_signal()) {
            track();
        } else if (d_level.age() >= max_frame && !d_level.only_noise()) {
            d_envelope = steady; // there may be a weak signal
        }
    } else if (d_envelope == fallen && d_level.power() < gap_share() * tracked_power()) {
        d_envelope = gap;
        d_state = searching;
        if (!d_lock.locked()) {
            d_lock.withdraw(); // or noise could complete the evidence of the burst before
        }
        d_level.expect_noise(d_noise_share * tracked_power());
        d_search.clear();
        d_loop.trust(d_before_change);
        if (!bare()) {
            d_loop.steer(d_before_change);
        }
        // A weak signal may come back without a level alarm. The reviews start at this frame, so
        // that they see none of the last burst.
        if (reacquires() && in_faint_gap()) {
            reacquire(Event::comeback,
                      d_loop.extrapolated(d_before_change, now() - d_frame.length));
        } else {
            d_reacquisition.close();
        }
    } else if (d_envelope == fallen &&
               d_level.age() >=
                   std::min<double>(settled_level / std::pow(1 - d_noise_share, 2), max_frame)) {
        // The fall was no gap. A weak signal adds little to the noise, so that takes longer to
        // tell.
        d_envelope = steady;
    }
    if (d_envelope == gap &&
        now() - d_before_change.sample >= longest_silent_lock * d_modulation.samples_per_symbol) {
        end_lock();
    }
}

//! Counts slips, updates the lock detector, and acts on what it says.
void CarrierLoop::watch_lock(const Measurement& frame)
{
    const bool unsettled = now() <= d_settles_at;
    if (d_envelope != gap) {
        if (d_has_locked && (unsettled || !d_lock.locked())) {
            note_slips(d_slip_counter.update(d_changes,
                                             frame,
                                             d_frame.length,
                                             d_snr.noise_share(),
                                             d_oversampling.correlation_length()));
        }
        if (automatic() && d_state == searching) {
            return;
        }
    }

    const bool was_locked = d_lock.locked();
    if (was_locked && unsettled) {
        // If added noise explains the alarm, a wide loop would only follow it. So the alarm's
        // effects are undone, unless the reacquisition already finds a change likely.
        d_noise_check.add(frame, tracked_power());
        if (!has_fallen() && d_modulation.constant_modulus &&
            d_noise_check.spread_has_grown(d_noise_share)) {
            start_new_level();
            d_changes.forget();
            constexpr double likely_change = fitted(3.0); // in log likelihood
            if (automatic() && d_reacquisition.is_open() && d_reacquisition.follows_alarm() &&
                d_reacquisition.advantage() <= likely_change) {
                d_loop.steer(d_reacquisition.expected());
                d_loop.restart_history();
                dismiss_alarm();
            }
        }
        d_lock.update(frame, d_noise_check.may_be_noisier());
        if (d_noise_check.is_noisier(now() + d_frame.length > d_settles_at)) {
            d_lock.forget_coherence(fitted(32));
        }
        if (!d_lock.locked() && d_noise_check.envelope_holds()) {
            note_slips(d_slip_counter.presume()); // the phase turns too fast for the counter
        }
    } else {
        // The magnitudes may show so strong a signal that its carrier would be plain, if the loop
        // were on it. A wrong carrier is then given up sooner.
        if (!was_locked && d_level.age() >= settled_level && d_level.spread() < fitted(0.25) &&
            strong_psk()) {
            d_lock.expect_at_least(assumed_coherence / 2);
        }
        d_lock.update(frame);
    }

    if (d_lock.locked() && !was_locked) {
        if (d_state != tracking) {
            track();
        }
        if (const auto right = aided() ? d_aliases.correction() : std::nullopt) {
            d_loop.set_frequency(*right);
            trust_oscillator();
        }
        d_oversampling.check_centring();
        d_has_locked = true;
        d_settles_at = 0;
        d_slip_counter.restart();
    } else if (d_state != searching && d_lock.carrier_gone()) {
        const bool signal_remains = d_state == tracking && d_level.even_envelope();
        if (signal_remains && !aided()) { // the loop can only pull in by itself
            d_lock.clear_suspicion();
            if (d_lock.locked()) {
                d_lock.withdraw();
            }
        } else {
            lose_carrier();
            if (signal_remains) {
                start_burst(now());
            }
        }
    } else if (d_state == tracking && d_lock.confident() && !has_fallen()) {
        d_loop.confirm(d_frame.length);
        d_aliases.follow(d_lock.locked());
    }

    if (d_modulation.staggered && d_stagger.update(frame)) {
        d_loop.set_phase(d_loop.phase() + quarter_turn);
        trust_oscillator();
    }
    if (d_state == searching && !aided() && envelope_shows_signal()) {
        track();
    }
    // Noise would walk the frequency of a fixed loop too far for it to pull in again.
    if (d_state == searching && !automatic() && !bare() && d_level.only_noise()) {
        d_loop.set_frequency(d_loop.holdover().frequency);
    }
}

//! The lock is in doubt for a while. The automatic mode also widens the loop, and reviews the
//! samples from well before the alarm.
void CarrierLoop::on_phase_alarm(const Alarm& alarm)
{
    d_changes.restart();
    if (d_state == searching) {
        return;
    }
    if (now() > d_settles_at && d_lock.locked()) {
        d_slip_counter.restart(alarm.window);
        d_noise_check = {};
    }
    d_settles_at = now() + std::max(unsettled_samples, alarm.window);
    if (!automatic()) {
        return;
    }
    if (!reacquires()) {
        // A few symbols of QAM show no carrier to fit, so its loop is only widened.
        constexpr double windows_trusted = fitted(8.0);
        d_bandwidth.restart(std::min(2 / d_bandwidth.automatic(), windows_trusted * alarm.window));
        return;
    }
    if (d_reacquisition.covers_phase_alarm()) {
        review_reacquisition();
        return;
    }
    constexpr int points_in_window = fitted(16);
    const int stride = std::max(1, alarm.window / points_in_window);
    const auto points = std::min<std::int64_t>(2 * alarm.window, now() - d_loop.oldest()) / stride;
    if (points >= 2) {
        reacquire(Event::change,
                  d_loop.trajectory_at(now() - points * stride),
                  stride,
                  d_changes.likelihood_weight());
        d_bandwidth.restart(alarm.window);
    }
}

void CarrierLoop::review_reacquisition()
{
    const Reacquisition::Verdict verdict = d_reacquisition.review(*d_spectrum, d_envelope == gap);
    // A carrier that is just where it was expected gets its earlier bandwidth back. After a gap, it
    // takes some symbols to show that this is the same carrier.
    const bool after_alarm = d_reacquisition.follows_alarm();
    if (verdict.steered && verdict.as_expected && d_bandwidth.remembers() &&
        (after_alarm || verdict.symbols >= fitted(16))) {
        d_bandwidth.restore();
    } else if (verdict.steered) {
        d_bandwidth.restart(verdict.symbols);
    }
    if (verdict.significant && d_state != tracking) {
        track(verdict.coherence, verdict.symbols);
    }
    if (verdict.may_have_slipped && d_has_locked) {
        note_slips(d_slip_counter.presume());
    }
    if (d_reacquisition.exhausted(d_state == tracking)) {
        d_reacquisition.close();
        if (after_alarm && d_bandwidth.remembers() && d_reacquisition.advantage() < fitted(1.0)) {
            d_bandwidth.restore(); // a false alarm
        }
        // A hint is trusted until the evidence is against it.
        if (d_state == acquiring && !d_reacquisition.follows_hint()) {
            lose_carrier();
        }
    }
}

//! Runs the search until there is lock, and sets the loop onto a carrier that it finds.
void CarrierLoop::search(const Measurement& frame)
{
    if (!d_frame.wants_angle || d_lock.locked()) {
        d_search.clear();
        return;
    }
    d_search.record(d_frame, frame.typical);
    // What is tracked without lock may be a poor estimate, or a spur beside which a signal begins.
    // It gives way to data at another frequency that is twice as coherent.
    const double least_coherence =
        d_state == tracking ? 2 * std::max(0.0, d_changes.coherence()) : 0;
    // A faint or oversampled signal has the spread of noise too, so the search rests on such input
    // only after its longest window has failed.
    const bool at_rest =
        d_state == tracking
            ? d_changes.undisturbed() >= ChangeDetector::longest_window
            : d_level.only_noise() && d_changes.undisturbed() > CarrierSearch::windows.back();
    const auto found = d_search.find(*d_spectrum, least_coherence, at_rest);
    if (!found) {
        return;
    }
    d_search.clear(); // or a line that is refused, or cannot be held, would be found again at once
    const Trajectory expected = d_loop.extrapolated(d_loop.holdover(), now());
    const auto frequency = d_aliases.choose(
        found->frequency, expected.frequency, AliasResolver::same_carrier_between_bursts);
    if (!frequency) {
        return;
    }
    const bool worth_taking =
        d_state == tracking
            ? found->carries_data && std::abs(*frequency - d_loop.frequency()) * found->window >=
                                         d_modulation.sector() / 2
            : found->carries_data || d_modulation.constant_modulus;
    if (!worth_taking) {
        return;
    }
    // Of the lock points, the nearest keeps the rotation that a short fade left intact.
    const Phase near = d_state == searching ? expected.phase : d_loop.phase();
    d_loop.steer(
        { now(), d_modulation.nearest_rotation(found->phase, near), *frequency, d_loop.rate(), 1 });
    d_loop.restart_history();
    d_reacquisition.close();

    const double symbols = static_cast<double>(found->window) / d_modulation.samples_per_symbol;
    d_bandwidth.restart(symbols);
    d_lock.withdraw();
    d_changes.forget();
    track(found->coherence, symbols);
}

//! Gives the loop the squelch and the gains for its state.
void CarrierLoop::adapt_gains()
{
    // Between bursts the frequency is held, and only a sample that stands out of the noise moves
    // the phase. Noise passes the squelch once in exp(9), or 8,000, samples.
    const bool waiting = automatic() ? d_state == searching : d_envelope == gap && !bare();
    const double squelch = least_power + (in_faint_gap() ? 0 : policy(9) * d_level.power());
    d_loop.set_squelch(waiting ? static_cast<float>(squelch) : 0);
    if (!automatic()) {
        return;
    }
    if (waiting) {
        // These gains correct the first symbols of a burst, before any detector has seen it begin.
        d_bandwidth.forget();
        d_loop.set_gains({ in_faint_gap() ? fitted(0.12) : fitted(0.4), 0 });
        d_loop.set_detector_offset(0);
        const Trajectory& holdover = d_loop.holdover();
        d_loop.restart_rate(now() - holdover.sample < holdover.horizon ? holdover.rate : 0);
        return;
    }
    // Between symbols the magnitude varies, which the estimate of Es/N0 takes for noise. So for
    // oversampled input the coherence is the better guide to the detector's slope.
    double esn0_db = d_snr.esn0_db();
    if (d_oversampling.pulse_length() > policy(1.5)) {
        constexpr double least = fitted(0.2); // about that of clean, oversampled 8-PSK
        constexpr double greatest = policy(0.97);
        const double coherence =
            std::clamp(d_state == tracking ? d_lock.recent_coherence() : 0, least, greatest);
        esn0_db = std::max(esn0_db, d_response->esn0_db_for_coherence(coherence));
    }
    d_bandwidth.tune(d_loop,
                     *d_response,
                     esn0_db,
                     d_oversampling.correlation_length(),
                     d_in_receiver,
                     d_reacquisition.supplies_frequency());
}

//! The first obstacle that a signal would meet. _views/lock_text.py has the words for each.
const char* CarrierLoop::reason() const
{
    if (d_level.silent()) {
        return "no_input";
    }
    if (d_envelope == gap || d_level.only_noise()) {
        return "only_noise";
    }
    if (!d_timing_lock) {
        return "no_timing_lock";
    }
    if (now() - d_last_slip < status_interval) {
        return "slipping";
    }
    return d_state == tracking && d_lock.looks_idle() ? "no_data" : "no_carrier";
}

// The changes of state

//! Something that may be a signal began at this sample. It starts at the last burst's frequency.
void CarrierLoop::start_burst(std::int64_t first)
{
    const Event event = in_faint_gap() ? Event::comeback : Event::burst;
    if (d_envelope == gap && now() - d_before_change.sample > kernels::block_size) {
        end_lock();
    }
    d_envelope = steady;
    d_state = searching;
    d_changes.forget();
    if (!d_lock.locked()) {
        d_lock.withdraw(); // the noise before has no say
    }
    if (bare()) {
        return;
    }
    const Phase phase = d_loop.phase(); // which the first samples have already corrected
    d_loop.steer(d_loop.holdover());
    d_loop.set_phase(phase);
    if (reacquires()) {
        const Trajectory expected =
            d_loop.extrapolated(d_loop.holdover(), std::max(first, now() - max_frame));
        d_loop.restart_history(expected);
        reacquire(event, expected);
        d_state = acquiring;
        d_lock.expect(0);
        d_snr.restart();
        d_bandwidth.restart(1);
    }
}

//! The oscillator's phase, or only its frequency, was set from outside.
void CarrierLoop::take_hint(bool of_phase)
{
    const bool knows_phase =
        of_phase || (d_reacquisition.is_open() && d_reacquisition.follows_hint() &&
                     d_reacquisition.start() == now());
    if (of_phase && d_state != tracking && !bare()) { // noise may have moved the frequency
        d_loop.set_frequency(d_loop.extrapolated(d_loop.holdover(), now()).frequency);
    }
    if (d_envelope == gap) {
        end_lock();
    }
    d_envelope = steady;
    d_lock.clear_suspicion();
    if (reacquires()) {
        reacquire(knows_phase ? Event::hint : Event::burst, d_loop.trajectory());
    }
    d_loop.trust(d_loop.trajectory());
    d_loop.restart_history();
    if (aided() && d_state != tracking) {
        constexpr double unchecked_worth = policy(100.0); // symbols, where nothing reviews the hint
        d_state = acquiring;
        d_lock.expect(assumed_coherence);
        d_snr.restart();
        d_bandwidth.restart(reacquires() ? 1 : unchecked_worth);
        if (!reacquires()) {
            track(assumed_coherence, unchecked_worth);
        }
    }
}

//! The loop is on a carrier. If an estimator found it, it had this coherence over so many symbols.
void CarrierLoop::track(double coherence, double symbols)
{
    if (d_bandwidth.automatic() == 0) {
        d_bandwidth.restart(std::max(symbols, settled_level));
    }
    if (d_envelope != gap) {
        d_loop.start_tracking();
    }
    d_state = tracking;
    d_envelope = steady;
    d_log_power.restart(std::log(d_level.power() + least_power),
                        d_level.age() > 0 ? trust_in_power : 0);
    d_noise_share = d_snr.noise_share();
    d_loop.trust(d_loop.trajectory());
    d_lock.clear_suspicion();
    if (coherence > 0 && d_modulation.constant_modulus) {
        d_lock.expect(coherence);
    } else if (coherence > 0) {
        // QAM's line says little about its noise, so it starts from a usable Es/N0. Each bit halves
        // the squared distance between points, and so needs 3 dB more.
        d_lock.expect(assumed_coherence);
        d_snr.restart(fitted(6.0) + 3 * d_modulation.bits_per_symbol, fitted(256));
    }
}

void CarrierLoop::lose_carrier()
{
    d_state = searching;
    d_envelope = steady;
    end_lock();
    d_lock.expect(0);
    if (aided()) {
        d_reacquisition.close();
        d_loop.steer(d_loop.holdover());
        d_loop.restart_history();
    }
}

// The shared steps

void CarrierLoop::reacquire(Event event, const Trajectory& expected, int stride, double past_weight)
{
    if (!d_reacquisition.is_open() && d_bandwidth.automatic() > 0) {
        d_bandwidth.remember();
    }
    d_reacquisition.open(event, expected, stride, d_state == tracking ? past_weight : 0);
}

//! Ends a reacquisition, and goes back to the bandwidth from before it.
void CarrierLoop::dismiss_alarm()
{
    if (d_reacquisition.is_open()) {
        d_reacquisition.close();
        d_bandwidth.restore();
    }
}

//! The oscillator has just been corrected, and all earlier trajectories are void.
void CarrierLoop::trust_oscillator()
{
    d_loop.trust(d_loop.trajectory());
    d_loop.restart_history();
    d_reacquisition.close();
}

void CarrierLoop::start_new_level()
{
    d_level.restart();
    d_snr.loosen();
    d_changes.restart();
}

//! Whatever comes next has a rotation of its own.
void CarrierLoop::end_lock()
{
    d_lock.withdraw();
    d_has_locked = false;
    d_stagger = {};
}

//! A slip ends the lock for a pause. A loop that keeps slipping passes the lock points on its way
//! round, so it must then hold for longer than a turn takes.
void CarrierLoop::note_slips(int count)
{
    constexpr int longest_turn = policy(2048); // samples
    constexpr int usual_pause = policy(64);    // symbols
    if (count > 0) {
        d_slips += count;
        const std::int64_t interval = now() - std::exchange(d_last_slip, now());
        d_lock.withdraw(interval < longest_turn ? static_cast<int>(2 * interval) : usual_pause);
    }
}

//! The last burst was below 11 dB, so the next may be too weak for the squelch.
bool CarrierLoop::in_faint_gap() const { return d_envelope == gap && d_noise_share > fitted(0.07); }

//! A fixed loop that takes noise for a signal follows it, and may never find its way back. So it
//! must be sure, unless a rise in level has just announced a burst: at 7 dB, 128 symbols are too
//! few for that. A bare loop follows noise in any case.
bool CarrierLoop::envelope_shows_signal() const
{
    const bool announced = d_level_rose && !has_fallen() && d_level.age() <= policy(128);
    return d_level.even_envelope(!aided() && !bare() && !announced);
}

//! The share of the tracked power below which only noise is left. It is about the geometric mean of
//! the two levels, but no deeper than 14 dB.
double CarrierLoop::gap_share() const
{
    return std::max(fitted(0.04), std::pow(d_noise_share, fitted(0.58)));
}

} // namespace gr::costasqpsk::dsp
