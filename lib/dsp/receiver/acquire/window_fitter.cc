#include "window_fitter.h"

#include "dsp/core/vectors.h"
#include "dsp/receiver/equaliser/least_squares_equaliser.h"
#include "dsp/receiver/estimate/carrier_lines.h"
#include "dsp/receiver/estimate/chirp.h"
#include "dsp/receiver/estimate/evidence.h"
#include "dsp/receiver/estimate/staggered_estimator.h"
#include "rival_checks.h"

namespace gr::costasqpsk::dsp {
namespace {

constexpr int shortest_part = fitted(48); // symbols of a part of a window
// Symbols that an equaliser learns from.
constexpr int shortest_training = fitted(72);
constexpr int longest_training = policy(4096);

//! A fit that is still to be refined: the symbols of this clock that lie within the window.
Fit start_of_fit(const Modulation& modulation, const ClockLine& clock, Window window)
{
    const SyncState& sync = clock.sync;
    const double first = std::ceil((window.from - sync.time) / sync.period);
    const double last = std::floor((window.to - 0.5 - sync.time) / sync.period);
    const int count = std::max(2, static_cast<int>(last - first) + 1);
    const int before = count / 2;
    return { &modulation, clock, sync.after(first + before, modulation), count };
}

//! Keeps the likelier of two fits of one window.
void keep_better(Outcome<Fit>& best, Outcome<Fit> other)
{
    constexpr double price_of_a_rate = fitted(3.0); // log likelihood, for one more parameter
    const auto merit = [](const Fit& fit) {
        return fit.match.likelihood - (fit.sync.rate != 0 ? price_of_a_rate : 0) / fit.count;
    };
    if (!best || (other && merit(*other) > merit(*best))) {
        best = std::move(other);
    }
}

//! The middle of a fit's window, for an equaliser to learn from. The caller adds the decisions.
TrainingBlock training_block(const SampledWindow& sampled, const Fit& fit)
{
    const auto gain = static_cast<float>(sampled.gain);
    TrainingBlock training;
    training.staggered = fit.modulation->staggered;
    training.resize(2 * sampled.symbols.size());
    for (int n = 0; n < training.size(); n++) {
        training.heard[n] = sampled.heard[1 + fit.taps.reach() + n] * gain;
        training.equalised[n] = sampled.equalised[1 + n] * gain;
    }
    return training;
}

//! The taps on each side of an equaliser that learns from so many symbols.
int reach_for(int count)
{
    constexpr int symbols_per_reach = fitted(32);
    constexpr int least = fitted(3); // these two in symbols
    constexpr int most = fitted(8);
    return 2 * std::clamp(count / symbols_per_reach, least, most);
}

//! True if no part of the window could fit better, which saves the work of trying. Noise spreads
//! the magnitudes of PSK as much as its phases. So if the fit's errors are no more than the
//! magnitudes show in each half, no other carrier would lessen them.
bool cannot_be_bettered(const Fit& fit)
{
    constexpr double margin_db = fitted(1.3);
    const auto explains = [&fit](int half) {
        const auto [first, count] = part_of(fit.symbols, half, 2);
        return envelope_esn0_db(first, count) < fit.match.esn0_db + margin_db;
    };
    const Modulation& modulation = *fit.modulation;
    return fit.match.esn0_db > ample_esn0_db(modulation) ||
           (modulation.constant_modulus && !modulation.staggered && explains(0) && explains(1));
}

} // namespace

WindowFitter::WindowFitter(ChannelFilter& filter_,
                           const SignalDescription& signal_,
                           double longest_window)
    : filter(filter_),
      signal(signal_),
      // The square of a long window is padded by half, and the fourth power of a short one to twice
      // its length. Both have up to six samples a symbol.
      fft(smallest_transform,
          Spectrum::size_for(static_cast<int>(std::max(9.2 * longest_window, 2e4)))),
      timing(filter, fft, signal.rolloff),
      refiner(filter, signal.rolloff)
{
}

SampledWindow WindowFitter::sample(const Fit& fit)
{
    Baseband baseband(filter, fit.sync, matched_to(fit.pulse));
    return { baseband, fit };
}

// ---- Clock and carrier ----

Outcome<Fit> WindowFitter::fit(const Modulation& modulation,
                               const Outcome<ClockLine>& clock,
                               Window window,
                               double guess,
                               const Taps& taps)
{
    if (modulation.staggered) {
        return fit_staggered(modulation, window, guess);
    }
    if (const Check& refusal = clock.refusal()) {
        return *refusal;
    }
    Fit start = start_of_fit(modulation, *clock, window);
    start.sync.phase = start.sync.rate = 0;
    start.taps = taps;
    return fit_plain(std::move(start));
}

//! Finds the carrier of a fit that has only a clock.
Outcome<Fit> WindowFitter::fit_plain(Fit start)
{
    const Modulation& modulation = *start.modulation;
    const int count = start.count;
    const int symmetry = modulation.symmetry;
    // The best line that noise gives has a score of about the log of the count.
    const auto over_noise = [count](double score) { return std::log(count) + score; };
    const double least_score = over_noise(fitted(2.0));

    Symbols symbols;
    if (start.taps) {
        symbols = sample(start).symbols;
    } else {
        symbols = read_symbols(filter, start.sync, count);
        turn_back(symbols, 0, modulation.turn_per_symbol);
    }
    if (normalise(symbols) == 0) {
        return Refusal{ "carrier_line", 0, least_score };
    }
    Symbols raised = harmonics(symbols, modulation);
    CarrierLine line = carrier_line(fft, raised, symmetry);

    // Clipping puts samples on four corners that stand still in the input, and those make a line
    // too. If another line shows beside theirs, that one is the signal's.
    if (symmetry > 2 && filter.history().clipping().noticeable()) {
        const double corners = -symmetry * (2 * pi * start.sync.frequency * start.sync.period +
                                            modulation.turn_per_symbol);
        Symbols others = raised;
        const Sample of_corners = turn_back(others, 0, corners) / static_cast<float>(count);
        for (Sample& z : others) {
            z -= of_corners;
        }
        turn_back(others, 0, -corners);
        if (const CarrierLine other = carrier_line(fft, others, symmetry);
            other.score > over_noise(fitted(8.0))) {
            line = other;
            raised = std::move(others);
        }
    }

    // A Doppler rate smears the line. A line that has most of the power cannot be hiding one.
    constexpr double plain_line = fitted(0.7); // score for each symbol
    if (count >= shortest_bent && line.score < plain_line * count) {
        const double to_beat = std::max(line.score, over_noise(fitted(9.0)));
        const Chirp chirp = strongest_chirp(fft, raised, -pi, pi, to_beat);
        if (chirp.bends() && chirp.score > to_beat) {
            line = { wrapped(chirp.frequency) / symmetry,
                     1.0 * std::arg(chirp.amplitude) / symmetry,
                     chirp.score,
                     chirp.rate / symmetry };
        }
    }

    const auto refined = [&](double grid_gain) {
        Fit fit = start;
        const double shift = line.frequency / (2 * pi * fit.sync.period);
        fit.sync.frequency += shift;
        fit.sync.phase = line.phase;
        fit.sync.rate = line.rate / (2 * pi);
        fit.taps = fit.taps.shifted(shift);
        fit.grid_gain = grid_gain;
        return refiner.refine(std::move(fit));
    };
    Outcome<Fit> best =
        line.score < least_score ? Refusal{ "carrier_line", line.score, least_score } : refined(1);

    // If the data of QAM favours some points, its rings are not where its power puts them. The
    // favoured points still give the frequency, as those of QPSK would.
    if (!modulation.constant_modulus && independent_count(fft, symbols) < count) {
        line = carrier_line(fft, harmonics(symbols, modulation_named("qpsk")), symmetry);
        if (line.score >= least_score) {
            turn_back(symbols, line.phase, line.frequency);
            const std::complex<double> to_grid = align_to_grid(symbols, modulation);
            line.phase -= std::arg(to_grid);
            keep_better(best, refined(std::abs(to_grid)));
        }
    }
    return best;
}

Outcome<Fit> WindowFitter::fit_staggered(const Modulation& modulation, Window window, double guess)
{
    constexpr double beyond_doubt_db = fitted(3.0); // over an ample Es/N0
    constexpr int short_window =
        fitted(1500); // symbols; in longer ones the square is the best guide
    constexpr double smeared_db =
        fitted(5.5); // a weaker fit may be a strong signal on a steep ramp

    Outcome<Fit> best = Refusal{ "staggered_lines", 0, 1 };
    const auto consider = [&](const std::optional<ClockLine>& line) {
        if (line) {
            keep_better(best, refiner.refine(start_of_fit(modulation, *line, window)));
        }
    };
    const auto is_below = [&best](double esn0_db) {
        return !best || best->match.esn0_db < esn0_db;
    };

    const StaggeredEstimator estimator(filter, fft, window, guess);
    std::optional<ClockLine> pair = estimator.from_square(false);
    consider(pair);
    if (is_below(ample_esn0_db(modulation) + beyond_doubt_db) && window.length() < short_window &&
        estimator.has_even_envelope()) {
        if (!filter.history().clipping().hard()) {
            consider(estimator.from_fourth_power(modulation));
        }
        if (is_below(smeared_db)) {
            pair = estimator.from_square(true);
            consider(pair && pair->sync.rate != 0 ? pair : std::nullopt);
        }
    }
    // The square's lines are evidence for any fit on their carrier, however that fit was found.
    if (best && pair && std::abs(pair->centre - best->sync.frequency) * window.length() < 0.5) {
        best->clock.evidence = std::max(best->clock.evidence, pair->evidence);
    }
    return best;
}

// ---- The equaliser ----

//! Taps that even out the magnitudes, which needs no carrier and no decisions. They open an eye
//! that an echo has shut. None are returned if none would help.
//!
//! The constant modulus criterion: D. N. Godard, "Self-recovering equalization and carrier tracking
//! in two-dimensional data communication systems", IEEE Trans. Commun. 28(11), 1980.
Taps WindowFitter::blind_taps(Fit fit)
{
    constexpr int most_steps = policy(12);
    // A magnitude shows about half of an error, and less where the data moves the magnitude too.
    constexpr double boost_of_psk = fitted(1.7);
    constexpr double boost_of_qam = fitted(2.5);
    fit.count = std::min(fit.count, longest_training);
    TrainingBlock training = training_block(sample(fit), fit);
    LeastSquaresEqualiser solver(reach_for(fit.count));
    for (int step = 0; step < most_steps && fit.count >= shortest_training; step++) {
        for (int n = 0; n < training.size(); n += 2) {
            training.decided[n] =
                training.equalised[n] / std::sqrt(power(training.equalised[n]) + least_power);
        }
        solver.forget(0);
        if (!solver.learn(training,
                          fit.modulation->constant_modulus ? boost_of_psk : boost_of_qam) ||
            !solver.taps()) {
            break;
        }
        const int reach = solver.taps().reach();
        solver.taps().apply(
            training.heard.data(), training.size() - 2 * reach, &training.equalised[reach]);
    }
    return solver.taps();
}

//! The fit with the taps that its own decisions ask for. Taps and fit are refined in turn.
std::optional<Fit> WindowFitter::with_decided_taps(Fit fit)
{
    constexpr int most_steps = policy(6);
    constexpr double boost = fitted(1.2); // since wrong decisions hide a part of each error
    // Taps can make 16-QAM of QPSK, or QPSK of BPSK, but each symbol then has 0.4 of its neighbour.
    constexpr double greatest_repetition = fitted(0.25);
    constexpr double symbols_per_tap = policy(4.0); // independent ones; with 1, taps fit anything

    const Modulation& modulation = *fit.modulation;
    const int count = std::min(fit.count, longest_training);
    bool moving = signal.equalise && count >= shortest_training;
    for (int step = 0; moving; step++) {
        const SampledWindow sampled =
            sample({ &modulation, {}, fit.sync, count, fit.taps, fit.pulse });
        TrainingBlock training = training_block(sampled, fit);
        write_impulses(Slicer(modulation)(sampled.symbols, fit.match.amplitude),
                       modulation,
                       training.decided.data());
        LeastSquaresEqualiser solver(reach_for(count), fit.taps);
        moving =
            solver.learn(training, modulation.staggered ? TrainingBlock::staggered_boost : boost) &&
            step < most_steps;
        if (!solver.taps() || (!moving && training.repetition() > greatest_repetition)) {
            return std::nullopt;
        }
        fit.taps = solver.taps();
        Outcome<Fit> next = refiner.refine(std::move(fit));
        if (!next) {
            return std::nullopt;
        }
        fit = std::move(*next);
    }
    if (fit.taps && independent_count(fft, fit.symbols) > symbols_per_tap * fit.taps.freedom) {
        return fit;
    }
    return std::nullopt;
}

Outcome<Fit>
WindowFitter::fit_equalised(const Outcome<ClockLine>& clock, Window window, double guess)
{
    // In dB below an ample Es/N0.
    constexpr double opened_eye_db = fitted(6.0);
    constexpr double shut_eye_db = fitted(3.0);
    const Modulation& modulation = *signal.modulation;
    Outcome<Fit> best = fit(modulation, clock, window, guess);
    if (!signal.equalise) {
        return best;
    }

    // Taps can make a faint constellation of anything that repeats. So they must open the eye, or
    // else the signal must have shown without them.
    const double ample_db = ample_esn0_db(modulation);
    const bool shown = best && !check_fit(*best, Chance::last, fft);
    const auto consider = [&](const Outcome<Fit>& start) {
        std::optional<Fit> other = start ? with_decided_taps(*start) : std::nullopt;
        if (other && (shown || other->match.esn0_db > ample_db - opened_eye_db)) {
            keep_better(best, std::move(*other));
        }
    };
    consider(best);
    // Where the eye is shut, the decisions lead nowhere, and the taps must start blind.
    if (!modulation.staggered && clock && clock->evidence > least_evidence_of_carrier / 2 &&
        (!best || best->match.esn0_db < ample_db - shut_eye_db)) {
        if (const Taps taps = blind_taps(start_of_fit(modulation, *clock, window))) {
            consider(fit(modulation, clock, window, guess, taps));
        }
    }
    return best;
}

void WindowFitter::try_pulse(Fit& fit, Pulse pulse)
{
    if (pulse == fit.pulse) {
        return;
    }
    const Outcome<Fit> plain = refiner.refine(
        { fit.modulation, fit.clock, fit.sync, fit.count, {}, pulse, fit.grid_gain });
    if (plain) {
        for (const Fit& other : { *plain, with_decided_taps(*plain).value_or(*plain) }) {
            fit = other.match.likelihood > fit.match.likelihood ? other : fit;
        }
    }
}

// ---- Parts of a window ----

//! A carrier that wanders or jumps fits no whole window, but may hold still for a part of one. So
//! halves, quarters and so on are tried at both ends of a short window that plainly holds a signal.
Outcome<Fit> WindowFitter::best_of_parts(Window window, double guess, Chance chance)
{
    constexpr double longest_divided = fitted(1200.0); // symbols
    // A part must beat the best so far by a fixed step, and by what chance gives its few symbols.
    constexpr double least_gain_db = fitted(1.0);
    constexpr double gain_by_chance_db = fitted(12.0); // over the root of the symbols

    const Modulation& modulation = *signal.modulation;
    const Outcome<ClockLine> clock =
        modulation.staggered ? ClockLine{} : timing.find(window, guess);
    Outcome<Fit> best = fit_equalised(clock, window, guess);
    if (const Check refusal = best ? check_fit(*best, chance, fft) : passed) {
        // Tight points that are refused lack data, and a part has still less data.
        if (modulation.constant_modulus && best->match.esn0_db > ample_esn0_db(modulation)) {
            return *refusal;
        }
        best = *refusal;
    }
    const bool plainly_there = best || (clock && clock->evidence > least_evidence_of_carrier);
    if (!plainly_there || window.length() > longest_divided) {
        return best;
    }

    const auto improves = [&](Window part) {
        Outcome<Fit> other = fit(modulation, clock, part, guess);
        if (!other ||
            (best && other->match.esn0_db < best->match.esn0_db + least_gain_db +
                                                gain_by_chance_db / std::sqrt(other->count)) ||
            check_fit(*other, Chance::early, fft) ||
            check_other_modulations(*other, Chance::early, fft)) {
            return false;
        }
        best = std::move(other);
        return true;
    };
    for (double length = window.length() / 2;
         length >= shortest_part && !(best && cannot_be_bettered(*best));
         length /= 2) {
        if (!improves({ window.from, window.from + length }) &&
            !improves({ window.to - length, window.to }) && best) {
            break;
        }
    }
    return best;
}

Outcome<Fit> WindowFitter::best_fit(Window window, double guess, Chance chance)
{
    constexpr double least_gain =
        derived(0.23); // in log likelihood for each symbol: 1 dB is ln(10) / 10
    const Modulation& modulation = *signal.modulation;
    Outcome<Fit> best = best_of_parts(window, guess, chance);
    const auto fit_within = [&](Stretch stretch) -> Outcome<Fit> {
        if (stretch.count == best->count) {
            return best;
        }
        if (const Check refusal = need_at_least("data_window", stretch.count, shortest_part)) {
            return *refusal;
        }
        const SyncState& middle = best->sync;
        const int first = stretch.first - best->count / 2;
        const double from = middle.time + first * middle.period;
        return best_of_parts(
            { from, from + stretch.count * middle.period }, middle.frequency, chance);
    };

    // A header may lie between the payload's points, and pull the phase or the level its way. PSK
    // has no such header if its likelihood is all that the noise in its magnitudes allows.
    const auto may_have_header = [&](const Fit& fit) {
        const double noise = noise_share_at(envelope_esn0_db(fit.symbols.data(), fit.count));
        const double due = -1 - std::log(pi * noise * (1 << modulation.bits_per_symbol));
        return !modulation.constant_modulus || fit.match.likelihood <= due - least_gain;
    };
    if (best && modulation.grid_side > 0 && !modulation.staggered && may_have_header(*best)) {
        Outcome<Fit> payload = fit_within(longest_payload(*best));
        if (!payload || !modulation.constant_modulus ||
            payload->match.likelihood > best->match.likelihood + least_gain) {
            best = std::move(payload);
        }
    }
    // A preamble of QAM fits any ring, and would lead the level and the taps astray.
    return best && !modulation.constant_modulus ? fit_within(longest_data(*best)) : best;
}

} // namespace gr::costasqpsk::dsp
