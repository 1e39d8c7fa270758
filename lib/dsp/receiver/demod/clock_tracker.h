#pragma once

#include "dsp/core/fft.h"
#include "dsp/core/running_mean.h"
#include "dsp/receiver/estimate/fit_kernels.h"
#include "dsp/receiver/types/check.h"
#include "dsp/receiver/types/sync_state.h"

namespace gr::costasqpsk::dsp {

//! Symbol timing recovery: says at which times the matched filter's output is to be sampled.
//!
//! A timing loop of fixed bandwidth is too slow for short bursts or too noisy for weak signals.
//! This one is a Kalman filter instead, whose state is the clock's phase and its period. The filter
//! starts from the acquisition's estimate and covariance, so it is wide after a short acquisition,
//! and it narrows by itself to a memory that suits the Es/N0. It is updated once for each run of 32
//! symbols:
//!
//!     time(), period() ─► interpolator, 2 samples a symbol ─► Costas loop ─► decisions
//!            ▲                                                                  │
//!            └──── update() ◄──── sums of the run's timing errors ◄──── error detector
//!
//! The error detector (estimate/timing_detector.h) is the decision-directed zero-crossing one. It
//! compares the sample half way between two symbols with the value that the decisions predict. The
//! difference, over the slope of that transition, is a timing error in symbols. The run's errors
//! measure the clock's phase by their mean, and its period by their slope along the run.
//!
//! An idle pattern (a repeated point, or a constant phase step) carries no timing, and the detector
//! gives it no weight. The filter then coasts: it only predicts, and its variance grows. After a
//! long coast the decisions on new data would be wrong, and the detector with them. So while
//! adrift(), the demodulator looks ahead for data, and has find_phase() search for the clock's
//! phase before the loops meet that data.
//!
//! Two faults end a lock. A jump of the clock, as when samples are dropped, ends the tracking too.
//! After doubt about how many whole symbols passed during a coast, the tracker goes on into a new
//! lock.
//!
//! Times are in nominal symbols. `variance` is that of one symbol's timing error, which follows
//! from the Es/N0. The filter's covariance counts in units of it, and so scales with a slow change
//! of Es/N0. Shifts and errors are positive in the direction of travel, which may be back in time.
//! fitted() marks a limit that was tuned on test signals, and policy() a choice.
//!
//! R. E. Kalman, "A new approach to linear filtering and prediction problems", J. Basic Eng. 82(1),
//! 1960.
class ClockTracker
{
public:
    //! While the clock is adrift, data is looked for so many symbols beyond the next run.
    static constexpr int look_ahead = policy(16);

    struct Correction {
        double time = 0; // by which the sampling times were moved
        Check jump;      // set if the clock has jumped
        Check count;     // set if a whole symbol may have been gained or lost
    };

    //! direction is -1 for going back in time.
    ClockTracker(double period,
                 const ClockCovariance& covariance,
                 double direction,
                 bool staggered,
                 double time = 0)
        : d_direction(direction),
          d_staggered(staggered),
          d_time(time),
          d_sampled_period(period),
          d_period(period),
          d_covariance(covariance)
    {
        d_covariance.both *= direction; // backwards, a longer period makes the times earlier
    }

    double direction() const { return d_direction; }
    //! The time of the next symbol, and the step from each symbol to the next.
    double time() const { return d_time; }
    double period() const { return d_sampled_period; }
    //! The RMS error of time().
    double deviation(double variance) const
    {
        return std::sqrt(variance * d_covariance.time + d_offset * d_offset);
    }

    //! Moves on past a run of count symbols. `run` has sums over their timing errors e, with
    //! weights w and places k from the run's middle: weight = sum w, centre = sum w k, spread = sum
    //! w k^2, errors = sum w e and moment = sum w e k. An idle pattern has no weight.
    Correction update(int count, const kernels::LineSums& run, double variance)
    {
        auto& [phase_variance, covariance, period_variance] = d_covariance;
        const double length = count * d_sampled_period;

        // 1. Predict to the middle of the run. A random walk of variance 1 / m^2 a symbol makes the
        // filter settle at a phase variance of 1 / m, which is a memory of m symbols. That memory
        // is longer for a weaker signal. The period's walk is slower still, by the longest memory.
        const double memory = std::clamp(memory_per_variance * variance, least_memory, most_memory);
        phase_variance += count / (memory * memory);
        period_variance += count / (memory * memory * most_memory * most_memory);
        predict(count / 2.0);

        // 2. Test for a jump: a large mean error, far outside its predicted variance. Real signals
        // scatter by more than their noise, so the usual size of that ratio is measured too. Steps
        // 2 and 3 take the errors as they are, since the sampling keeps to the estimate while data
        // comes. prior_share is the weight that the prediction keeps against this run.
        const double weight = run.weight;
        const double prior_share = 1 / (1 + weight * phase_variance);
        Correction correction;
        if (2 * weight > count) {
            const double surprise =
                run.errors * run.errors / (variance * weight / prior_share + scatter);
            if (std::abs(run.errors) > least_jump * weight) {
                correction.jump = need_at_most("clock_jump",
                                               surprise / std::max(1.0, d_usual_surprise.value()),
                                               jump_surprise);
            }
            d_usual_surprise.add(surprise, 1);
        }

        // 3. Errors that keep one sign for long mean that the clock has left the model, by a small
        // step or a change of rate. Raising the covariance widens the filter, which then catches
        // up.
        const double bias_memory = memory / 2;
        d_bias += run.errors * prior_share - d_bias * std::min(1.0, count / bias_memory);
        if (d_bias * d_bias > bias_surprise * (variance * bias_memory / 2 + scatter)) {
            phase_variance = std::max(phase_variance, widening / memory);
            period_variance = std::max(period_variance, widening / (memory * memory * memory));
            d_bias = 0;
        }

        // 4. The first data after a coast shows the clock's phase, but not the count of whole
        // symbols. Only the prediction tells that, so it must make this phase far likelier than the
        // next one that fits. Under the Gaussian prediction, this phase lies `missed` from the mean
        // and the next `apart - missed`, which gives the log odds below. If those are too low,
        // nothing is learnt of the period from the coast.
        const bool has_data = weight > 0;
        if (d_coasting && has_data && count * phase_variance > 1) {
            const double apart = ambiguity();
            const double missed =
                std::abs(run.errors - weight * d_offset) * phase_variance * prior_share;
            correction.count =
                need_at_least("symbol_count",
                              apart * (apart / 2 - missed) / (variance * phase_variance),
                              sure_count);
            if (correction.count) {
                covariance = d_offset = 0;
                period_variance *= 1 + tone_bias * std::abs(d_tone) / variance;
            }
        }

        // 5. The measurement update, in information form. The run's information matrix is
        // [weight centre; centre spread], and the innovation is what the state does not explain of
        // the errors' sum and first moment. With no weight, this changes nothing.
        const double drift = d_period - d_sampled_period;
        const double errors = run.errors - run.weight * d_offset - run.centre * drift;
        const double moment = run.moment - run.centre * d_offset - run.spread * drift;
        const double determinant = phase_variance * period_variance - covariance * covariance;
        const double scale =
            1 / (1 + phase_variance * run.weight + 2 * covariance * run.centre +
                 period_variance * run.spread +
                 determinant * (run.weight * run.spread - run.centre * run.centre));
        phase_variance = (phase_variance + determinant * run.spread) * scale;
        covariance = (covariance - determinant * run.centre) * scale;
        period_variance = (period_variance + determinant * run.weight) * scale;
        d_offset += phase_variance * errors + covariance * moment;
        d_period += covariance * errors + period_variance * moment;
        predict(count / 2.0);

        // 6. Steer the sampling. Its phase moves to the estimate, unless the filter is coasting.
        // Its period stays nominal until the estimate differs significantly, since most clocks are
        // far more exact than a few symbols can measure.
        if (has_data) {
            correction.time = std::clamp(d_offset, -greatest_step, greatest_step);
            d_offset -= correction.time;
            d_tone = 0;
            phase_variance += std::pow(slope_error * correction.time, 2) / variance;
        }
        d_coasting = 2 * weight < count;
        d_time += d_direction * (length + correction.time);
        d_period = std::clamp(d_period, 1 - greatest_period_error, 1 + greatest_period_error);
        d_sampled_period =
            std::pow(d_period - 1, 2) > off_nominal * variance * period_variance ? d_period : 1;
        return correction;
    }

    //! True if the clock has coasted so far that new data might be decided wrongly, and a few
    //! symbols of that data would tell its phase better than the filter knows it. In unbroken data
    //! the filter follows the clock by itself, however unsure it still is of the period.
    bool adrift(double variance, const Modulation& modulation) const
    {
        constexpr double harmless = fitted(0.05); // symbols, for a half spacing of 1 between points
        return d_coasting && look_ahead * d_covariance.time > 1 &&
               deviation(variance) > harmless * modulation.half_spacing;
    }

    //! Moves the sampling to the most probable phase for data that follows an idle pattern, and
    //! returns the shift. fit_at(shift) is the log likelihood of that data when it is sampled so
    //! much later, and the prior is a Gaussian with the RMS error of the present sampling. A grid
    //! is searched, and its peak is interpolated. `tone` is the idle pattern's phase step, in
    //! rad/symbol.
    template <class Fit>
    double find_phase(Fit fit_at, double tone, double variance, const Modulation& modulation)
    {
        d_tone = tone;
        const double spread = deviation(variance);
        const auto score = [&](double shift) {
            return fit_at(shift) - std::pow(shift / spread, 2) / 2;
        };
        const double step = modulation.half_spacing / fitted(8); // closer points need finer timing
        const auto reach = static_cast<int>(std::min(ambiguity() / 2, policy(4) * spread) / step);
        double best = -HUGE_VAL;
        double shift = 0;
        for (int n = -reach; n <= reach; n++) {
            if (const double here = score(n * step); here > best) {
                best = here;
                shift = n * step;
            }
        }
        shift += step * parabola_peak(score(shift - step), best, score(shift + step));
        d_time += d_direction * shift;
        d_offset -= shift; // the estimate stays where it was; only the sampling has moved
        return shift;
    }

private:
    // The memory of the phase, in symbols. The period's is always the longest, for coasting.
    static constexpr double memory_per_variance = policy(6000.0); // jitter then costs 0.005 dB
    static constexpr double least_memory = fitted(192.0);
    static constexpr double most_memory = fitted(4096.0);
    // In symbols.
    static constexpr double least_jump = fitted(0.1);    // a smaller one is tracked
    static constexpr double greatest_step = policy(0.2); // of the sampling, after one run
    static constexpr double greatest_period_error = policy(0.02);
    // Squared errors over their variance: about 5.5, 5 and 2.5 standard deviations.
    static constexpr double jump_surprise = fitted(30.0);
    static constexpr double bias_surprise = fitted(25.0);
    static constexpr double off_nominal = policy(6.0);

    static constexpr double sure_count = policy(10.0); // log likelihood: odds of 22,000 to 1
    static constexpr double widening =
        fitted(4.0); // the filter is then as wide as after memory / 4 symbols
    static constexpr double scatter = fitted(0.2); // the variance of a sum of errors without noise
    // The share by which the detector's slope varies with the data, and so each correction errs.
    static constexpr double slope_error = fitted(0.15);
    // The period that short data beside an idle tone gives has a bias, which no averaging removes.
    // So after a doubted count, the period's variance is raised by that bias, relative to the
    // noise.
    static constexpr double tone_bias = fitted(2e-4); // a variance, for each rad/symbol

    //! The time update: an error of the period adds up in the phase.
    void predict(double symbols)
    {
        auto& [phase_variance, covariance, period_variance] = d_covariance;
        d_offset += symbols * (d_period - d_sampled_period);
        phase_variance += symbols * (2 * covariance + symbols * period_variance);
        covariance += symbols * period_variance;
    }

    //! The distance between clock phases that fit the data after an idle pattern equally well. In
    //! OQPSK that alternates, half a symbol is a quarter turn, which gives the same signal again.
    double ambiguity() const { return d_staggered && std::abs(d_tone) > pi / 2 ? 0.5 : 1; }

    double d_direction;
    bool d_staggered;
    // The sampling.
    double d_time;
    double d_sampled_period;
    // The filter's state: the true clock's phase, relative to d_time, and its period.
    double d_offset = 0;
    double d_period;
    ClockCovariance d_covariance;

    // The last run was mostly idle. Before the first run, only the covariance can tell.
    bool d_coasting = true;
    double d_tone = 0; // rad/symbol, of the idle pattern before the data that find_phase() fitted
    double d_bias = 0; // a leaky sum of the timing errors
    RunningMean d_usual_surprise{ policy(32), 2 }; // over 32 runs; it is 2 until the first
};

} // namespace gr::costasqpsk::dsp
