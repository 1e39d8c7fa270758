// CarrierLoop's running of frames, and its settings. The decisions are in supervisor.cc.
#include "carrier_loop.h"

#include "dsp/core/checks.h"
#include "dsp/core/processor.h"

namespace gr::costasqpsk::dsp {

CarrierLoop::CarrierLoop(const LoopSettings& settings)
    : d_choice(settings.detector), d_acquire(settings.acquire)
{
    const double max_freq = in_range("max_freq", settings.max_freq, 0, pi);
    d_loop.set_limits(-max_freq, max_freq);
    d_bandwidth.fixed = settings.loop_bw;
    set_damping(settings.damping); // which applies the bandwidth too
    start_burst(0);
    begin_frame();
}

void CarrierLoop::process(const Sample* in, Sample* out, std::size_t count, Traces traces)
{
    const FlushDenormals fast_arithmetic;
    // A receiver gives its loop symbols, and other modulations need timing before they can be
    // tracked.
    const bool may_be_oversampled = !d_in_receiver && d_modulation.plain_psk();
    d_frame.wants_frequency = traces.frequency != nullptr;
    while (count > 0) {
        // Reports wait for the next sample, so that a tag always has one to sit on.
        const bool lock = d_lock.locked() && d_timing_lock &&
                          (!d_modulation.staggered || d_stagger.confirmed()) &&
                          (d_reported_lock || !may_be_oversampled || d_oversampling.settled());
        const bool changed = std::exchange(d_reported_lock, lock) != lock;
        const bool due = d_filled == 0 && now() >= d_next_status;
        d_next_status += due ? status_interval : 0;
        if ((changed || due) && d_listener) {
            d_listener(*this, changed);
        }

        // One alarm is often followed by another, which would waste the rest of a long run. So a
        // run is at most a quarter of the time since the last alarm.
        constexpr std::int64_t shortest_run = policy(64);
        const auto longest_run =
            std::max(shortest_run, (now() - d_last_alarm) / shortest_run * max_lanes);
        const auto available = static_cast<int>(std::min<std::size_t>(count, 2 * max_frame));
        int length = static_cast<int>(
            std::min<std::int64_t>({ available, d_frame.length - d_filled, longest_run }));
        d_loop.mark(d_filled);
        d_loop.run({ in, out, &d_frame, d_filled, length, available });
        const auto alarm =
            d_in_receiver ? std::nullopt : d_changes.scan(d_frame, d_filled, d_filled + length);
        if (alarm) {
            // The frame ends at the alarm, so that the reaction applies from the next sample on.
            // The later samples have not gone out yet, and will be run again.
            d_last_alarm = now();
            d_frame.length = alarm->position;
            length = d_frame.length - d_filled;
            d_loop.rewind();
            d_loop.run({ in, out, &d_frame, d_filled, length, available });
        }
        d_loop.advance(
            reacquires() && !d_in_receiver ? in : nullptr, &d_frame.phase[d_filled], length);
        if (may_be_oversampled) {
            d_oversampling.add(in, length);
        }

        const auto write = [length](float*& to, const auto* from, double unit) {
            for (int n = 0; to != nullptr && n < length; n++) {
                *to++ = static_cast<float>(static_cast<std::int32_t>(from[n]) * unit);
            }
        };
        const double radians_per_angle = to_radians(widen(1));
        write(traces.frequency, &d_frame.frequency[d_filled], radians_per_angle);
        write(traces.phase, &d_frame.phase[d_filled + 1], radians_per_angle);
        write(traces.error, &d_frame.error[d_filled], 1 / error_unit);

        in += length;
        out += length;
        count -= length;
        d_filled += length;
        d_error = d_frame.error[d_filled - 1] / error_unit;
        if (d_filled == d_frame.length) {
            end_frame(alarm);
        }
    }
    d_loop.copy_input();
}

//! Sets the gains for the next frame, and chooses its length and how closely it is watched. Short
//! frames let the supervisor react soon, and long ones cost less.
void CarrierLoop::begin_frame()
{
    adapt_gains();
    d_filled = 0;
    d_steered = false;
    d_loop.begin_frame();

    // The lengths here count independent samples, each of which stands for so many.
    const auto stretch = static_cast<int>(
        next_power_of_two(static_cast<std::size_t>(d_oversampling.correlation_length())));
    const int per_symbol = d_modulation.samples_per_symbol;
    const bool locked = d_lock.locked() || d_in_receiver;
    // Without lock, frames are short so that a signal is soon found, but longer once nothing has
    // happened for a while. In silence or a deep gap, any signal would raise a level alarm.
    const bool awaits_alarm = d_level.silent() || (d_envelope == gap && !in_faint_gap());
    int length = d_changes.undisturbed() < max_frame ? policy(32) : policy(64);
    if (locked ? d_state != searching : awaits_alarm) {
        length = max_frame;
    }
    while (automatic() && length > max_lanes * per_symbol &&
           d_bandwidth.overfills_window(length * stretch / per_symbol)) {
        length /= 2;
    }
    if (d_in_receiver) {
        d_frame.length = length;
        d_frame.wants_angle = false;
        return;
    }
    // Lock is about to be decided after an alarm, and just after a carrier is taken up.
    const bool unsettled = now() < d_settles_at;
    if (unsettled || (!locked && d_state == tracking && d_loop.samples_tracked() < fitted(128))) {
        length = policy(16);
    }
    // A new level is measured in frames that grow with what is known of it.
    while (length > kernels::block_size && length > d_level.age() * per_symbol) {
        length /= 2;
    }
    d_frame.length = std::min(length * stretch, max_frame);
    if (const std::int64_t wait = d_reacquisition.due() - now();
        d_reacquisition.is_open() && wait > 0 && wait < d_frame.length) {
        d_frame.length = static_cast<int>(wait);
    }
    d_frame.wants_angle = aided() && !locked; // for the search

    // The least error in M times the phase that raises an alarm, in rad. The automatic mode leaves
    // only small errors to the loop. All that a fixed loop can do about an alarm is to doubt its
    // lock, so it asks only for errors that are half way to counting as a slip.
    const float of_fixed_loop = locked && !unsettled ? fitted(1.0F) : INFINITY;
    d_changes.arm(d_level,
                  d_state == tracking,
                  automatic() ? fitted(0.2F) : of_fixed_loop,
                  d_oversampling.correlation_length());
    // Once a strong carrier has been calm for two whole frames, 15 frames in 16 are only screened.
    if (now() - d_calm_since >= 2 * max_frame && d_frame.length == max_frame) {
        d_screened_until = now() + policy(15) * max_frame;
        d_screened_bw = loop_bw();
        d_changes.start_screening(d_noise_share);
    }
}

void CarrierLoop::end_frame(const std::optional<Alarm>& alarm)
{
    d_frame.pad();
    d_loop.end_frame(d_frame.length);
    d_changes.end_frame(d_frame.length);

    // A frame in a receiver, or one that has passed the screen, needs no supervisor.
    const auto adapt_to = [this](const Measurement& frame) {
        d_snr.update(frame);
        if (automatic()) {
            d_bandwidth.add_errors(d_frame,
                                   d_frame.length / d_modulation.samples_per_symbol,
                                   d_oversampling.pulse_length());
            learn_rate();
        }
    };
    if (d_in_receiver) {
        const bool even = d_modulation.constant_modulus && d_snr.noise_share() < even_below;
        adapt_to(Measurement::of(d_frame, d_modulation, 1, even, 1));
        const int per_symbol = d_modulation.samples_per_symbol;
        d_bandwidth.watch_drift(d_loop.frequency() * per_symbol, d_frame.length / per_symbol);
        begin_frame();
        return;
    }
    if (alarm && alarm->kind != Alarm::phase) {
        d_oversampling.restart_window();
    }
    d_line_weight = line_weight();
    d_oversampling.end_frame(
        d_frame.length, d_state == tracking && !has_fallen(), d_loop.frequency());
    if (d_changes.screening()) {
        const Measurement frame = Measurement::of_screened(d_frame, d_modulation, d_level.gain());
        if (frame.penalty == 0) {
            adapt_to(frame);
            // The next frame keeps this one's length and gains. It is watched in full if the time
            // has come, or if the bandwidth has moved by a tenth from that of the gains.
            if (now() >= d_screened_until ||
                std::abs(loop_bw() - d_screened_bw) > policy(0.1) * d_screened_bw) {
                d_changes.wake();
            }
            d_filled = 0;
            d_loop.begin_frame();
            return;
        }
        d_changes.wake();
    }

    supervise(alarm);
    const bool calm = !alarm && !d_steered && d_lock.locked() && d_lock.confident() &&
                      !d_lock.looks_idle() && !d_reacquisition.is_open() && d_envelope == steady &&
                      !d_modulation.staggered && strong_psk();
    d_calm_since = calm ? d_calm_since : now();
    begin_frame();
}

//! After steering from outside: the frame ends as soon as it can, and is not learnt from.
void CarrierLoop::cut_frame()
{
    d_steered = d_filled > 0;
    d_changes.wake();
    d_frame.length = (d_filled / kernels::block_size + 1) * kernels::block_size;
    d_loop.begin_frame();
    adapt_gains();
}

void CarrierLoop::set_loop_bandwidth(std::optional<double> loop_bw)
{
    in_range("loop_bw", loop_bw.value_or(0), 0, 1);
    if (d_choice.as_stock() && d_loop.choice().as_stock() != loop_bw.has_value()) {
        // The stock detectors depend on the level, which the automatic mode must not.
        const DetectorChoice own{ DetectorKind::classical, Level::agc, &d_modulation };
        d_loop.set_detector(loop_bw ? d_choice : own);
        d_loop.set_level(d_level.gain(), d_level.noise());
    }
    if (loop_bw) {
        d_loop.set_gains(Gains::design(*loop_bw, damping()));
        d_loop.set_detector_offset(0);
        d_loop.set_crossed(false);
        d_loop.restart_rate(0);
    } else if (d_bandwidth.fixed) { // the automatic bandwidth starts near the fixed one
        d_bandwidth.restart(2 / std::max(*d_bandwidth.fixed, policy(1e-4)));
    }
    d_bandwidth.fixed = loop_bw;
    d_changes.wake();
    if (!aided()) {
        d_reacquisition.close();
        d_state = d_state == tracking ? tracking : searching;
    } else if (!d_spectrum) {
        d_spectrum =
            std::make_unique<Periodogram>(CarrierSearch::padding * CarrierSearch::windows.back());
        d_response = &DetectorResponse::of(d_loop.choice());
        d_loop.restart_history(); // no input has been kept so far
        // BPSK is unambiguous up to pi / 2, so the default limit of 1 must not stop it.
        if (d_modulation.symmetry == 2 && d_loop.max_freq() == 1 && d_loop.min_freq() == -1) {
            d_loop.set_limits(-2, 2);
        }
    }
    adapt_gains();
}

void CarrierLoop::set_damping(double damping)
{
    d_bandwidth.damping = in_range("damping", damping, 0.01, 100);
    set_loop_bandwidth(fixed_bw());
}

void CarrierLoop::set_gains(Gains gains)
{
    constexpr int greatest_gain = policy(4);
    in_range("alpha", gains.alpha, 0, greatest_gain);
    in_range("beta", gains.beta, 0, greatest_gain);
    set_loop_bandwidth(loop_bw());
    d_loop.set_gains(gains);
}

void CarrierLoop::set_limits(double min_freq, double max_freq)
{
    if (max_freq != d_loop.max_freq()) {
        in_range("max_freq", max_freq, d_loop.min_freq(), pi);
    }
    d_loop.set_limits(in_range("min_freq", min_freq, -pi, max_freq), max_freq);
}

void CarrierLoop::set_frequency(double frequency)
{
    d_loop.set_frequency(finite("frequency", frequency));
    d_aliases.set_centre(d_loop.frequency());
    take_hint(false);
    cut_frame();
}

void CarrierLoop::set_phase(double phase)
{
    d_loop.set_phase(to_phase(finite("phase", phase)));
    take_hint(true);
    cut_frame();
}

void CarrierLoop::start(const Start& known)
{
    d_in_receiver = true;
    d_state = tracking;
    d_reacquisition.close();
    d_loop.end_frame(d_filled);
    d_loop.forget_rate_noise();
    d_loop.steer({ now(), 0, 0, known.rate, 1 });
    d_snr.restart(known.esn0_db, known.symbols);
    d_bandwidth.restart(known.symbols);
    constexpr double qam_spread = policy(0.35); // between 0.32 for 16 points and 0.38 for 64
    const double noise = d_snr.noise_share();
    d_level.assume(
        1, d_modulation.constant_modulus ? noise * (2 - noise) : qam_spread + noise, max_frame);
    d_loop.set_level(1, d_level.noise());
    begin_frame();
}

void CarrierLoop::retune()
{
    d_aliases.set_centre(0);
    d_loop.set_frequency(0);
    d_loop.restart_rate(0);
    d_loop.trust(d_loop.trajectory());
    lose_carrier();
    d_search.clear();
    start_burst(now());
    cut_frame();
}

void CarrierLoop::shift_frequency(double shift)
{
    // A larger step, in rad/sample, means another signal and not a drift.
    if (std::abs(shift) > policy(0.25)) {
        retune();
        return;
    }
    d_loop.shift(shift);
    d_before_change.shift(shift, now());
    d_aliases.shift(shift);
    d_search.shift(shift, d_filled);
    d_reacquisition.shift(shift);
}

} // namespace gr::costasqpsk::dsp
