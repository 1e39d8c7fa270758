#include "verifier.h"

#include "dsp/receiver/estimate/carrier_lines.h"
#include "rival_checks.h"

namespace gr::costasqpsk::dsp {
namespace {

//! Zeroes the symbols that repeat the last but one, at whatever frequency. Two different signals
//! may well share a preamble.
Symbols data_alone(const Symbols& symbols)
{
    constexpr float least_surprise = fitted(0.4F); // in power
    Symbols data(symbols.size());
    for (int n = 2; n + 2 < count_of(symbols); n++) {
        const Sample outer = times(symbols[n - 2], symbols[n + 2]);
        const Sample inner = times(symbols[n], symbols[n]);
        data[n] =
            power(outer - inner) > least_surprise * (power(outer) + power(inner)) ? symbols[n] : 0;
    }
    return data;
}

//! A signal times the conjugate of its copy is a tone, and so is a signal times its mirror image.
Check check_copy(Fft& fft, const Symbols& weak, const Symbols& strong, double esn0_db)
{
    constexpr double score_by_chance = fitted(14.0);
    constexpr double least_share =
        fitted(0.05); // of a perfect copy's score; clipping garbles the rest
    const double signal_share = signal_share_at(esn0_db); // noise copies nothing
    Check refusal;
    for (const bool mirrored : { true, false }) {
        Symbols products(weak.size());
        int count = 0;
        for (int n = 0; n < count_of(weak); n++) {
            if (const float size = std::abs(strong[n]); size > 0) {
                products[n] = times(weak[n], mirrored ? strong[n] : std::conj(strong[n])) / size;
                count++;
            }
        }
        refusal = refusal ? refusal
                          : need_at_most("copy_of_stronger",
                                         carrier_line(fft, products, 1).score,
                                         score_by_chance + least_share * signal_share * count);
    }
    return refusal;
}

} // namespace

std::optional<Acquisition> Verifier::verify(Window window, double guess, Chance chance)
{
    std::optional<Acquisition> found = verify_as_filtered(window, guess, chance);
    ChannelFilter& filter = d_fitter.filter;
    const Cleaning cleaning = filter.history().cleaning_of(window, guess);
    if (cleaning.tones.empty()) {
        return found;
    }
    // The tones that were removed may have been the signal's own lines, as of an idle pattern. If
    // the window failed without them, or is cleaner with them, it is verified with them put back.
    return filter.without(cleaning, [&] {
        constexpr double least_gain_db = policy(0.5);
        if (found) {
            const Modulation& modulation = *d_fitter.signal.modulation;
            const SampledWindow restored = d_fitter.sample(
                { &modulation, {}, found->sync, found->span, found->taps, found->pulse });
            if (match_locked(restored.symbols, modulation).esn0_db <
                found->esn0_db + least_gain_db) {
                return found;
            }
        }
        return verify_as_filtered(window, guess, chance);
    });
}

std::optional<Acquisition> Verifier::verify_as_filtered(Window window, double guess, Chance chance)
{
    Outcome<Fit> best = d_fitter.best_fit(window, guess, chance);
    if (!best) {
        d_trace.accepts("verify", window, guess, best.refusal());
        return std::nullopt;
    }
    Fit& fit = *best;
    const SignalDescription& signal = d_fitter.signal;
    const Clipping& clipping = d_fitter.filter.history().clipping();
    const AliasCheck::Placement placement = d_aliases.move_to_best(fit, chance);
    Check refusal =
        first_refusal({ check_clipping(fit, clipping, signal), placement.check_twin(chance) });
    if (!refusal) {
        refusal = first_refusal({ check_rivals(fit, chance, d_fitter),
                                  placement.check_alias(chance),
                                  signal.check_range(fit.sync.frequency) });
    }
    if (!refusal) {
        d_fitter.try_pulse(fit, placement.pulse);
    }
    if (!d_trace.accepts("verify", fit.window(), fit.sync.frequency, refusal, fit.match.esn0_db)) {
        return std::nullopt;
    }

    constexpr double known_period = derived(1e-5); // a variance: 12 / n^3 after 100 symbols of data
    if (fit.covariance.period < known_period) {
        d_fitter.refiner.usual_period = fit.sync.period;
    }
    // The power of QAM depends on its data, so the points give its level.
    const Modulation& modulation = *fit.modulation;
    if (!modulation.constant_modulus) {
        fit.sync.gain /= fit.match.amplitude * std::sqrt(1 + from_db(-fit.match.esn0_db));
    }
    // A weak signal needs a loop too narrow to learn the Doppler rate in time, so the window must
    // have measured that rate. The same holds for the narrow loop that clipping asks for.
    constexpr double weak_db = fitted(3.0); // below an ample Es/N0
    const double score = fit.carrier_score + (modulation.staggered ? fit.clock.score : 0);
    const double confidence = std::min(
        fit.match.esn0_db > ample_esn0_db(modulation) - weak_db ? 1 : score / confident_score,
        fit.count * clipping.widest_loop(fit.sync.frequency) / 2);
    return Acquisition{
        fit.sync,       fit.count,  clipping.true_esn0_db(fit.match.esn0_db, signal),
        fit.covariance, confidence, fit.taps,
        fit.pulse
    };
}

//! Clipping and I/Q imbalance copy a strong signal to other frequencies, mirrored or not, and a
//! square pulse's sidelobes are copies too. So the acquisition's symbols are compared with those of
//! each stronger place in the band, read on the same clock.
bool Verifier::is_image(const Acquisition& acquisition, const EnergyDetector& detector)
{
    // In the log of the power, from a signal down to what is made of it.
    constexpr float least_fall = fitted(1.0F);
    constexpr float least_fall_if_clipped = fitted(-0.1F); // a strong carrier makes an equal twin
    constexpr float fall_to_products = fitted(2.0F);       // of several signals, which copy none
    constexpr double on_hint = fitted(0.25);               // symbol rates
    constexpr int most_sources = policy(4);
    constexpr int enough = policy(512); // symbols

    ChannelFilter& filter = d_fitter.filter;
    const double frequency = acquisition.sync.frequency;
    const int count = std::min(acquisition.span, enough);
    const bool may_be_product =
        filter.history().clipping().noticeable() &&
        !(d_fitter.signal.named && d_fitter.signal.distance(frequency) < on_hint);
    const float fall = may_be_product ? least_fall_if_clipped : least_fall;
    const auto sources = detector.stronger_than(frequency, fall, most_sources);
    const Symbols own = sources.empty() ? Symbols() : read_symbols(filter, acquisition.sync, count);
    for (const Candidate& source : sources) {
        Check refusal;
        if (may_be_product && source.level > detector.at(frequency).level + fall_to_products) {
            refusal = { "clipping_product", 1, 0 };
        }
        SyncState there = acquisition.sync;
        there.frequency = source.centre;
        // A pulse's sidelobes come from its edges, so the source is also read half a symbol later.
        for (int half = 0; half < 2 && !refusal; half++, there.time += 0.5) {
            refusal = check_copy(d_fitter.fft,
                                 own,
                                 data_alone(read_symbols(filter, there, count)),
                                 acquisition.esn0_db);
        }
        d_trace.add({ "image",
                      refusal ? "reject" : "accept",
                      acquisition.window(),
                      frequency,
                      refusal,
                      acquisition.esn0_db,
                      source.centre });
        if (refusal) {
            return true;
        }
    }
    return false;
}

} // namespace gr::costasqpsk::dsp
