#include "fitter.h"

#include "dsp/core/vectors.h"
#include "regression.h"

namespace gr::costasqpsk::dsp {
namespace {

constexpr double usual_clock_error = 3e-4;
constexpr double self_noise = 0.02;  // of the timing errors, from the ends of a run of data
constexpr double faintest_score = 4; // of a carrier, to be worth more steps
constexpr int most_steps = 8;
constexpr double steepest_db = 5.5; // a fit below this may be a stronger signal on a steep ramp
constexpr double weak_noise = 0.11;
constexpr double plain_line = 0.7;        // score for each symbol, at which no ramp can be hiding
constexpr double longest_harmonic = 1500; // symbols; beyond, the squared signal is the better guide
// Smaller corrections at the window's ends cost less than -40 dB.
constexpr double settled_phase = 0.01; // rad
constexpr double settled_time = 0.007; // symbols

//! The symbol in the middle of those that lie within a window, and their count.
std::pair<Bearing, int> centred(const Bearing& bearing, Window window, const Modulation& modulation)
{
    const double first = std::ceil((window.from - bearing.time) / bearing.period);
    const double last = std::floor((window.to - 0.5 - bearing.time) / bearing.period);
    const int count = std::max(2, static_cast<int>(last - first) + 1);
    const int before = count / 2;
    return { bearing.after(first + before, modulation), count };
}

//! Of the line that harmonics make at zero frequency and phase.
double score_along(const Symbols& raised)
{
    const double line = kernels::sum_of(raised.data(), count_of(raised)).real();
    return std::max(line, 0.0) * line / (energy_of(raised) + 1e-12);
}

//! False if a third of the window plainly lacks the line that the rest has.
bool holds_throughout(const Symbols& raised)
{
    std::array<double, 3> lines{};
    for (int third = 0; third < 3; third++) {
        const auto [first, count] = part_of(raised, third, 3);
        const double deviation = std::sqrt(kernels::power_sums(first, count, 1).power / 2 + 1e-12);
        lines[third] = kernels::sum_of(first, count).real() / deviation;
    }
    const auto [least, most] = std::minmax_element(lines.begin(), lines.end());
    return *least > 0.25 * *most || *most - *least < 4.5;
}

//! A strong line of a short window that has the same phase in each quarter needs no search for a
//! ramp.
bool plainly_straight(const Symbols& raised, const CarrierLine& line, int symmetry)
{
    if (raised.size() > 1500 || line.score < 0.25 * static_cast<double>(raised.size())) {
        return false;
    }
    Symbols turned = raised;
    turn_back(turned, line.phase * symmetry, line.frequency * symmetry);
    std::array<Sample, 4> sums{};
    for (int quarter = 0; quarter < 4; quarter++) {
        const auto [first, count] = part_of(turned, quarter, 4);
        sums[quarter] = kernels::sum_of(first, count);
    }
    const float due = (sums[0] + sums[1] + sums[2] + sums[3]).real() / 4;
    return std::abs(std::arg(sums[0] * sums[3] * std::conj(sums[1] * sums[2]))) < 0.45F &&
           std::all_of(
               sums.begin(), sums.end(), [due](Sample sum) { return sum.real() > 0.6F * due; });
}

//! Takes out the line at this turn for each symbol, if there is another.
void leave_out_unless_alone(Fft& fft, Symbols& raised, double turn)
{
    Symbols others = raised;
    turn_back(others, 0, turn);
    const auto count = static_cast<float>(others.size());
    const Sample line = kernels::sum_of(others.data(), count_of(others)) / count;
    for (Sample& z : others) {
        z -= line;
    }
    turn_back(others, 0, -turn);
    if (carrier_lines(fft, others, 1, 1)[0].score > std::log(count) + 8) {
        raised = std::move(others);
    }
}

//! A preamble leaves the clock free, and a ramp can then make up for a wrong one.
bool has_preamble(const Symbols& symbols)
{
    return std::abs(likeness_of(symbols, 2)) > 0.3F * static_cast<float>(symbols.size());
}

void keep_better(std::optional<Fit>& best, std::optional<Fit> other)
{
    // A rate is one more figure to fit, and must pay for that.
    const auto merit = [](const Fit& fit) {
        return fit.match.likelihood - (fit.bearing.rate != 0 ? 3.0 : 0) / fit.count();
    };
    if (other && (!best || merit(*other) > merit(*best))) {
        best = std::move(other);
    }
}

} // namespace

Fitter::Fitter(ChannelFilter& filter, Fft& fft, double rolloff)
    : d_filter(filter), d_fft(fft), d_plain_clock(filter, d_fft, rolloff), d_slope(rolloff)
{
}

std::optional<Fit>
Fitter::plain(const Modulation& modulation, const ClockLine& clock, Window window, const Taps& taps)
{
    auto [middle, count] = centred(clock.bearing, window, modulation);
    middle.phase = middle.rate = 0;
    Baseband baseband(d_filter, middle);
    const int before = count / 2;
    Symbols symbols(count);
    if (taps) {
        sample(baseband, modulation, middle, count, taps);
        symbols = d_values;
    } else {
        baseband.read(
            middle.time - before * middle.period, middle.period, count, 1, symbols.data());
        turn_back(symbols, 0, modulation.turn_per_symbol);
    }
    if (normalise(symbols) == 0) {
        return std::nullopt;
    }

    std::optional<Fit> best;
    const int symmetry = modulation.symmetry;
    Symbols raised = harmonics(symbols, modulation);
    if (symmetry > 2 && d_filter.history().clipping().noticeable()) {
        const double corners =
            -2 * pi * middle.frequency * middle.period - modulation.turn_per_symbol;
        leave_out_unless_alone(d_fft, raised, symmetry * corners);
    }
    std::vector<CarrierLine> lines = carrier_lines(d_fft, raised, symmetry, count < 512 ? 3 : 1);
    if (count >= shortest_bent && lines[0].score < plain_line * count &&
        !plainly_straight(raised, lines[0], symmetry)) {
        const double to_beat = std::max(lines[0].score, std::log(count) + 9);
        const Chirp chirp = strongest_chirp(d_fft, raised, -pi, pi, to_beat);
        if (chirp.bends() && chirp.score > to_beat) {
            const CarrierLine bent{ std::remainder(chirp.frequency, 2 * pi) / symmetry,
                                    std::arg(std::complex<double>(chirp.amplitude)) / symmetry,
                                    chirp.score,
                                    chirp.rate / symmetry };
            lines.resize(count < 512 ? 1 : 0);
            lines.insert(lines.begin(), bent);
        }
    }
    for (const CarrierLine& line : lines) {
        if (line.score < std::log(count) + 2) {
            break;
        }
        Bearing start = middle;
        start.frequency += line.frequency / (2 * pi * middle.period);
        start.phase = line.phase;
        start.rate = line.rate / (2 * pi);
        keep_better(
            best,
            polish(
                modulation, clock, start, count, taps.shifted(start.frequency - middle.frequency)));
    }
    return best;
}

std::optional<Fit> Fitter::staggered(const Modulation& modulation, Window window, double guess)
{
    std::optional<Fit> best;
    const auto ample_among = [&](const std::vector<ClockLine>& lines) {
        return std::any_of(lines.begin(), lines.end(), [&](const ClockLine& line) {
            const auto [middle, count] = centred(line.bearing, window, modulation);
            keep_better(best, polish(modulation, line, middle, count));
            return best && best->match.esn0_db > ample_esn0_db(modulation) + 3;
        });
    };
    std::vector<ClockLine> lines = staggered_lines(d_filter, d_fft, window, guess, false);
    if (!ample_among(lines) && window.length() < longest_harmonic && even_envelope(window, guess)) {
        if (!d_filter.history().clipping().hard()) {
            ample_among(staggered_harmonic(d_filter, d_fft, window, guess, modulation));
        }
        if (!best || best->match.esn0_db < steepest_db) {
            lines = staggered_lines(d_filter, d_fft, window, guess, true);
            if (!lines.empty() && lines[0].bearing.rate != 0) {
                ample_among({ lines[0] });
            }
        }
    }
    for (const ClockLine& line : lines) {
        if (best && std::abs(line.centre - best->bearing.frequency) * window.length() < 0.5) {
            best->clock.evidence = std::max(best->clock.evidence, line.evidence);
        }
    }
    return best;
}

bool Fitter::even_envelope(Window window, double guess)
{
    Baseband matched(d_filter, guess, window.middle(), Passband::matched);
    const Baseband::Samples samples = matched.between(window.from, window.to);
    const double mean = kernels::power_sums(samples.data, samples.count, 1).power /
                        static_cast<float>(samples.count);
    if (!(mean > least_power)) {
        return false;
    }
    constexpr double uneven = 1.65; // noise gives 2
    const auto gain = static_cast<float>(1 / std::sqrt(mean));
    return kernels::power_sums(samples.data, samples.count, gain).fourth < uneven * samples.count;
}

//! Fills the members for the symbols around a bearing, and returns their gain to unit RMS.
double Fitter::sample(Baseband& baseband,
                      const Modulation& modulation,
                      const Bearing& at,
                      int count,
                      const Taps& taps)
{
    const int before = count / 2;
    const double first = at.time - (before + 0.5 + taps.reach() / 2.0) * at.period;
    d_heard.resize(2 * (count + 1 + taps.reach()));
    baseband.read(first, at.period / 2, static_cast<int>(d_heard.size()), 1, d_heard.data());
    const double left = 2 * pi * (at.frequency - baseband.frequency()) * at.period;
    turn_back(d_heard,
              at.phase - baseband.phase_at(at.time) + left * (count - 2 * before) / 2,
              left / 2,
              pi / 2 * (at.rate - baseband.rate()));
    d_halves.resize(2UL * (whole_vectors(count) + 1));
    taps.apply(d_heard.data(), 2 * count + 2, d_halves.data());
    d_values.resize(count);
    kernels::symbols_of(halves(modulation), d_values.data());
    return normalise(d_values);
}

kernels::Halves Fitter::halves(const Modulation& modulation) const
{
    const Angle step = to_angle(to_phase(modulation.turn_per_symbol));
    const int count = count_of(d_values);
    return {
        d_halves.data(), count, modulation.staggered, 0 - step * static_cast<Angle>(count / 2), step
    };
}

//! The slopes are those of a strong signal, so a weak one is moved by less than its errors.
Fitter::Adjustment Fitter::measure(const Modulation& modulation, const Bearing& at)
{
    const int count = count_of(d_values);
    d_points.resize(count + 1);
    kernels::decide(Slicer(modulation).shape(), d_values.data(), 1, count, &d_points[1]);
    d_points[0] = d_points[1];
    // Only a change of symbol tells the time. Staggered symbols that alternate do not, as they are
    // one tone.
    d_timed.assign(whole_vectors(count), 1);
    for (int n = 0, alternations = 0; modulation.staggered && n < count; n++) {
        alternations =
            (alternations + 1) * static_cast<int>(power(d_points[n + 1] + d_points[n]) == 0);
        d_timed[n] = static_cast<float>(alternations < 6);
    }
    const kernels::FitSums sums = kernels::fit_sums(halves(modulation),
                                                    { d_values.data(),
                                                      static_cast<float>(at.gain),
                                                      &d_points[1],
                                                      d_timed.data(),
                                                      static_cast<float>(d_slope.strong()) });
    const Regression phase(sums.phase);
    const Regression timing(sums.timing);
    const double noise = self_noise + sums.noise / static_cast<float>(count);
    const double bend = sums.bend;
    const double mean_square = count / 12.0 * count; // of the distance from the middle
    const ClockDoubt doubt = timing.doubt();
    const double variance = doubt.period * noise / (d_slope.strong() * d_slope.strong());
    const double unusual = at.period + timing.slope() - d_usual_period;
    const double kept = unusual * unusual > 16 * variance
                            ? 1
                            : usual_clock_error * usual_clock_error /
                                  (usual_clock_error * usual_clock_error + variance);
    const double longer = d_usual_period + kept * unusual - at.period;
    // A strong signal's loop is wide enough to learn the rate by itself.
    const double bend_weight = 0.8 * count * mean_square * mean_square;
    const bool bends =
        at.rate != 0 || (count >= shortest_bent && noise > weak_noise &&
                         bend * bend > 5 * noise * bend_weight && !has_preamble(d_values));
    const double rate = bends ? 2 * bend / bend_weight : 0;
    return { phase.at_zero(phase.slope()) - rate * mean_square / 2,
             phase.slope(),
             rate,
             timing.at_zero(longer),
             longer,
             doubt };
}

std::optional<Fit> Fitter::polish(const Modulation& modulation,
                                  const ClockLine& clock,
                                  Bearing bearing,
                                  int count,
                                  const Taps& taps)
{
    Baseband baseband(d_filter, bearing);
    Adjustment by{};
    for (int step = 0;; step++) {
        bearing.gain = sample(baseband, modulation, bearing, count, taps);
        if (bearing.gain == 0) {
            return std::nullopt;
        }
        if (step == 1 && score_along(harmonics(d_values, modulation)) < faintest_score) {
            return std::nullopt;
        }
        by = measure(modulation, bearing);
        if (step == (count > 2048 ? 1 : most_steps) ||
            (std::abs(by.phase) +
                     (std::abs(by.frequency) + std::abs(by.rate) * count / 4) * count / 2 <
                 settled_phase &&
             std::abs(by.time) + std::abs(by.period) * count / 2 < settled_time)) {
            break;
        }
        const double later = std::clamp(by.time, -0.25, 0.25);
        bearing.time += later;
        bearing.phase += by.phase + 2 * pi * bearing.frequency * later;
        bearing.frequency += by.frequency / (2 * pi);
        bearing.rate += by.rate / (2 * pi);
        bearing.period = std::clamp(
            bearing.period + by.period, 1 - 2 * greatest_clock_error, 1 + 2 * greatest_clock_error);
    }
    if (bearing.rate != 0 && has_preamble(d_values)) {
        return std::nullopt;
    }
    const Symbols raised = harmonics(d_values, modulation);
    // Taps fit some of the noise too, and would do that much worse on other symbols.
    Match match = match_locked(d_values, modulation);
    match.esn0_db -= to_db(1 + 2 * taps.freedom / count);
    match.likelihood -= 2 * taps.freedom / count;
    return Fit{
        &modulation, clock, bearing, d_values, match, score_along(raised), holds_throughout(raised),
        by.doubt,    taps
    };
}

Match Fitter::as_other(const Symbols& symbols, const Modulation& other)
{
    const CarrierLine line = carrier_lines(d_fft, harmonics(symbols, other), other.symmetry, 1)[0];
    if (line.score < std::log(symbols.size()) + 4) {
        return { -99, -99 };
    }
    Symbols turned = symbols;
    turn_back(turned, line.phase, line.frequency);
    return match_locked(turned, other);
}

Match Fitter::as_tone(const Symbols& symbols)
{
    const auto count = static_cast<double>(symbols.size());
    const double tone = std::min(carrier_lines(d_fft, symbols, 1, 1)[0].score / count, 1 - 1e-6);
    return { to_db(tone / (1 - tone)), -1 - std::log(pi * (1 - tone)) };
}

} // namespace gr::costasqpsk::dsp
