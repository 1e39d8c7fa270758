#include "blanker.h"

#include "dsp/core/products.h"
#include "dsp/core/vectors.h"
#include "input_kernels.h"

#include <algorithm>

namespace gr::costasqpsk::dsp {
namespace {

constexpr float suspicious_peak = 50; // times the mean power
constexpr float spike = 1e4;          // times the power that is exceeded for longest_spike
constexpr double longest_spike = 4;   // symbols

} // namespace

void Blanker::blank(Sample* samples, int count, Sample dc)
{
    const kernels::Totals sums = kernels::totals(samples, count);
    if (sums.power < greatest_power &&
        sums.peak * static_cast<float>(count) <= suspicious_peak * sums.power) {
        return;
    }
    d_powers.resize(count);
    std::transform(samples, samples + count, d_powers.begin(), [](Sample z) {
        return power(z) < greatest_power ? power(z) : 0;
    });
    const auto high = d_powers.end() - std::lround(longest_spike * d_samples_per_symbol);
    std::nth_element(d_powers.begin(), high, d_powers.end());
    const float limit = std::min(spike * *high, greatest_power);
    std::replace_if(
        samples, samples + count, [limit](Sample z) { return !(power(z) <= limit); }, dc);
}

} // namespace gr::costasqpsk::dsp
