#include "dc_spur.h"

#include "dsp/core/products.h"
#include "dsp/core/vectors.h"
#include "input_kernels.h"

namespace gr::costasqpsk::dsp {

void DcSpur::measure(const Sample* samples, int count, bool following)
{
    constexpr int stretches = 4;
    const int length = count / stretches / max_lanes * max_lanes;
    if (length <= 0) {
        return;
    }
    std::array<Sample, stretches> means;
    float loudest = 0;
    for (Sample& mean : means) {
        const kernels::Totals sums = kernels::totals(samples, length);
        mean = sums.sum / static_cast<float>(length);
        loudest = std::max(loudest, sums.power / static_cast<float>(length));
        samples += length;
    }
    if (4 * loudest < power(d_mean.estimate())) { // the spur has gone, or the level has fallen
        *this = {};
    }
    constexpr float memory = 8; // stretches, which leaves a fifteenth of their variance
    for (const Sample mean : means) {
        d_recent += (mean - d_recent) / memory;
    }
    const bool sudden = power(d_recent - d_mean.estimate()) > 0.4F * d_mean.scatter();
    if (d_blocks++ < 8 || !following || !sudden) {
        d_mean.add(means.data(), means.size());
    }
}

} // namespace gr::costasqpsk::dsp
