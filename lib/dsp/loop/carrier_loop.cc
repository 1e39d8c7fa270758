#include "carrier_loop.h"

#include "dsp/core/checks.h"
#include "dsp/core/processor.h"

namespace gr::costasqpsk::dsp {
namespace {

constexpr int short_frame = 32; // samples, while unlocked

// A phase or frequency from outside is trusted like 100 symbols measured at 7 dB.
constexpr double hint_symbols = 100;
constexpr double hint_coherence = 0.5;

constexpr double usual_limit = 1; // rad/sample: the default of max_freq

// A mixer step above this, in rad/sample, means another signal and not a drift.
constexpr double greatest_smooth_shift = 0.25;

} // namespace

CarrierLoop::CarrierLoop(const LoopSettings& settings)
    : d_choice(settings.detector),
      d_tracker(settings.detector),
      d_level(modulation()),
      d_snr(modulation()),
      d_lock(modulation()),
      d_damping(in_range("damping", settings.damping, 0.01, 100)),
      d_acquire(settings.acquire)
{
    const double max_freq = in_range("max_freq", settings.max_freq, 0, pi);
    d_tracker.set_limits(-max_freq, max_freq);
    set_loop_bandwidth(settings.loop_bw);
    plan_frame();
}

void CarrierLoop::set_loop_bandwidth(std::optional<double> loop_bw)
{
    in_range("loop_bw", loop_bw.value_or(0), 0, 1);
    if (d_choice.as_stock() && d_tracker.choice().as_stock() != loop_bw.has_value()) {
        // The stock detectors depend on the level, which the automatic mode must not.
        const DetectorChoice own{ DetectorKind::classical, Level::agc, d_choice.modulation };
        d_tracker.set_detector(loop_bw ? d_choice : own);
        d_tracker.set_level(d_level.gain(), d_level.noise());
    }
    if (loop_bw) {
        d_tracker.set_gains(Gains::design(*loop_bw, d_damping));
        d_tracker.set_detector_offset(0);
    } else if (d_fixed_bw) {
        d_bandwidth.restart(2 / std::max(*d_fixed_bw, 1e-4));
    }
    d_fixed_bw = loop_bw;
    if (aided() && !d_search) {
        d_search.emplace(modulation());
        if (d_tracker.max_freq() == usual_limit && d_tracker.min_freq() == -usual_limit) {
            // BPSK is unambiguous up to pi/2, and no setting should be needed to get there.
            const double limit = usual_limit * std::max(1.0, 4.0 / modulation().symmetry);
            d_tracker.set_limits(-limit, limit);
        }
        d_response = &DetectorResponse::of(d_tracker.choice());
    }
    adapt_gains();
}

void CarrierLoop::set_damping(double damping)
{
    d_damping = in_range("damping", damping, 0.01, 100);
    set_loop_bandwidth(d_fixed_bw);
}

void CarrierLoop::set_gains(Gains gains)
{
    in_range("alpha", gains.alpha, 0, 4);
    in_range("beta", gains.beta, 0, 4);
    set_loop_bandwidth(loop_bw());
    d_tracker.set_gains(gains);
}

void CarrierLoop::set_limits(double min_freq, double max_freq)
{
    if (max_freq != d_tracker.max_freq()) {
        in_range("max_freq", max_freq, d_tracker.min_freq(), pi);
    }
    in_range("min_freq", min_freq, -pi, max_freq);
    d_tracker.set_limits(min_freq, max_freq);
}

void CarrierLoop::set_frequency(double frequency)
{
    d_tracker.set_frequency(finite("frequency", frequency));
    d_centre = d_tracker.frequency();
    take_hint();
}

void CarrierLoop::set_phase(double phase)
{
    d_tracker.set_phase(to_phase(finite("phase", phase)));
    take_hint();
}

void CarrierLoop::retune()
{
    d_centre = 0;
    d_tracker.set_frequency(0);
    d_holdover.set(oscillator());
    lose_carrier();
    if (d_search) {
        d_search->clear();
    }
    d_retuned = d_filled > 0;
    d_frame.length = std::min(d_frame.length, (d_filled / short_frame + 1) * short_frame);
    adapt_gains();
}

void CarrierLoop::shift_frequency(double shift)
{
    if (std::abs(shift) > greatest_smooth_shift) {
        retune();
        return;
    }
    d_tracker.set_frequency(d_tracker.frequency() - shift);
    d_holdover.shift(shift, d_samples);
    if (d_search) {
        d_search->shift(shift, d_filled);
    }
}

void CarrierLoop::process(const Sample* in, Sample* out, std::size_t count, Traces traces)
{
    const FlushDenormals fast_arithmetic;
    d_frame.wants_frequency = traces.frequency != nullptr;
    while (count > 0) {
        // Reports wait for the next sample, so that a tag always has one to sit on.
        report();
        const int part = static_cast<int>(std::min<std::size_t>(count, d_frame.length - d_filled));
        const int available = static_cast<int>(std::min<std::size_t>(count, 2 * max_frame));
        d_tracker.run({ in, out, &d_frame, d_filled, part, available });
        write_traces(traces, part);
        in += part;
        out += part;
        count -= part;
        d_samples += part;
        d_filled += part;
        d_error = d_frame.error[d_filled - 1] / error_unit;
        if (d_filled == d_frame.length) {
            end_frame();
        }
    }
}

void CarrierLoop::write_traces(Traces& traces, int count) const
{
    const auto write = [count](float*& to, const auto* from, double unit) {
        for (int n = 0; to != nullptr && n < count; n++) {
            *to++ = static_cast<float>(static_cast<std::int32_t>(from[n]) * unit);
        }
    };
    constexpr double radians_per_angle = pi / 0x1p31;
    write(traces.frequency, &d_frame.frequency[d_filled], radians_per_angle);
    write(traces.phase, &d_frame.phase[d_filled + 1], radians_per_angle);
    write(traces.error, &d_frame.error[d_filled], 1 / error_unit);
}

void CarrierLoop::report()
{
    const bool locked =
        d_lock.locked() && d_timing_lock && (!modulation().staggered || d_stagger.confirmed());
    const bool changed = locked != d_reported_lock;
    const bool due = d_filled == 0 && d_samples >= d_next_status;
    if (due) {
        d_next_status += status_interval;
    }
    d_reported_lock = locked;
    if ((changed || due) && d_listener) {
        d_listener(*this, changed);
    }
}

Holdover::State CarrierLoop::oscillator() const
{
    return { d_tracker.phase(), d_tracker.frequency(), d_samples };
}

void CarrierLoop::end_frame()
{
    const Measurement frame = measure(d_frame, modulation(), d_level.gain());
    if (!frame.blank()) {
        if (d_level.update(frame)) {
            d_snr.update(frame);
        }
        d_tracker.set_level(d_level.gain(), d_level.noise());
    }
    if (automatic() && d_tracking) {
        d_bandwidth.add_errors(kernels::sum_errors(d_frame.error.data(), d_frame.length),
                               frame.symbols);
    }
    if (!d_retuned) {
        judge_lock(frame);
        search(frame);
    }
    adapt_gains();
    plan_frame();
    d_filled = 0;
    d_hinted = false;
    d_retuned = false;
}

void CarrierLoop::judge_lock(const Measurement& frame)
{
    if (automatic() && !d_tracking) {
        return;
    }
    const bool was_locked = d_lock.locked();
    d_lock.update(frame);
    if (d_lock.locked() && !was_locked) {
        if (!d_tracking) {
            d_snr.restart(d_snr.esn0_db(), 0);
            d_snr.update(frame);
        }
        d_tracking = true;
        d_holdover.set(oscillator());
    } else if (d_tracking && d_lock.failed()) {
        lose_carrier();
        if (d_hinted) {
            take_hint();
        }
    } else if (d_lock.confident()) {
        d_holdover.confirm(oscillator(), d_frame.length);
    }

    if (modulation().staggered && d_stagger.update(frame)) {
        d_tracker.set_phase(d_tracker.phase() + quarter_turn);
        d_holdover.set(oscillator());
    }

    // Noise would walk the frequency of a fixed loop too far for it to pull in again.
    // Without level control or the aid the loop is left exactly as GNU Radio's is.
    const bool as_printed = d_tracker.choice().level == Level::none && !aided();
    if (!d_tracking && !as_printed && d_level.only_noise() && frame.kurtosis > 1.5) {
        d_tracker.set_frequency(d_holdover.frequency());
    }
}

void CarrierLoop::search(const Measurement& frame)
{
    if (!d_search) {
        return;
    }
    if (!d_frame.wants_angle || d_lock.locked()) {
        d_search->clear();
        return;
    }
    d_search->record(d_frame, frame.typical);
    const auto carrier = d_tracking ? std::nullopt : d_search->find();
    const auto frequency = carrier ? choose_alias(carrier->frequency) : std::nullopt;
    if (!carrier || !frequency) {
        return;
    }
    // Of the lock points, the nearest keeps the rotation that a short fade left intact.
    d_tracker.set_phase(modulation().nearest_rotation(carrier->phase, d_tracker.phase()));
    d_tracker.set_frequency(*frequency);
    start_tracking(static_cast<double>(carrier->window) / modulation().samples_per_symbol,
                   carrier->coherence);
}

std::optional<double> CarrierLoop::choose_alias(double frequency) const
{
    const auto nearest = [frequency, sector = modulation().sector()](double target) {
        return target + std::remainder(frequency - target, sector);
    };
    // A carrier that had drifted beyond half a sector is taken up again where it was.
    constexpr double same_carrier = 0.05; // rad/sample
    const double held = d_holdover.frequency();
    const double low = d_tracker.min_freq();
    const double high = d_tracker.max_freq();
    const double first = nearest(std::abs(nearest(held) - held) < same_carrier ? held : d_centre);
    constexpr double estimate_error = 0.002; // rad/sample
    for (const double alias : { first, nearest((low + high) / 2) }) {
        if (alias >= low - estimate_error && alias <= high + estimate_error) {
            return alias;
        }
    }
    return std::nullopt;
}

void CarrierLoop::start_tracking(double symbols, double coherence)
{
    d_tracking = true;
    d_bandwidth.restart(symbols);
    if (!modulation().constant_modulus) {
        // The line of QAM says little about its noise: start from a usable Es/N0.
        d_lock.restart(hint_coherence);
        d_snr.restart(6.0 + 3 * modulation().bits_per_symbol, 256);
        return;
    }
    d_lock.restart(coherence);
    // OQPSK's transitions take about 40 % from its line.
    const double as_qpsk = coherence / (modulation().staggered ? 0.6 : 1);
    d_snr.restart(d_response->esn0_db_for_coherence(std::min(as_qpsk, 0.97)), symbols / 4);
}

void CarrierLoop::take_hint()
{
    d_hinted = true;
    d_holdover.set(oscillator());
    d_lock.reprieve();
    if (aided() && !d_tracking) {
        start_tracking(hint_symbols, hint_coherence);
        adapt_gains();
    }
}

void CarrierLoop::lose_carrier()
{
    d_tracking = false;
    d_lock.restart();
    d_stagger = {};
    if (aided()) {
        d_tracker.set_frequency(d_holdover.frequency());
        d_tracker.set_phase(d_holdover.phase_at(d_samples, d_tracker.modulation_step()));
    }
}

void CarrierLoop::adapt_gains()
{
    if (!automatic()) {
        return;
    }
    if (!d_tracking) {
        d_bandwidth = {};
        d_tracker.set_gains({ 0, 0 });
        d_tracker.set_detector_offset(0);
        return;
    }
    const double esn0 = d_snr.esn0_db();
    const Response detector = d_response->at(esn0);
    d_bandwidth.bound(modulation(), detector, esn0, d_damping);
    d_tracker.set_gains(Gains::design(d_bandwidth.loop_bw(), d_damping), detector.slope);
    // Noise moves the zero of the folding detector.
    d_tracker.set_detector_offset(std::clamp(-detector.mean / detector.slope, -0.2, 0.2));
}

void CarrierLoop::plan_frame()
{
    d_frame.wants_angle = aided() && !d_lock.locked();
    if (!d_lock.locked()) {
        d_frame.length = short_frame;
        return;
    }
    d_frame.length = max_frame;
    // The bandwidth control needs sums of errors over about 1 / loop_bw symbols.
    const int per_symbol = modulation().samples_per_symbol;
    while (automatic() && d_frame.length > max_lanes * per_symbol &&
           d_frame.length * d_bandwidth.loop_bw() > 2.1 * per_symbol) {
        d_frame.length /= 2;
    }
}

} // namespace gr::costasqpsk::dsp
