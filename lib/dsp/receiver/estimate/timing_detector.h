#pragma once

#include "dsp/core/products.h"
#include "fit_kernels.h"

#include <algorithm>

namespace gr::costasqpsk::dsp {

//! Measures symbol timing errors from decisions, for FitRefiner and for the demodulator's clock.
//!
//! If the samples come early, the signal half way between two symbols has not yet come as far as
//! the decisions predict. That shortfall, times the step between the two points, is the detector's
//! output. The prediction takes in one more point on each side, since the pulse's overshoot would
//! bias the period that a short stretch of data gives. Dividing by the detector's slope, which
//! depends on the roll-off and on Es/N0, gives the error in symbols.
//!
//! Idle patterns tell no time, and are left out. A repeated point is a bare carrier. A constant
//! phase step is a tone, in which a timing error is the same as a phase error.
//!
//! This is the decision-directed zero-crossing detector. For the family, see U. Mengali and
//! A. N. D'Andrea, "Synchronization techniques for digital receivers", 1997.
class TimingSlope
{
public:
    explicit TimingSlope(double rolloff)
    {
        const auto pulse = [rolloff](double t) { // raised cosine
            t += 1e-7;                           // beside its removable singularities
            return std::sin(pi * t) / (pi * t) * std::cos(pi * rolloff * t) /
                   (1 - 4 * rolloff * rolloff * t * t);
        };
        const auto derivative = [&](double t) {
            return (pulse(t + 1e-3) - pulse(t - 1e-3)) / 2e-3;
        };
        d_own = -2 * derivative(0.5);
        for (int apart = 1; apart <= 30; apart++) {
            d_neighbours += 2 * derivative(apart) * (pulse(apart + 0.5) - pulse(apart - 0.5));
            d_pulse.overshoot -= static_cast<float>(pulse(apart + 0.5));
        }
        d_self_noise = std::pow(d_pulse.overshoot + pulse(1.5), 2);
        // A tone within so many roll-offs of half the symbol rate has an alias that is strong
        // enough to tell the time by.
        constexpr double aliased = policy(0.3);
        d_pulse.aliased_cosine = static_cast<float>(-std::cos(2 * pi * aliased * rolloff));
    }

    //! The slope with right decisions, at unit signal power.
    double strong() const { return d_own; }
    //! The slope at unit RMS. Wrong decisions follow the neighbours' pulses, which lessens it.
    double at(const Modulation& modulation, double esn0_db) const
    {
        const double esn0 = from_db(esn0_db);
        const double margin =
            modulation.half_spacing * std::sqrt(2 * esn0); // deviations of the noise
        const double right = std::erf(margin / sqrt2);
        const double on_boundary = margin * std::sqrt(2 / pi) * std::exp(-margin * margin / 2);
        constexpr double least_share = fitted(0.15); // of the slope without noise
        return std::max(right * d_own - on_boundary * d_neighbours, least_share * d_own) *
               std::sqrt(esn0 / (1 + esn0));
    }

    //! The variance of one symbol's timing error, for this share of noise in the power.
    double variance(double noise, double slope) const
    {
        return (noise + d_self_noise) / (slope * slope);
    }

    //! The errors are in symbols, and positive if the samples came early. All the sums are zero if
    //! the transitions are so few that wrong decisions in an idle pattern would explain them,
    //! unless they are known to be data.
    kernels::LineSums measure(const kernels::Transitions& run,
                              const Modulation& modulation,
                              double noise,
                              double slope,
                              bool is_data = false) const
    {
        constexpr double plainly_data = fitted(0.7); // of the transitions; random BPSK has 7 in 8
        constexpr double proof = policy(10.0);       // log likelihood
        const kernels::TimingSums sums =
            kernels::timing_sums(run, modulation, d_pulse, static_cast<float>(slope));
        if (is_data || sums.timed > plainly_data * run.count) {
            return sums.line;
        }
        // A wrong decision breaks the pattern for four transitions. Such errors are a Poisson
        // process.
        const double found = (sums.timed - 1) / 4;
        const double due = 2 * run.count * std::erfc(modulation.half_spacing / std::sqrt(noise));
        return found > due && found * std::log(found / due) - found + due > proof
                   ? sums.line
                   : kernels::LineSums{};
    }

private:
    double d_own;            // the slope without noise
    double d_neighbours = 0; // the slope that a decision on its boundary loses
    kernels::TimingPulse d_pulse{};
    double d_self_noise; // from the points that the prediction leaves out
};

} // namespace gr::costasqpsk::dsp
