#include "baseband.h"

#include "dsp/core/array_kernels.h"
#include "dsp/core/work.h"
#include "input_kernels.h"

#include <cstring>

namespace gr::costasqpsk::dsp {
namespace {

using kernels::Interpolator;

//! A Kaiser-windowed sinc. Its error is 55 dB down for a signal within a third of the sample rate.
const Interpolator& interpolator()
{
    static const auto& table = *[] {
        constexpr double kaiser_beta = policy(6.0);
        constexpr int taps = Interpolator::taps;
        auto* made = new Interpolator{};
        for (int phase = 0; phase <= Interpolator::phases; phase++) {
            for (int tap = 0; tap < taps; tap++) {
                const double t = tap + 1 - taps / 2.0 - 1.0 * phase / Interpolator::phases;
                const double inside = std::max(0.0, 1 - 4 * t * t / (taps * taps));
                const double taper = std::cyl_bessel_i(0, kaiser_beta * std::sqrt(inside)) /
                                     std::cyl_bessel_i(0, kaiser_beta);
                const double sinc = t == 0 ? 1 : std::sin(pi * t) / (pi * t);
                std::fill_n(&made->rows[phase][2 * tap], 2, sinc * taper);
            }
        }
        return made;
    }();
    return table;
}

} // namespace

Baseband::Baseband(ChannelFilter& filter, const SyncState& sync, Passband passband)
    : d_filter(&filter),
      d_passband(passband),
      d_frequency(sync.frequency),
      d_origin(sync.time),
      d_phase(sync.phase),
      d_rate(sync.rate)
{
}

void Baseband::retune(double frequency, double time)
{
    d_phase = std::remainder(phase_at(time), 2 * pi);
    d_origin = time;
    d_frequency = frequency;
    d_end_block = d_first_block;
}

//! Makes d_samples hold the filter's samples from `first` to `end`, and renders only the blocks
//! that it lacks. Returns the number of the first sample that it then holds.
std::int64_t Baseband::cover(std::int64_t first, std::int64_t end)
{
    const std::int64_t hop = d_filter->hop(d_passband);
    const auto block_of = [hop](std::int64_t sample) { return sample / hop - (sample % hop < 0); };
    const std::int64_t from = block_of(first);
    const std::int64_t to = block_of(end - 1) + 1;
    if (from >= d_first_block && to <= d_end_block) {
        return d_first_block * hop;
    }
    const std::int64_t kept_from = std::max(from, d_first_block);
    const std::int64_t kept_to = std::min(to, d_end_block);
    d_samples.grow(std::max<std::size_t>(d_samples.size(), (to - from) * hop) - d_samples.size());
    Sample* held = d_samples.data();
    if (kept_from < kept_to) {
        std::memmove(&held[(kept_from - from) * hop],
                     &held[(kept_from - d_first_block) * hop],
                     (kept_to - kept_from) * hop * sizeof(Sample));
    }
    for (std::int64_t block = from; block < to; block++) {
        if (block < kept_from || block >= kept_to) {
            const double phase = phase_at(d_filter->history().layout().start_of(block));
            d_filter->render(block, d_passband, d_frequency, phase, &held[(block - from) * hop]);
        }
    }
    d_first_block = from;
    d_end_block = to;
    return from * hop;
}

Baseband::Samples Baseband::between(Window window)
{
    const double rate = d_filter->samples_per_symbol(d_passband);
    const auto first = static_cast<std::int64_t>(std::ceil(window.from * rate));
    const auto end = std::max(first + 1, static_cast<std::int64_t>(window.to * rate));
    const std::int64_t held = cover(first, end);
    return { d_samples.data() + (first - held),
             static_cast<int>(end - first),
             static_cast<double>(first) / rate };
}

void Baseband::read(double time, double step, int count, double gain, Sample* out)
{
    const double rate = d_filter->samples_per_symbol(d_passband);
    const double last = time + step * (count - 1);
    const auto sample_at = [rate](double when) {
        return static_cast<std::int64_t>(std::floor(when * rate));
    };
    count_work(Step::interpolated_sample, count);
    constexpr int side = Interpolator::taps / 2;
    const std::int64_t held =
        cover(sample_at(std::min(time, last)) - side, sample_at(std::max(time, last)) + side + 2);
    const double position = time * rate - static_cast<double>(held);
    kernels::interpolate(interpolator(),
                         d_samples.data(),
                         { position + 1 - side, step * rate, static_cast<float>(gain) },
                         count,
                         out);
    if (d_rate != 0) {
        const double rate_of_turn = 2 * pi * d_rate * step * step;
        const double middle = (d_origin - time) / step;
        kernels::unturn(out, count, kernels::Turning::about(middle, 0, 0, rate_of_turn), out);
    }
}

} // namespace gr::costasqpsk::dsp
