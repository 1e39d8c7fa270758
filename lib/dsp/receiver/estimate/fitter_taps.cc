// How a Fitter finds the taps for a window.
#include "fitter.h"

namespace gr::costasqpsk::dsp {
namespace {

constexpr int shortest = 72;  // symbols
constexpr int longest = 4096; // that are learnt from
constexpr int most_blind_steps = 12;
constexpr int most_steps = 6;
// Taps can make 16-QAM of QPSK, or QPSK of BPSK, but then each symbol has 0.4 of its neighbour.
constexpr double greatest_repetition = 0.25;

int reach_for(int count) { return std::clamp(count / 32, 3, 8) * 2; }

} // namespace

//! The samples of the middle of a fit, at unit RMS. The decisions are left to the caller.
Lesson
Fitter::lesson_of(const Modulation& modulation, const Bearing& at, int count, const Taps& taps)
{
    Baseband baseband(d_filter, at);
    const auto gain = static_cast<float>(sample(baseband, modulation, at, count, taps));
    Lesson lesson;
    lesson.staggered = modulation.staggered;
    lesson.resize(2UL * count);
    for (int n = 0; n < 2 * count; n++) {
        lesson.heard[n] = d_heard[1 + taps.reach() + n] * gain;
        lesson.equalised[n] = d_halves[1 + n] * gain;
    }
    return lesson;
}

Taps Fitter::blind_taps(const Modulation& modulation, const ClockLine& clock, Window window)
{
    const int count = std::min(static_cast<int>(window.length()) - 1, longest);
    if (count < shortest) {
        return {};
    }
    const Bearing middle =
        clock.bearing.after(std::round(window.middle() - clock.bearing.time), modulation);
    Lesson lesson = lesson_of(modulation, middle, count, {});
    const int reach = reach_for(count);
    Learner learner(reach);
    // A magnitude shows half of an error, and less where the data moves it too.
    const double boost = modulation.constant_modulus ? 1.7 : 2.5;
    for (int step = 0; step < most_blind_steps; step++) {
        for (int n = 0; n < lesson.size(); n += 2) {
            lesson.decided[n] = lesson.equalised[n] / std::sqrt(power(lesson.equalised[n]) + 1e-9F);
        }
        learner.forget(0);
        if (!learner.learn(lesson, boost) || !learner.taps()) {
            break;
        }
        const int own = learner.taps().reach();
        learner.taps().apply(lesson.heard.data(), lesson.size() - 2 * own, &lesson.equalised[own]);
    }
    return learner.taps();
}

std::optional<Fit> Fitter::equalised(Fit fit)
{
    const Modulation& modulation = *fit.modulation;
    const int count = std::min(fit.count(), longest);
    const Slicer slicer(modulation);
    bool moving = count >= shortest;
    for (int step = 0; moving; step++) {
        Lesson lesson = lesson_of(modulation, fit.bearing, count, fit.taps);
        const int before = count / 2;
        Rotor own_turn(-modulation.turn_per_symbol * before, modulation.turn_per_symbol);
        for (int n = 0; n < count; n++) {
            const Sample point = slicer(d_values[n] / static_cast<float>(fit.match.amplitude));
            lesson.decided[2UL * n] =
                modulation.staggered ? point.real() : times(point, own_turn.next());
            lesson.decided[2 * n + 1] = modulation.staggered ? Sample(0, point.imag()) : 0;
        }
        Learner learner(reach_for(count), fit.taps);
        moving = learner.learn(lesson, modulation.staggered ? 1.6 : 1.2) && step < most_steps;
        if (!learner.taps() || (!moving && lesson.repetition() > greatest_repetition)) {
            return std::nullopt;
        }
        std::optional<Fit> next =
            polish(modulation, fit.clock, fit.bearing, fit.count(), learner.taps());
        if (!next) {
            return std::nullopt;
        }
        fit = std::move(*next);
    }
    return fit.taps ? std::optional(std::move(fit)) : std::nullopt;
}

} // namespace gr::costasqpsk::dsp
