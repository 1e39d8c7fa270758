#include "rate_finder.h"

#include <numeric>

namespace gr::costasqpsk::dsp {
namespace {

constexpr double window_symbols = policy(2048.0); // at the least, of the stated rate
constexpr double most_samples = policy(1 << 18);  // in a window
constexpr int longest_run = policy(256);          // windows
constexpr int cell = policy(64);                  // bins whose power is averaged
constexpr float above_noise = policy(1.4F);       // times the lower quartile of the cells
constexpr int floor_reach = policy(16);           // a line's floor reaches 1/16 of its frequency
constexpr float least_score = policy(25.0F);      // noise passes it in one bin of 30 million
constexpr std::size_t most_tries = policy(3);     // for each examination
constexpr double work_of_try = policy(8e6);

template <class Iterator>
float quantile(Iterator first, Iterator end, double share)
{
    std::vector<float> values(first, end);
    const auto nth = values.begin() + std::lround(share * static_cast<double>(values.size() - 1));
    std::nth_element(values.begin(), nth, values.end());
    return *nth;
}

//! The bins that stand far above the median of those around them, the strongest first.
template <class Reach>
std::vector<int> lines_in(const std::vector<float>& powers, int end, Reach reach_at)
{
    std::multimap<float, int, std::greater<>> by_power;
    for (int first = 4 * cell; first + 3 * reach_at(first) < end; first += reach_at(first)) {
        const int reach = reach_at(first);
        const auto part = powers.begin() + first;
        const auto peak = std::max_element(part, part + reach);
        if (peak == std::max_element(peak - reach, peak + reach) &&
            *peak > least_score * quantile(peak - reach, peak + reach, 0.5)) {
            by_power.emplace(*peak, peak - powers.begin());
        }
    }
    std::vector<int> bins;
    for (auto line = by_power.begin(); line != by_power.end() && bins.size() < most_tries; ++line) {
        bins.push_back(line->second);
    }
    return bins;
}

} // namespace

// Transforms are planned now for every size that a receiver at another rate may need.
RateFinder::RateFinder(const ChainSettings& stated)
    : d_stated(stated),
      d_size(static_cast<int>(next_power_of_two(static_cast<std::size_t>(
          std::min(window_symbols * stated.signal.samples_per_symbol, most_samples))))),
      d_fft(cell, 2UL * d_size)
{
    const Fft of_channel_filters(cell, 2UL * d_size, Fft::inverse);
}

std::optional<RateFinder::Finding> RateFinder::push(const Sample* samples, std::size_t count)
{
    for (const Sample* end = samples + count; samples < end;) {
        const std::size_t part = std::min<std::size_t>(end - samples, d_size - d_window.size());
        d_window.append(samples, part);
        samples += part;
        if (static_cast<int>(d_window.size()) < d_size) {
            break;
        }
        end_window();
        if (++d_windows_in_run == d_run_length) {
            d_windows_in_run = 0;
            d_run_length = std::min(2 * d_run_length, longest_run);
            if (const auto finding = examine()) {
                return finding;
            }
        }
    }
    return std::nullopt;
}

std::optional<RateFinder::Finding> RateFinder::finish()
{
    end_window();
    return examine();
}

void RateFinder::end_window()
{
    const float energy =
        kernels::power_sums(d_window.data(), static_cast<int>(d_window.size()), 1).power;
    if (std::isfinite(energy) && energy > d_greatest_energy) {
        d_greatest_energy = energy;
        std::swap(d_window, d_strongest);
    }
    d_window.keep_first(0);
}

std::optional<RateFinder::Finding> RateFinder::examine()
{
    if (std::exchange(d_greatest_energy, 0) == 0) {
        return std::nullopt;
    }
    const std::vector<float> powers = line_spectrum();
    const double bins_per_rate = d_size / d_stated.signal.samples_per_symbol;
    std::vector<int> rates; // in bins
    if (d_stated.signal.modulation->staggered) {
        const std::vector<int> lines = lines_in(powers, 2 * d_size, [](int) { return 2 * cell; });
        for (std::size_t n = 1; n < lines.size(); n++) {
            rates.push_back(std::abs(lines[n] - lines[0]) / 2);
        }
    } else {
        rates = lines_in(powers, d_size, [](int bin) { return bin / floor_reach; });
    }
    for (const int bins : rates) {
        const double rate = bins / bins_per_rate;
        if (std::abs(rate - 1) < greatest_clock_error) {
            break; // the stated rate is right, and the other lines may be this signal's too
        }
        if (const auto finding = receive_at(rate)) {
            return finding;
        }
    }
    return std::nullopt;
}

//! The power spectrum of the strongest window's squared magnitude, or of its square if the signal
//! is staggered. The window is first filtered, to keep only what stands above the noise near the
//! search range, and to flatten that: the lines come from the edges of a signal's band. The filter
//! also doubles the sample rate, so that no line folds over.
std::vector<float> RateFinder::line_spectrum()
{
    const SignalDescription& signal = d_stated.signal;
    const Spectrum spectrum(
        d_fft, d_strongest.data(), static_cast<int>(d_strongest.size()), d_size);

    // These run from the lowest frequency up.
    const auto bin = [&](int n) { return spectrum[n + d_size / 2]; };
    std::vector<float> cells(d_size / cell);
    for (int n = 0; n < d_size; n++) {
        cells[n / cell] += power(bin(n));
    }
    const float noise = above_noise * quantile(cells.begin(), cells.end(), 0.25);
    const float mean =
        std::accumulate(cells.begin(), cells.end(), 0.0F) / static_cast<float>(cells.size());
    Sample* samples = d_fft.input();
    std::fill_n(samples, 2 * d_size, Sample{});
    for (int n = 0; n < d_size; n++) {
        const float level = cells[n / cell];
        const double frequency =
            (n / static_cast<double>(d_size) - 0.5) * signal.samples_per_symbol;
        if (level > noise && signal.distance(frequency) < signal.max_offset + 1) {
            samples[n] = bin(n) * (std::sqrt(level - noise) / (level + mean));
        }
    }

    // A forward transform gives the samples in reverse order, which moves no line's distance.
    const Sample* filtered = d_fft.transform(2UL * d_size);
    (signal.modulation->staggered ? kernels::multiply : kernels::multiply_conjugate)(
        filtered, filtered, 2 * d_size, samples);
    std::vector<float> powers(2UL * d_size + max_lanes);
    kernels::powers_of(d_fft.transform(2UL * d_size), 2 * d_size, powers.data());
    return powers;
}

std::optional<RateFinder::Finding> RateFinder::receive_at(double rate) const
{
    ChainSettings settings = d_stated;
    SignalDescription& signal = settings.signal;
    signal.samples_per_symbol /= rate;
    signal.hint /= rate;
    signal.max_offset /= rate;
    if (signal.samples_per_symbol < least_ratio) {
        return std::nullopt;
    }
    settings.max_delay = std::max(d_stated.max_delay,
                                  Receiver::least_delay(signal.samples_per_symbol, signal.rolloff));
    Chain chain(settings, { work_of_try });
    chain.push(d_strongest.data(), d_strongest.size());
    chain.flush(Chain::end_of_input);
    const std::vector<LockRecord>& locks = chain.output().locks;
    if (locks.empty()) {
        return std::nullopt;
    }
    const LockRecord& lock = locks.front();
    const double period = (lock.end - lock.start) / static_cast<double>(lock.symbols); // samples
    return Finding{ d_stated.signal.samples_per_symbol / period, lock.frequency * rate };
}

} // namespace gr::costasqpsk::dsp
