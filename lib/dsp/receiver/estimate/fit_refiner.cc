#include "fit_refiner.h"

#include "carrier_lines.h"
#include "dsp/core/vectors.h"

namespace gr::costasqpsk::dsp {
namespace {

//! A straight line through errors, by weighted least squares. Variances are in units of that of one
//! error of weight 1.
class Regression
{
public:
    //! Takes in errors whose places count from this place.
    void add(const kernels::LineSums& sums, double place)
    {
        d_errors += sums.errors;
        d_moment += sums.moment + place * sums.errors;
        d_weight += sums.weight;
        d_centre += sums.centre + place * sums.weight;
        d_spread += sums.spread + place * (2 * sums.centre + place * sums.weight);
    }

    double slope() const { return (d_moment - centre() * d_errors) * slope_variance(); }
    double slope_variance() const { return 1 / (d_spread - centre() * d_centre); }
    //! The height at place 0 of the line with this slope.
    double at_zero(double slope) const { return d_errors / (d_weight + 1) - slope * centre(); }

    //! The covariance of a clock's time at this place and its period, if the errors are of timing
    //! and have this variance. They count half, since the tracker will count them again. A slope
    //! that is left in them is an error of the period too.
    ClockCovariance covariance(double place, double variance) const
    {
        const double of_slope = 2 * slope_variance() + slope() * slope() / variance;
        const double apart = place - centre();
        return { 1 / (d_weight + 1) + apart * apart * of_slope, apart * of_slope, of_slope };
    }

private:
    double centre() const { return d_weight > 0 ? d_centre / d_weight : 0; }

    double d_errors = 0;
    double d_moment = 0;
    double d_weight = 0;
    double d_centre = 0;
    double d_spread = policy(100.0); // so that a window with nothing to go by has no slope
};

//! The timing errors of a window.
struct TimingErrors {
    Regression all;
    //! Data on both sides of an idle pattern fits just as well with one more symbol between, at
    //! another period. So only the stretch of data nearest the middle says how well the clock is
    //! known. That stretch reaches across an idle pattern if it can count the symbols in it.
    Regression nearest;
    double variance; // of one symbol's error
};

TimingErrors measure_timing(const TimingSlope& slope,
                            const Modulation& modulation,
                            const kernels::Halves& halves,
                            const kernels::Decisions& decided,
                            double noise)
{
    constexpr int piece = policy(32); // symbols that are judged together to be idle or not
    // A piece with less of the points' power is noise beside a burst. Data whose level changes
    // within the window must stay above this.
    constexpr float least_level = fitted(0.4F);
    constexpr double countable = policy(0.01); // the variance of the time, in symbols squared
    TimingErrors found{ {}, {}, slope.variance(noise, slope.strong()) };
    double last_place = -HUGE_VAL; // of the data in `nearest`
    bool idle = false;
    bool complete = false;
    // The last two transitions would need points beyond the window.
    for (int first = 0; first < halves.count - 2; first += piece) {
        const int length = std::min(piece, halves.count - 2 - first);
        const kernels::Decisions own{ decided.symbols + first,
                                      decided.gain,
                                      decided.points + first };
        const kernels::LineSums errors = slope.measure(
            { halves.samples + 2L * first + 1, own, length, 0 }, modulation, noise, slope.strong());
        const int middle = first + length / 2 - halves.count / 2;
        const double place = middle + 0.5;
        found.all.add(errors, place);

        const bool was_idle = idle;
        idle = errors.weight == 0 ||
               kernels::power_sums(own.symbols, length, 1).power <=
                   least_level * kernels::power_sums(own.points, length, 1).power;
        if (was_idle && !idle && !complete &&
            found.nearest.covariance(place, found.variance).time * found.variance > countable) {
            complete = place > -last_place;
            found.nearest = complete ? found.nearest : Regression();
        }
        if (!idle && !complete) {
            found.nearest.add(errors, place);
            last_place = place;
        }
    }
    return found;
}

//! The score of the line that the symbols' harmonics make at zero frequency and phase.
double carrier_score(const Symbols& symbols, const Modulation& modulation)
{
    const Symbols raised = harmonics(symbols, modulation);
    const double line = kernels::sum_of(raised.data(), count_of(raised)).real();
    return std::max(line, 0.0) * line / (energy_of(raised) + least_power);
}

} // namespace

SampledWindow::SampledWindow(Baseband& baseband, const Fit& fit)
    : heard(2 * (fit.count + 1 + fit.taps.reach())),
      equalised(2 * (whole_vectors(fit.count) + 1)),
      symbols(fit.count)
{
    const SyncState& at = fit.sync;
    const int before = fit.count / 2;
    const double first = at.time - (before + 0.5 + fit.taps.reach() / 2.0) * at.period;
    baseband.read(first, at.period / 2, count_of(heard), 1, heard.data());
    // The part of the carrier that the mixer has left, in rad/symbol.
    const double left = 2 * pi * (at.frequency - baseband.frequency()) * at.period;
    turn_back(heard,
              at.phase - baseband.phase_at(at.time) + left * (fit.count % 2) / 2,
              left / 2,
              pi / 2 * (at.rate - baseband.rate()));
    fit.taps.apply(heard.data(), 2 * fit.count + 2, equalised.data());

    const Angle step = to_angle(to_phase(fit.modulation->turn_per_symbol));
    halves = { equalised.data(), fit.count, fit.modulation->staggered, 0 - step * before, step };
    kernels::symbols_of(halves, symbols.data());
    gain = normalise(symbols);
}

Outcome<Fit> FitRefiner::refine(Fit fit) const
{
    constexpr int most_steps = policy(8);
    constexpr int one_step_from = fitted(2048);         // symbols, whose lines are nearly exact
    constexpr double faintest_score = fitted(4.0);      // of a carrier, to be worth a second step
    constexpr double greatest_time_step = policy(0.25); // symbols
    constexpr double usual_clock_error = policy(3e-4);  // a standard deviation of the period
    constexpr double unusual_clock =
        policy(16.0); // variances from the usual period, to be believed
    // Smaller errors at the window's ends cost less than -40 dB.
    constexpr double settled_phase = policy(0.01); // rad
    constexpr double settled_time = policy(0.007); // symbols

    const Modulation& modulation = *fit.modulation;
    const int count = fit.count;
    SyncState& sync = fit.sync;
    Baseband baseband(d_filter, sync, matched_to(fit.pulse));
    Symbols symbols(whole_vectors(count));    // on the scale of the points, and then zeros
    Symbols points(whole_vectors(count) + 3); // from one before the first symbol
    for (int step = 0;; step++) {
        // Sample and decide.
        SampledWindow sampled(baseband, fit);
        sync.gain = sampled.gain;
        kernels::scale(sampled.symbols.data(),
                       count,
                       static_cast<float>(fit.grid_gain),
                       INFINITY,
                       symbols.data());
        if (step == 1 || sync.gain == 0) {
            const double score = sync.gain == 0 ? 0 : carrier_score(symbols, modulation);
            if (const Check refusal = need_at_least("refined_carrier", score, faintest_score)) {
                return *refusal;
            }
        }
        kernels::decide(Slicer(modulation), symbols.data(), 1, count, &points[1]);
        points[0] = points[1];
        const kernels::Decisions decided{ symbols.data(),
                                          static_cast<float>(sync.gain * fit.grid_gain),
                                          &points[1] };

        // The carrier's errors. The detectors' slopes are those of a strong signal, so a weak one
        // is moved by less than its errors.
        const kernels::FitSums sums = kernels::fit_sums(sampled.halves, decided);
        Regression carrier;
        carrier.add(sums.phase, 0);
        const double frequency = carrier.slope();
        const double mean_square = count / 12.0 * count; // of the distance from the middle
        const double rate =
            sync.rate == 0 ? 0 : 2.5 * sums.bend / (count * mean_square * mean_square);
        const double phase = carrier.at_zero(frequency) - rate * mean_square / 2;

        // The clock's errors. The period is shrunk towards the usual one as far as the window
        // leaves it in doubt, unless it is plainly another.
        const TimingErrors timing =
            measure_timing(d_slope, modulation, sampled.halves, decided, 1.0 * sums.noise / count);
        const double variance = timing.all.slope_variance() * timing.variance;
        const double unusual = sync.period + timing.all.slope() - usual_period;
        const double kept = unusual * unusual > unusual_clock * variance
                                ? 1
                                : 1 / (1 + variance / std::pow(usual_clock_error, 2));
        const double longer = usual_period + kept * unusual - sync.period;
        const double later =
            std::clamp(timing.all.at_zero(longer), -greatest_time_step, greatest_time_step);

        const double half = count / 2.0;
        if (step == (count > one_step_from ? 1 : most_steps) ||
            (std::abs(phase) + (std::abs(frequency) + std::abs(rate) * half / 2) * half <
                 settled_phase &&
             std::abs(later) + std::abs(longer) * half < settled_time)) {
            fit.symbols = std::move(sampled.symbols);
            fit.covariance = timing.nearest.covariance(0, timing.variance);
            break;
        }
        sync.time += later;
        sync.phase += phase + 2 * pi * sync.frequency * later;
        sync.frequency += frequency / (2 * pi);
        sync.rate += rate / (2 * pi);
        sync.period = std::clamp(
            sync.period + longer, 1 - 2 * greatest_clock_error, 1 + 2 * greatest_clock_error);
    }

    // A preamble leaves the clock free, and a Doppler rate can then make up for a wrong clock.
    if (sync.rate != 0) {
        constexpr double greatest_likeness = fitted(0.3); // of each symbol with the last but one
        const double likeness =
            std::abs(kernels::inner_product(symbols.data() + 2, symbols.data(), count - 2));
        if (const Check refusal =
                need_at_most("ramp_in_preamble", likeness, greatest_likeness * count)) {
            return *refusal;
        }
    }
    fit.carrier_score = carrier_score(symbols, modulation);
    fit.match = match_locked(fit.symbols, modulation, fit.grid_gain);
    // Taps fit some of the noise too, and would do worse by that much on other symbols.
    const double overfit = 2 * fit.taps.freedom / count;
    fit.match.esn0_db -= to_db(1 + overfit);
    fit.match.likelihood -= overfit;
    return fit;
}

} // namespace gr::costasqpsk::dsp
