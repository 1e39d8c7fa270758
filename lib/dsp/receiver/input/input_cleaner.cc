#include "input_cleaner.h"

#include "dsp/core/vectors.h"
#include "input_kernels.h"

namespace gr::costasqpsk::dsp {
namespace {

constexpr float suspicious_peak = 50; // times the mean power
constexpr float spike = 1e4;          // times the power that 1 sample in 32 exceeds

float power_of(Sample z) { return z.real() * z.real() + z.imag() * z.imag(); }

} // namespace

double InputCleaner::clean(Sample* samples, int count, int real)
{
    kernels::Totals sums = kernels::totals(samples, count);
    const bool plain = sums.power < greatest_power &&
                       sums.peak * static_cast<float>(count) <= suspicious_peak * sums.power;
    if (!plain) {
        blank_outliers(samples, count);
        sums = kernels::totals(samples, count);
    }
    const double power = static_cast<double>(sums.power) / real;
    // After a great fall in level, the old mean would drown the signal.
    if (power * spike < d_power.value()) {
        d_i.restart(0);
        d_q.restart(0);
        d_power.restart(0);
    }
    const double symbols = real / d_samples_per_symbol;
    d_i.add(static_cast<double>(sums.sum.real()) / real, symbols);
    d_q.add(static_cast<double>(sums.sum.imag()) / real, symbols);
    d_power.add(power, symbols);
    return power;
}

void InputCleaner::blank_outliers(Sample* samples, int count)
{
    d_powers.resize(count);
    std::transform(samples, samples + count, d_powers.begin(), [](Sample z) {
        return power_of(z) < greatest_power ? power_of(z) : 0;
    });
    const auto high = d_powers.end() - count / 32;
    std::nth_element(d_powers.begin(), high, d_powers.end());
    const float limit = std::min(spike * *high, greatest_power);
    std::replace_if(
        samples, samples + count, [limit](Sample z) { return !(power_of(z) <= limit); }, dc());
}

Sample InputCleaner::dc() const
{
    const std::complex<double> mean(d_i.value(), d_q.value());
    constexpr double significant = 9; // passed by chance once in 8,000
    const bool spur = std::norm(mean) * d_power.weight() > significant * d_power.value();
    return spur ? Sample(mean) : Sample{};
}

} // namespace gr::costasqpsk::dsp
