#include "signal_finder.h"

#include "input/input_kernels.h"

#include <numeric>

namespace gr::costasqpsk::dsp {
namespace {

constexpr double least_bins_per_symbol_rate = 24;
constexpr double floor_margin = 0.15; // symbol rates of noise floor fitted on each side
constexpr double memory = 2048;       // symbols: the centre scatters by 0.5 % of the rate
constexpr int median_reach = 4;       // a tone fills four bins under the Hann window

// Taking up a signal asks for more than keeping one.
constexpr double correlation_to_take = 0.75;
constexpr double correlation_to_keep = 0.55;
constexpr double significance_to_take = 6;
constexpr double significance_to_keep = 3;
// Among fits this close to the best, the one nearest to the hint wins.
constexpr double as_good = 0.06;
// A better signal may rise while one is held, so look around now and then.
constexpr int calls_between_searches = 64;

//! Power spectrum of the root-raised-cosine pulse, at a distance in symbol rates.
double raised_cosine(double distance, double rolloff)
{
    const double into_slope = std::clamp((distance - 0.5) / rolloff + 0.5, 0.0, 1.0);
    return 0.5 + 0.5 * std::cos(pi * into_slope);
}

} // namespace

SignalFinder::SignalFinder(const SignalDescription& signal)
    : d_signal(signal),
      d_size(static_cast<int>(next_power_of_two(
          static_cast<std::size_t>(least_bins_per_symbol_rate * signal.samples_per_symbol)))),
      d_reach(std::min(d_size / 2 - 1,
                       static_cast<int>(((1 + signal.rolloff) / 2 + floor_margin) * d_size /
                                        signal.samples_per_symbol))),
      d_fft(d_size),
      d_spectrum(d_size)
{
    for (int n = 0; n < d_size; n++) {
        d_window.push_back(static_cast<float>((1 - std::cos(2 * pi * n / d_size)) / d_size));
    }
    for (int n = -d_reach; n <= d_reach; n++) {
        d_hump.push_back(
            raised_cosine(std::abs(n) * signal.samples_per_symbol / d_size, signal.rolloff));
    }
    const double mean = std::accumulate(d_hump.begin(), d_hump.end(), 0.0) / (2 * d_reach + 1);
    double energy = 0;
    for (double& value : d_hump) {
        value -= mean;
        energy += value * value;
    }
    for (double& value : d_hump) {
        value /= std::sqrt(energy);
    }
}

void SignalFinder::add(const Sample* samples, double power)
{
    if (power < 1e-30) {
        return;
    }
    const double symbols = d_size / d_signal.samples_per_symbol;
    d_symbols = std::min(d_symbols + symbols, memory);
    const auto gain = static_cast<float>(1 / std::sqrt(power));
    kernels::apply_window(samples, d_window.data(), gain, d_size, d_fft.input());
    kernels::average_power(d_fft.transform(d_size),
                           static_cast<float>(symbols / d_symbols),
                           d_size,
                           d_spectrum.data());
}

void SignalFinder::remove_tones(int first, int last)
{
    d_smooth.clear();
    for (int bin = first; bin <= last; bin++) {
        std::array<float, 2 * median_reach + 1> near{};
        for (int n = 0; n <= 2 * median_reach; n++) {
            near[n] = d_spectrum[(bin + n - median_reach) & (d_size - 1)];
        }
        const float own = near[median_reach];
        const auto far_below = [own](float other) { return 2 * other < own; };
        if (std::count_if(near.begin(), near.end(), far_below) > median_reach) {
            std::nth_element(near.begin(), near.begin() + median_reach, near.end());
        }
        d_smooth.push_back(near[median_reach]);
    }
}

const std::vector<SignalFinder::Fit>& SignalFinder::fit_range(int first, int last)
{
    remove_tones(first - 1 - d_reach, last + 1 + d_reach);
    d_matches.clear();
    for (int n = 0; n <= last - first + 2; n++) {
        d_matches.push_back(
            std::inner_product(d_hump.begin(), d_hump.end(), d_smooth.begin() + n, 0.0));
    }
    d_peaks.clear();
    const int width = 2 * d_reach + 1;
    for (int n = 1; n <= last - first + 1; n++) {
        const double match = d_matches[n];
        if (match <= 0 || match < d_matches[n - 1] || match <= d_matches[n + 1]) {
            continue;
        }
        const auto from = d_smooth.begin() + n;
        const double mean = std::accumulate(from, from + width, 0.0) / width;
        const double spread =
            std::accumulate(from, from + width, 0.0, [mean](double sum, double p) {
                return sum + (p - mean) * (p - mean);
            });
        // On a flat floor each bin scatters by its mean over the root of the FFTs averaged,
        // and the window makes each two neighbours count as one.
        const double transforms = d_symbols * d_signal.samples_per_symbol / d_size;
        const int bin = first + n - 1;
        d_peaks.push_back({ bin,
                            bin + parabola_peak(d_matches[n - 1], match, d_matches[n + 1]),
                            match / std::sqrt(spread),
                            match / mean * std::sqrt(transforms / 2) });
    }
    return d_peaks;
}

std::optional<SignalFinder::Fit> SignalFinder::follow(int bin)
{
    const int leeway = std::max(2, d_reach / 5);
    std::optional<Fit> best;
    for (const Fit& fit : fit_range(bin - leeway, bin + leeway)) {
        if (fit.correlation > (best ? best->correlation : correlation_to_keep) &&
            fit.significance > significance_to_keep) {
            best = fit;
        }
    }
    return best;
}

std::optional<SignalFinder::Fit> SignalFinder::search()
{
    const double hint = d_signal.hint * d_size;
    const double bound = std::min(d_signal.max_offset, 0.5) * d_size;
    fit_range(static_cast<int>(std::floor(hint - bound)),
              static_cast<int>(std::ceil(hint + bound)));
    const auto merit = [this](const Fit& fit) {
        const bool held = d_held && std::abs(fit.bin - d_held->bin) < d_reach / 2;
        return fit.significance > significance_to_take ? fit.correlation + (held ? as_good / 2 : 0)
                                                       : 0;
    };
    double needed = correlation_to_take;
    for (const Fit& fit : d_peaks) {
        needed = std::max(needed, merit(fit) - as_good);
    }
    std::optional<Fit> nearest;
    for (const Fit& fit : d_peaks) {
        if (merit(fit) > needed &&
            (!nearest || std::abs(fit.centre - hint) < std::abs(nearest->centre - hint))) {
            nearest = fit;
        }
    }
    return nearest;
}

std::optional<double> SignalFinder::locate()
{
    if (d_held) {
        d_held = follow(d_held->bin);
    }
    if (!d_held || --d_calls_to_search <= 0) {
        d_calls_to_search = calls_between_searches;
        if (const auto found = search()) {
            d_held = found;
        }
    }
    if (!d_held) {
        return std::nullopt;
    }
    return std::clamp(d_held->centre / d_size,
                      d_signal.hint - d_signal.max_offset,
                      d_signal.hint + d_signal.max_offset);
}

} // namespace gr::costasqpsk::dsp
