#include "window_fitter.h"

#include "dsp/receiver/estimate/evidence.h"

namespace gr::costasqpsk::dsp {
namespace {

// Below an ample Es/N0.
constexpr double opened_eye_db = fitted(6.0);
constexpr double shut_eye_db = fitted(3.0);

constexpr double symbols_per_tap = policy(4.0); // independent ones; with one, taps fit anything

//! The squared signal of a long window is padded by half, and the fourth power of a short one
//! to twice its length. Both have up to six samples a symbol.
std::size_t longest_transform(double longest_window)
{
    return next_power_of_two(static_cast<std::size_t>(std::max(9.2 * longest_window, 2e4)));
}

} // namespace

WindowFitter::WindowFitter(ChannelFilter& filter,
                           const SignalDescription& signal,
                           double longest_window)
    : d_filter(filter),
      d_equalises(signal.equalise),
      d_fft(16, longest_transform(longest_window)),
      d_timing(filter, d_fft, signal.rolloff),
      d_refiner(filter, signal.rolloff),
      d_estimator(filter, d_fft, d_refiner),
      d_taps(filter, d_refiner)
{
}

Outcome<Fit> WindowFitter::fit(const Modulation& modulation,
                               const Outcome<ClockLine>& clock,
                               Window window,
                               double guess)
{
    if (modulation.staggered) {
        return d_estimator.staggered(modulation, window, guess);
    }
    if (const Check& refusal = clock.refusal()) {
        return *refusal;
    }
    return d_estimator.plain(modulation, *clock, window);
}

std::optional<Fit> WindowFitter::equalised(const Fit& fit)
{
    std::optional<Fit> other = d_equalises ? d_taps.decision_directed(fit) : std::nullopt;
    return other && independent_count(d_fft, other->symbols) > symbols_per_tap * other->taps.freedom
               ? other
               : std::nullopt;
}

double WindowFitter::esn0_db_at(const Modulation& modulation, const Acquisition& acquisition)
{
    Baseband baseband(d_filter, acquisition.sync, matched_to(acquisition.pulse));
    WindowSampler sampler;
    sampler.sample(baseband, modulation, acquisition.sync, acquisition.span, acquisition.taps);
    return match_locked(sampler.symbols(), modulation).esn0_db;
}

Fit WindowFitter::with_pulse(Fit fit, Pulse pulse)
{
    if (pulse == fit.pulse) {
        return fit;
    }
    const Outcome<Fit> plain = d_refiner.refine(
        *fit.modulation, fit.clock, fit.sync, fit.count(), {}, pulse, fit.grid_gain);
    if (!plain) {
        return fit;
    }
    for (const Fit& other : { *plain, equalised(*plain).value_or(*plain) }) {
        if (other.match.likelihood > fit.match.likelihood) {
            fit = other;
        }
    }
    return fit;
}

Outcome<Fit> WindowFitter::fit_equalised(const Modulation& modulation,
                                         const Outcome<ClockLine>& clock,
                                         Window window,
                                         double guess)
{
    Outcome<Fit> best = fit(modulation, clock, window, guess);
    if (!d_equalises) {
        return best;
    }
    // Taps can make a faint constellation of anything that repeats. So they must open the eye, or
    // else the signal must have shown without them.
    const bool shown = best && !check_fit(*best, Chance::last, d_fft);
    const double ample_db = ample_esn0_db(modulation);
    const auto consider = [&](const Outcome<Fit>& start) {
        std::optional<Fit> other = start ? equalised(*start) : std::nullopt;
        if (other && (shown || other->match.esn0_db > ample_db - opened_eye_db) &&
            (!best || other->match.likelihood > best->match.likelihood)) {
            best = std::move(*other);
        }
    };
    consider(best);
    // Where the eye is shut, the decisions lead nowhere.
    if (!modulation.staggered && clock && clock->evidence > least_evidence_of_carrier / 2 &&
        (!best || best->match.esn0_db < ample_db - shut_eye_db)) {
        if (const Taps taps = d_taps.blind(modulation, *clock, window)) {
            consider(d_estimator.plain(modulation, *clock, window, taps));
        }
    }
    return best;
}

} // namespace gr::costasqpsk::dsp
