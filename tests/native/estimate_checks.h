// The estimators' kernels against plain arithmetic.
#pragma once

#include "array_checks.h"
#include "dsp/receiver/acquire/band_kernels.h"
#include "dsp/receiver/equaliser/equaliser_kernels.h"
#include "dsp/receiver/estimate/carrier_lines.h"
#include "dsp/receiver/estimate/fit_kernels.h"
#include "dsp/receiver/estimate/likelihood.h"

namespace estimate_checks {

using namespace array_checks;

constexpr int count = 53;

inline void check_likelihoods(Tally& tally, const Modulation& modulation, const std::string& label)
{
    Samples symbols = noisy_qpsk(count, 0.37);
    for (int n = 0; n < count; n++) {
        symbols[n] *= 0.03F * static_cast<float>(n + 1);
    }
    for (const double noise : { 0.6, 0.02 }) {
        const Density density(modulation, noise);
        const auto or_outlier = [&](int n, float own) {
            return std::max(own, -6 - power(symbols[n])) / 10;
        };
        const float locked = kernels::locked_likelihood(density.shape(), symbols.data(), count, -6);
        tally.expect(sums_to(locked / 10,
                             count,
                             [&](int n) { return or_outlier(n, density.locked(symbols[n])); }),
                     label + " sums the density in lock");
        if (modulation.constant_modulus) {
            const float ring =
                kernels::ring_likelihood(symbols.data(), count, static_cast<float>(noise), -6);
            tally.expect(sums_to(ring / 10,
                                 count,
                                 [&](int n) {
                                     return or_outlier(n, density.unlocked(std::abs(symbols[n])));
                                 }),
                         label + " sums the density out of lock");
        }
    }

    const Slicer slicer(modulation);
    const auto error = [&](int n) { return symbols[n] - 0.8F * slicer(symbols[n] / 0.8F); };
    const auto near = [&](int n) { return power(error(n)) <= 0.1F ? 1.0F : 0.0F; };
    const kernels::Agreement sums = kernels::agreement(slicer, symbols.data(), count, 0.8F, 0.1F);
    tally.expect(
        sums_to(sums.count, count, near) &&
            sums_to(sums.errors, count, [&](int n) { return near(n) * power(error(n)); }) &&
            sums_to(sums.along,
                    count,
                    [&](int n) { return near(n) * dot(error(n), slicer(symbols[n] / 0.8F)); }),
        label + " sums the errors of those near");

    // QAM's weights are a table, with either sign.
    const Symbols raised = harmonics(symbols, modulation);
    const auto due = [&](int n) {
        const Sample unit = phasor(1.0 * modulation.symmetry * std::arg(symbols[n]));
        return unit * (modulation.constant_modulus
                           ? modulation.line_sign * std::min(power(symbols[n]), 2.5F)
                           : dot(raised[n], unit));
    };
    tally.expect(agree(raised, due), label + " raises the angles");
}

inline void check_fit(Tally& tally, const Modulation& modulation, const std::string& label)
{
    const Samples samples = noisy_qpsk(2UL * (whole_vectors(count) + 1), 0.21);
    const bool staggered = modulation.staggered;
    const kernels::Halves halves{
        samples.data(), count, staggered, 0, to_angle(to_phase(modulation.turn_per_symbol))
    };
    const auto at = [&](int n, int half) {
        return samples[2 * n + 1 + half] * phasor(-modulation.turn_per_symbol * n);
    };
    const auto on_axes = [&](int n, int half) {
        return Sample(at(n, half).real(), at(n, half + staggered).imag());
    };
    Samples symbols(count);
    kernels::symbols_of(halves, symbols.data());
    tally.expect(agree(symbols, [&](int n) { return on_axes(n, 0); }),
                 label + " takes the symbols");

    Samples points(whole_vectors(count) + 3);
    std::transform(symbols.begin(), symbols.end(), points.begin() + 1, Slicer(modulation));
    const kernels::Decisions decided{ symbols.data(), 1, &points[1] };
    const kernels::FitSums sums = kernels::fit_sums(halves, decided);
    const auto turned = [&](int n) {
        return times_conjugate(Sample(at(n, staggered).real(), at(n, 0).imag()), points[n + 1])
            .imag();
    };
    const auto place = [](int n) { return static_cast<float>(n - 26) / 26; };
    tally.expect(
        sums_to(sums.phase.errors, count, turned) &&
            sums_to(sums.phase.moment / 26, count, [&](int n) { return turned(n) * place(n); }) &&
            sums_to(sums.noise, count, [&](int n) { return power(symbols[n] - points[n + 1]); }),
        label + " sums a step of a fit");

    // One transition is skipped, and two more lie within five equal points.
    constexpr int length = 27;
    std::fill_n(&points[9], 5, points[9]);
    const auto point = [&](int n, int on) {
        return points[n + 1 + on] * phasor(modulation.turn_per_symbol * on);
    };
    const auto step = [&](int n) { return points[n + 2] * std::conj(points[n + 1]); };
    const auto change = [&](int n) {
        const bool idle = power(step(n - 1) - step(n)) + power(step(n + 1) - step(n)) < 1e-4F &&
                          !(staggered && std::abs(step(n).real()) < 0.5F);
        return n == 20 || idle ? 0 : point(n, 1) - point(n, 0);
    };
    const auto early = [&](int n) {
        const Sample due = 0.6F * (point(n, 0) + point(n, 1)) - 0.1F * (point(n, -1) + point(n, 2));
        return std::clamp(dot(change(n), due - on_axes(n, 1)), -6.0F, 6.0F) / 2;
    };
    const kernels::LineSums timing =
        kernels::timing_sums(
            { &samples[1], decided, length, 1U << 20 }, modulation, { 0.1F, -2 }, 2)
            .line;
    tally.expect(
        sums_to(timing.errors, length, early) &&
            sums_to(timing.centre,
                    length,
                    [&](int n) { return power(change(n)) / 2 * static_cast<float>(n - 13); }),
        label + " sums the timing errors");
}

//! A band that is exactly one of the shapes costs only its tilt.
inline void check_band(Tally& tally, const std::string& target)
{
    kernels::BandCells cells;
    std::vector<float> pulse(2 * cells.heights.size());
    constexpr int moved = 4; // cells
    for (int cell = 0; cell < kernels::BandCells::count; cell++) {
        const double apart = kernels::BandCells::frequency_of(cell - moved);
        const double into_slope = std::clamp((std::abs(apart) - 0.3) / 0.4, 0.0, 1.0);
        pulse[cell] = static_cast<float>(std::cos(pi / 2 * into_slope));
        cells.heights[cell] = pulse[cell] * static_cast<float>(1.3 * std::exp(0.44 * apart));
        cells.variances[cell] = 1e-3F;
    }
    const float cost_of_tilt = 0.44F * 0.44F / 2;
    tally.expect(std::abs(kernels::band_misfit(cells, pulse.data(), 1) - cost_of_tilt) < 1e-3 &&
                     kernels::band_misfit(cells, &pulse[moved], 1) > 20,
                 target + " places a band");
}

inline void check(Tally& tally, const std::string& target)
{
    for (const Modulation& modulation : modulations()) {
        check_likelihoods(tally, modulation, target + " " + modulation.name);
        check_fit(tally, modulation, target + " " + modulation.name);
    }
    check_band(tally, target);

    Samples sums(6);
    const Samples heard = noisy_qpsk(count + 5, 0.4);
    const Samples values = noisy_qpsk(count, -0.9);
    kernels::correlate(heard.data(), values.data(), count, 6, sums.data());
    for (int lag = 0; lag < 6; lag++) {
        tally.expect(
            sums_to(sums[lag], count, [&](int n) { return values[n] * std::conj(heard[n + lag]); }),
            target + " correlates");
    }
}

} // namespace estimate_checks
