#include "tap_estimator.h"

#include "dsp/receiver/equaliser/least_squares_equaliser.h"

namespace gr::costasqpsk::dsp {
namespace {

constexpr int shortest = fitted(72);  // symbols
constexpr int longest = policy(4096); // that are learnt from
constexpr int most_blind_steps = policy(12);
constexpr int most_steps = policy(6);
// Taps can make 16-QAM of QPSK, or QPSK of BPSK, but then each symbol has 0.4 of its neighbour.
constexpr double greatest_repetition = fitted(0.25);
// A magnitude shows half of an error, and less where the data moves it too. Wrong decisions hide a
// part of it.
constexpr double blind_boost = fitted(1.7);
constexpr double blind_boost_of_qam = fitted(2.5);
constexpr double decided_boost = fitted(1.2);

// An equaliser reaches one symbol to each side for so many that it is fitted to, within these
// bounds.
constexpr int symbols_per_reach = fitted(32);
constexpr int least_reach = fitted(3);
constexpr int most_reach = fitted(8);

int reach_for(int count)
{
    return std::clamp(count / symbols_per_reach, least_reach, most_reach) * 2;
}

} // namespace

TrainingBlock TapEstimator::training_block(
    const Modulation& modulation, const SyncState& at, int count, const Taps& taps, Pulse pulse)
{
    Baseband baseband(d_filter, at, matched_to(pulse));
    d_sampler.sample(baseband, modulation, at, count, taps);
    return d_sampler.training_block(modulation);
}

Taps TapEstimator::blind(const Modulation& modulation, const ClockLine& clock, Window window)
{
    const int count = std::min(static_cast<int>(window.length()) - 1, longest);
    if (count < shortest) {
        return {};
    }
    const SyncState middle =
        clock.sync.after(std::round(window.middle() - clock.sync.time), modulation);
    TrainingBlock training =
        training_block(modulation, middle, count, {}, Pulse::root_raised_cosine);
    const int reach = reach_for(count);
    LeastSquaresEqualiser solver(reach);
    const double boost = modulation.constant_modulus ? blind_boost : blind_boost_of_qam;
    for (int step = 0; step < most_blind_steps; step++) {
        for (int n = 0; n < training.size(); n += 2) {
            training.decided[n] =
                training.equalised[n] / std::sqrt(power(training.equalised[n]) + 1e-9F);
        }
        solver.forget(0);
        if (!solver.learn(training, boost) || !solver.taps()) {
            break;
        }
        const int own = solver.taps().reach();
        solver.taps().apply(
            training.heard.data(), training.size() - 2 * own, &training.equalised[own]);
    }
    return solver.taps();
}

std::optional<Fit> TapEstimator::decision_directed(Fit fit)
{
    const Modulation& modulation = *fit.modulation;
    const int count = std::min(fit.count(), longest);
    const Slicer slicer(modulation);
    bool moving = count >= shortest;
    for (int step = 0; moving; step++) {
        TrainingBlock training = training_block(modulation, fit.sync, count, fit.taps, fit.pulse);
        const int before = count / 2;
        Rotator own_turn(-modulation.turn_per_symbol * before, modulation.turn_per_symbol);
        for (int n = 0; n < count; n++) {
            const Sample point =
                slicer(d_sampler.symbols()[n] / static_cast<float>(fit.match.amplitude));
            training.decided[2UL * n] =
                modulation.staggered ? point.real() : times(point, own_turn.next());
            training.decided[2 * n + 1] = modulation.staggered ? Sample(0, point.imag()) : 0;
        }
        LeastSquaresEqualiser solver(reach_for(count), fit.taps);
        moving =
            solver.learn(training,
                         modulation.staggered ? TrainingBlock::staggered_boost : decided_boost) &&
            step < most_steps;
        if (!solver.taps() || (!moving && training.repetition() > greatest_repetition)) {
            return std::nullopt;
        }
        Outcome<Fit> next = d_refiner.refine(
            modulation, fit.clock, fit.sync, fit.count(), solver.taps(), fit.pulse, fit.grid_gain);
        if (!next) {
            return std::nullopt;
        }
        fit = std::move(*next);
    }
    return fit.taps ? std::optional(std::move(fit)) : std::nullopt;
}

} // namespace gr::costasqpsk::dsp
