#include "fitter.h"

#include "regression.h"

#include <numeric>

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
    double line = 0;
    double energy = 1e-12;
    for (const Sample z : raised) {
        line += z.real();
        energy += power(z);
    }
    return std::max(line, 0.0) * line / energy;
}

//! False if a third of the window plainly lacks the line that the rest has.
bool holds_throughout(const Symbols& raised)
{
    std::array<double, 3> lines{};
    std::array<double, 3> energies{};
    for (std::size_t n = 0; n < raised.size(); n++) {
        lines[3 * n / raised.size()] += raised[n].real();
        energies[3 * n / raised.size()] += power(raised[n]);
    }
    for (std::size_t third = 0; third < 3; third++) {
        lines[third] /= std::sqrt(energies[third] / 2 + 1e-12); // in deviations of the noise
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
    for (std::size_t n = 0; n < turned.size(); n++) {
        sums[sums.size() * n / turned.size()] += turned[n];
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
    const Sample line = std::accumulate(others.begin(), others.end(), Sample{}) / count;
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
    Sample likeness;
    for (std::size_t n = 2; n < symbols.size(); n++) {
        likeness += times_conjugate(symbols[n], symbols[n - 2]);
    }
    return std::abs(likeness) > 0.3F * static_cast<float>(symbols.size());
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
        const Chirp chirp = strongest_chirp(d_fft, raised, -pi, pi);
        if (chirp.bends() && chirp.score > std::max(lines[0].score, std::log(count) + 9)) {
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
    double second = 0;
    double fourth = 0;
    for (int n = 0; n < samples.count; n++) {
        const double own = power(samples.data[n]);
        second += own;
        fourth += own * own;
    }
    constexpr double uneven = 1.65; // noise gives 2
    return fourth * samples.count < uneven * second * second;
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
    d_halves.resize(2 * count + 2);
    taps.apply(d_heard.data(), 2 * count + 2, d_halves.data());

    d_values.resize(count);
    d_rises.resize(count);
    d_crossed.resize(count);
    Rotor own_turn(modulation.turn_per_symbol * before, -modulation.turn_per_symbol);
    for (int n = 0; n < count; n++) {
        const Sample* z = &d_halves[2 * n + 1];
        if (modulation.staggered) {
            d_values[n] = { z[0].real(), z[1].imag() };
            d_rises[n] = { (z[1] - z[-1]).real(), (z[2] - z[0]).imag() };
            d_crossed[n] = { z[1].real(), z[0].imag() };
        } else {
            const Sample turn = own_turn.next();
            d_values[n] = d_crossed[n] = times(z[0], turn);
            d_rises[n] = times(z[1] - z[-1], turn);
        }
    }
    const double gain = normalise(d_values);
    for (int n = 0; n < count; n++) {
        d_rises[n] *= static_cast<float>(gain);
        d_crossed[n] *= static_cast<float>(gain);
    }
    return gain;
}

//! The slopes are those of a strong signal, so a weak one is moved by less than its errors.
Fitter::Adjustment Fitter::measure(const Modulation& modulation, const Bearing& at) const
{
    constexpr float greatest_error = 3; // a spark's
    const Slicer slicer(modulation);
    const auto count = static_cast<int>(d_values.size());
    const int before = count / 2;
    Regression phase;
    Regression timing;
    Sample earlier = slicer(d_values[0]);
    int alternations = 0;
    double noise = self_noise;
    const double mean_square = count / 12.0 * count; // of the distance from the middle
    double bend = 0;
    for (int n = 0; n < count; n++) {
        const Sample point = slicer(d_values[n]);
        const float turned = times_conjugate(d_crossed[n], point).imag();
        phase.add(n - before, std::clamp(turned, -greatest_error, greatest_error), power(point));
        bend += turned * (1.0 * (n - before) * (n - before) - mean_square);
        noise += power(d_values[n] - point) / static_cast<float>(count);
        // Only a change of symbol tells the time. Staggered symbols that alternate do not, as they
        // are one tone.
        alternations = point == -earlier ? alternations + 1 : 0;
        if (!modulation.staggered || alternations < 6) {
            const float early = dot(d_rises[n], point);
            timing.add(n - before,
                       std::clamp(early, -2 * greatest_error, 2 * greatest_error) /
                           d_slope.strong(),
                       power(point - earlier) / 2);
        }
        earlier = point;
    }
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
