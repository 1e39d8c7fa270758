#include "symbol_timing.h"

#include <utility>

namespace gr::costasqpsk::dsp {
namespace {

constexpr int hop_blocks = 128;

// A Kaiser-windowed sinc. Its error is 55 dB down for a signal within a third of the rate.
constexpr int taps = 12;
constexpr int phases = 256;
using Taps = std::array<float, std::size_t{ 2 } * taps>; // each twice, for I and for Q

const std::vector<Taps>& interpolators()
{
    static const auto table = [] {
        constexpr double kaiser_beta = 6;
        std::vector<Taps> rows(phases + 1);
        for (int phase = 0; phase <= phases; phase++) {
            for (std::size_t tap = 0; tap < taps; tap++) {
                const double t = static_cast<double>(tap) + 1 - taps / 2.0 - 1.0 * phase / phases;
                const double inside = std::max(0.0, 1 - 4 * t * t / (taps * taps));
                const double taper = std::cyl_bessel_i(0, kaiser_beta * std::sqrt(inside)) /
                                     std::cyl_bessel_i(0, kaiser_beta);
                const double sinc = t == 0 ? 1 : std::sin(pi * t) / (pi * t);
                rows[phase][2 * tap] = rows[phase][2 * tap + 1] = static_cast<float>(sinc * taper);
            }
        }
        return rows;
    }();
    return table;
}

double gain_for(double power) { return power > 0 ? 1 / std::sqrt(power) : 0; }

} // namespace

SymbolTiming::SymbolTiming(double samples_per_symbol, bool staggered)
    : Stage(taps),
      d_estimator(samples_per_symbol, staggered),
      d_samples_per_symbol(samples_per_symbol),
      d_outputs_per_symbol(staggered ? 2 : 1),
      d_hop(std::int64_t{ hop_blocks } * d_estimator.block_size())
{
}

void SymbolTiming::note_mixer(std::int64_t position, double frequency)
{
    const double per_input = frequency * d_outputs_per_symbol / d_samples_per_symbol;
    if (d_outputs_per_symbol == 2 && std::isfinite(per_input)) {
        d_mixer_steps.emplace_back(position, per_input - std::exchange(d_mixer, per_input));
    }
}

std::int64_t SymbolTiming::needed() const
{
    return d_knot.position + d_hop +
           std::int64_t{ ClockEstimator::half_window } * d_estimator.block_size();
}

SymbolTiming::Knot SymbolTiming::measure(std::int64_t position)
{
    const std::int64_t block = d_estimator.block_size();
    for (; d_analysed < position + ClockEstimator::half_window * block; d_analysed += block) {
        while (!d_mixer_steps.empty() && d_mixer_steps.front().first < d_analysed + block / 2) {
            d_estimator.shift_carrier(d_mixer_steps.front().second);
            d_mixer_steps.pop_front();
        }
        const std::int64_t real = std::clamp<std::int64_t>(length() - d_analysed, 0, block);
        d_estimator.add_block(input(d_analysed),
                              static_cast<double>(real) / static_cast<double>(block));
    }
    return { position, d_estimator.estimate() };
}

Sample SymbolTiming::interpolate(double position)
{
    const auto whole = static_cast<std::int64_t>(position);
    const double part = position - static_cast<double>(whole);
    const Taps& row = interpolators()[static_cast<std::size_t>(part * 2 * phases + 1) / 2];
    const auto* values = reinterpret_cast<const float*>(input(whole + 1 - taps / 2));
    std::array<float, 4> sums{};
    for (std::size_t n = 0; n < row.size(); n += sums.size()) {
        for (std::size_t lane = 0; lane < sums.size(); lane++) {
            sums[lane] += row[n + lane] * values[n + lane];
        }
    }
    return { sums[0] + sums[2], sums[1] + sums[3] };
}

void SymbolTiming::make(Segment& segment)
{
    if (d_analysed == 0) {
        d_knot = measure(0);
        d_knot.count = d_knot.clock.phase * d_outputs_per_symbol;
    }
    const Knot from = d_knot;
    Knot to = measure(from.position + d_hop);

    // The phase is known only up to whole outputs; the drift says how many have passed.
    const auto hop = static_cast<double>(d_hop);
    const double expected = (from.clock.drift + to.clock.drift) / 2 * hop;
    const double gained = expected + std::remainder(to.clock.phase - from.clock.phase - expected,
                                                    1.0 / d_outputs_per_symbol);
    to.count = from.count + (hop / d_samples_per_symbol + gained) * d_outputs_per_symbol;

    const auto start = static_cast<double>(from.position);
    const double step = hop / (to.count - from.count);
    const double latest = std::min(hop, static_cast<double>(length()) - start);
    const double first = std::ceil(from.count);
    const double end = latest < hop ? from.count + latest / step : to.count;
    const double first_time = (first - from.count) * step;
    const double gain = gain_for(from.clock.power);
    const double gain_slope = (gain_for(to.clock.power) - gain) / hop;

    segment.first_input = start + first_time;
    segment.input_step = step;
    segment.samples.resize(static_cast<std::size_t>(std::max(0.0, std::ceil(end) - first)));
    double time = first_time;
    for (Sample& sample : segment.samples) {
        sample = interpolate(start + time) * static_cast<float>(gain + gain_slope * time);
        time += step;
    }
    if (to.clock.present != d_marked_present && !segment.samples.empty()) {
        d_marked_present = to.clock.present;
        segment.marks.push_back({ 0, to.clock.present ? 1.0 : 0.0 });
    }
    to.count -= std::ceil(to.count);
    d_knot = to;
    discard_before(to.position - taps);
}

} // namespace gr::costasqpsk::dsp
