#include "lesson.h"

#include "taps.h"

#include <array>

namespace gr::costasqpsk::dsp {

void Lesson::resize(std::size_t size)
{
    for (std::vector<Sample>* part : { &heard, &equalised, &decided }) {
        part->resize(size);
    }
}

std::vector<Sample> Lesson::errors_of(const std::vector<Sample>& samples, int margin) const
{
    constexpr float spark = 4; // in power
    const int stride = staggered ? 1 : 2;
    std::vector<Sample> errors(size() - 2 * margin);
    const Sample* points = &decided[margin];
    float energy = 0;
    float along = 1e-9F;
    for (std::size_t n = 0; n < errors.size(); n += stride) {
        const Sample z = samples[margin + n];
        const float size = power(points[n]);
        if (size > 0 && power(z) < spark) {
            errors[n] = staggered ? points[n] * (dot(z, points[n]) / size) : z;
            energy += power(errors[n]);
            along += dot(z, points[n]);
        }
    }
    for (std::size_t n = 0; n < errors.size(); n += stride) {
        errors[n] = errors[n] == Sample{} ? 0 : points[n] * (energy / along) - errors[n];
    }
    return errors;
}

double Lesson::repetition() const
{
    std::array<Sample, Taps::greatest_reach + 1> sums;
    const int count = size() - Taps::greatest_reach;
    kernels::correlate(decided.data(), decided.data(), count, sums.size(), sums.data());
    const auto highest = std::max_element(
        sums.begin() + 1, sums.end(), [](Sample a, Sample b) { return power(a) < power(b); });
    return std::abs(*highest) / (sums[0].real() + 1e-9) - 2 / std::sqrt(count / 2.0);
}

} // namespace gr::costasqpsk::dsp
