#include "centring.h"

#include "frame.h"
#include "front_end_kernels.h"

namespace gr::costasqpsk::dsp {
namespace {

// All in symbol rates. The loop is told of each step but only to the nearest symbol, so a
// small one costs it 0.003 rad at most. At one for each hop they keep up with a ramp of
// 2.5e-5 rad/symbol^2.
constexpr double small_step = 0.001;
constexpr double dead_band = 0.006;
constexpr double jump_beyond = 0.04;

} // namespace

Centring::Centring(const SignalDescription& signal, double mark_scale, int tail)
    : Stage(0),
      d_cleaner(signal.samples_per_symbol),
      d_finder(signal),
      d_symbol_rate(1 / signal.samples_per_symbol),
      d_frequency(signal.hint),
      d_mark_scale(mark_scale),
      d_tail(tail),
      d_hop(d_finder.fft_size() *
            static_cast<int>(std::lround(256 * signal.samples_per_symbol / d_finder.fft_size())))
{
}

void Centring::analyse_hop()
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

void Centring::steer()
{
    const bool was_holding = d_finder.holding();
    const auto centre = d_finder.locate();
    if (!centre) {
        return;
    }
    const double error = (*centre - d_frequency) / d_symbol_rate;
    if (std::abs(error) > (was_holding ? jump_beyond : 2 * dead_band)) {
        d_frequency = *centre;
    } else if (std::abs(error) > dead_band) {
        d_frequency += std::copysign(small_step, error) * d_symbol_rate;
    }
}

void Centring::make(Segment& segment)
{
    while (d_analysed < needed()) {
        analyse_hop();
    }
    const double before = d_frequency;
    steer();
    if (d_frequency != before || d_position == 0) {
        segment.marks.push_back({ 0, d_frequency * d_mark_scale });
    }

    const Angle step = to_angle(to_phase(2 * pi * d_frequency));
    segment.first_input = static_cast<double>(d_position);
    segment.samples.resize(d_hop);
    kernels::mix_down(
        input(d_position), d_hop, d_cleaner.dc(), d_phase, step, segment.samples.data());
    d_phase += step * static_cast<Angle>(d_hop);

    const std::int64_t left = length() - d_position;
    segment.samples.resize(std::clamp<std::int64_t>(left, 0, d_hop));
    segment.samples.resize(std::min<std::int64_t>(left + d_tail, d_hop));
    d_position += d_hop;
    discard_before(d_position);
}

} // namespace gr::costasqpsk::dsp
