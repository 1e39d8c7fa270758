#include "front_end.h"

#include "dsp/core/vectors.h"
#include "input/input_kernels.h"

#include <limits>

namespace gr::costasqpsk::dsp {
namespace {

// All in symbol rates. The loop is told of each step but only to the nearest symbol, so a
// small one costs it 0.003 rad at most. At one for each hop they keep up with a ramp of
// 2.5e-5 rad/symbol^2.
constexpr double small_step = 0.001;
constexpr double dead_band = 0.006;
// Beyond the first of these the steps grow; beyond the second it must be another signal.
constexpr double hurry_beyond = 0.03;
constexpr double jump_beyond = 0.12;

} // namespace

FrontEnd::FrontEnd(const SignalDescription& signal,
                   const std::vector<FilterDesign>& filters,
                   double mark_scale)
    : Stage(0),
      d_cleaner(signal.samples_per_symbol),
      d_finder(signal),
      d_filters(filters.begin(), filters.end()),
      d_symbol_rate(1 / signal.samples_per_symbol),
      d_frequency(signal.hint),
      d_mark_scale(mark_scale),
      d_hop(d_finder.fft_size() *
            static_cast<int>(std::lround(256 * signal.samples_per_symbol / d_finder.fft_size())))
{
    for (std::size_t n = 0; n + 1 < filters.size(); n++) {
        d_decimation *= filters[n].down;
    }
}

void FrontEnd::filter(Segment& segment)
{
    for (std::size_t n = 0; n + 1 < d_filters.size(); n++) {
        d_filters[n].run(std::numeric_limits<std::int64_t>::max(), segment);
        Sample* next = d_filters[n + 1].append(static_cast<int>(segment.samples.size()));
        std::copy(segment.samples.begin(), segment.samples.end(), next);
    }
    d_filters.back().run((length() + d_decimation - 1) / d_decimation, segment);
    segment.first_input *= static_cast<double>(d_decimation);
    segment.input_step *= static_cast<double>(d_decimation);
}

void FrontEnd::analyse_hop()
{
    const auto real = static_cast<int>(std::min<std::int64_t>(d_hop, length() - d_analysed));
    if (real > 0) {
        Sample* samples = input(d_analysed);
        const double power = d_cleaner.clean(samples, d_hop, real);
        // Half of the samples are enough to follow a signal that is already found.
        const int size = d_finder.fft_size();
        const int stride = d_finder.holding() ? 2 * size : size;
        for (int start = 0; start + size <= real; start += stride) {
            d_finder.add(samples + start, power);
        }
    }
    d_analysed += d_hop;
}

void FrontEnd::steer()
{
    const auto centre = d_finder.locate();
    if (!centre) {
        return;
    }
    const double error = (*centre - d_frequency) / d_symbol_rate;
    const double size = std::abs(error);
    if (size > (d_position == 0 ? dead_band : jump_beyond)) {
        d_frequency = *centre;
    } else if (size > dead_band) {
        const double step = small_step + std::max(0.0, size - hurry_beyond) / 4;
        d_frequency += std::copysign(step, error) * d_symbol_rate;
    }
}

void FrontEnd::make(Segment& segment)
{
    while (d_analysed < needed()) {
        analyse_hop();
    }
    const double before = d_frequency;
    steer();

    const Angle step = to_angle(to_phase(2 * pi * d_frequency));
    Sample* mixed = d_filters.front().append(d_hop);
    kernels::mix_down(input(d_position), d_hop, d_cleaner.dc(), d_phase, step, mixed);
    d_phase += step * static_cast<Angle>(d_hop);
    // The padding after the end had no DC to take out.
    std::fill(mixed + std::clamp<std::int64_t>(length() - d_position, 0, d_hop), mixed + d_hop, 0);

    filter(segment);
    const auto index = static_cast<std::size_t>(
        std::llround((static_cast<double>(d_position) - segment.first_input) / segment.input_step));
    if ((d_frequency != before || d_position == 0) && index < segment.samples.size()) {
        segment.marks.push_back({ index, d_frequency * d_mark_scale });
    }
    d_position += d_hop;
    discard_before(d_position);
}

} // namespace gr::costasqpsk::dsp
