#include "evidence.h"

#include "constellation.h"
#include "dsp/core/vectors.h"
#include "dsp/core/work.h"

namespace gr::costasqpsk::dsp {

namespace {

//! How many different runs of steps there are, from each point to the next. A comb may repeat in
//! another rotation, which steps do not show.
int different_runs(const Symbols& points, int length)
{
    constexpr float levels = derived(1024.0F);          // tell any two products of points apart
    constexpr std::uint64_t mixer = 0x9E3779B97F4A7C15; // 2^64 over the golden ratio

    std::vector<std::uint64_t> runs(points.size());
    std::uint64_t run = 0;
    for (std::size_t n = 1; n < points.size(); n++) {
        const Sample step = times_conjugate(points[n], points[n - 1]) * levels;
        const auto code =
            static_cast<std::uint64_t>(std::lround(step.real()) * 8191 + std::lround(step.imag()));
        // Each step is shifted out again once the run has passed it.
        run = (run << ((63 / length) + 1)) + (code * mixer ^ code * mixer >> 32);
        runs[n] = run;
    }
    // The first are not whole.
    runs.erase(runs.begin(), runs.begin() + std::min(length, count_of(points)));
    count_work(Step::sorted_run, count_of(points));
    std::sort(runs.begin(), runs.end());
    return static_cast<int>(std::unique(runs.begin(), runs.end()) - runs.begin());
}

} // namespace

double independent_count(Fft& fft, const Symbols& values)
{
    const double energy = energy_of(values);
    if (!(energy > least_power)) {
        return 0;
    }
    const std::size_t size = next_power_of_two(std::max<std::size_t>(values.size(), 16));
    std::fill(std::copy(values.begin(), values.end(), fft.input()), fft.input() + size, Sample{});
    const kernels::PowerSums sums = kernels::power_sums(
        fft.transform(size), static_cast<int>(size), static_cast<float>(1 / std::sqrt(energy)));
    // The power in a bin of white noise now has a mean of 1, and a mean square of 2.
    const double flatness = 2 * static_cast<double>(size) / sums.fourth;
    // A line leaks into 3 / 2 bins. Random data may fall a quarter short by chance.
    constexpr double of_a_line = derived(2.0 / 3);
    return std::min(1.0, flatness * (of_a_line + flatness)) * count_of(values);
}

double
new_symbols(Fft& fft, const Symbols& symbols, const Modulation& modulation, const Match& match)
{
    const int count = count_of(symbols);
    const double independent = independent_count(fft, symbols);
    if (independent == count) {
        return count;
    }
    const auto scale = static_cast<float>(1 / match.amplitude);
    Symbols points(count);
    kernels::decide(Slicer(modulation).shape(), symbols.data(), scale, count, points.data());
    // A residual carrier moves all alike.
    const Sample offset =
        (kernels::sum_of(symbols.data(), count) * scale - kernels::sum_of(points.data(), count)) /
        static_cast<float>(count);
    Symbols errors(count);
    for (int n = 0; n < count; n++) {
        errors[n] = symbols[n] * scale - points[n] - offset;
    }
    // Each wrong decision makes new runs of its own.
    constexpr int bits_in_run = policy(20); // so that random data seldom has the same one twice
    const int length = (bits_in_run - 1) / modulation.bits_per_symbol + 1;
    const double wrong =
        count * std::erfc(modulation.half_spacing * std::sqrt(from_db(match.esn0_db)));
    const double runs = different_runs(points, length) - wrong * length;
    return std::max(independent, std::min(runs, independent_count(fft, errors)));
}

double greatest_line_score(const Modulation& modulation, double esn0)
{
    constexpr double gain_of_weights = fitted(2.0); // that harmonics() has over a plain power
    if (esn0 < from_db(least_esn0_db(modulation))) {
        return 0;
    }
    // The noise in the Mth power of a symbol is the sum of C(M, k)^2 k! / esn0^k. More points than
    // QPSK's only weaken the line.
    const int order = std::min(modulation.symmetry, 4);
    double noise = 0;
    double term = 1;
    for (int k = 1; k <= order; k++) {
        term *= (order - k + 1.0) * (order - k + 1.0) / (k * esn0);
        noise += term;
    }
    // A staggered signal's square has two lines more, which are the strongest at a roll-off of 1.
    const double of_square = modulation.staggered ? std::pow(esn0 / (1 + esn0) / pi, 2) : 0;
    return gain_of_weights * (1 / noise + of_square);
}

} // namespace gr::costasqpsk::dsp
