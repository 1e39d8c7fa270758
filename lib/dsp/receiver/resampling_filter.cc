#include "resampling_filter.h"

#include "dsp/core/vectors.h"
#include "input/input_kernels.h"

#include <algorithm>

namespace gr::costasqpsk::dsp {

constexpr int samples_in_vector = max_lanes / 2;

ResamplingFilter::ResamplingFilter(const FilterDesign& design)
    : d_up(design.up),
      d_down(design.down),
      d_reach(static_cast<int>(design.taps.size()) / 2 / d_up),
      d_length((2 * d_reach + 1 + samples_in_vector) / samples_in_vector * samples_in_vector),
      d_inputs(d_reach),
      d_held(d_reach)
{
    const int count = static_cast<int>(design.taps.size());
    for (int phase = 0; phase < d_up; phase++) {
        float* taps = d_phases.emplace_back(hwy::AllocateAligned<float>(2UL * d_length)).get();
        for (int n = 0; n < d_length; n++) {
            const int index = count / 2 + (n - d_reach) * d_up - phase;
            taps = std::fill_n(taps, 2, index >= 0 && index < count ? design.taps[index] : 0);
        }
    }
}

Sample* ResamplingFilter::append(int count)
{
    d_held += count;
    d_inputs.resize(std::max(d_inputs.size(), d_held));
    return d_inputs.data() + (d_held - count);
}

void ResamplingFilter::run(std::int64_t end, Segment& segment)
{
    const std::int64_t starts =
        std::min(static_cast<std::int64_t>(d_held) - d_length + 1, end - d_position);
    const std::int64_t steps = std::max<std::int64_t>(0, (starts + d_down - 1) / d_down);
    segment.first_input = static_cast<double>(d_position);
    segment.input_step = static_cast<double>(d_down) / d_up;
    segment.samples.resize(steps * d_up);
    for (int phase = 0; steps > 0 && phase < d_up; phase++) {
        kernels::filter({ d_phases[phase].get(), d_length, d_down, d_up },
                        d_inputs.data(),
                        static_cast<int>(steps),
                        &segment.samples[phase]);
    }
    const std::int64_t used = steps * d_down;
    d_position += used;
    d_held -= used;
    std::copy_n(d_inputs.begin() + used, d_held, d_inputs.begin());
}

} // namespace gr::costasqpsk::dsp
