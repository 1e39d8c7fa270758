#pragma once

#include "dsp/core/array_kernels.h"
#include "dsp/core/limits.h"
#include "dsp/core/running_mean.h"

#include <vector>

namespace gr::costasqpsk::dsp {

//! Estimates how far the loop's input is oversampled, as it is before timing recovery.
//!
//! Each of the supervisor's tests holds a sum of samples against chance, and n correlated samples
//! are worth only n / correlation_length() independent ones. That length is about 0.7 symbols
//! behind a matched filter, and falls to one sample as white noise takes over.
//!
//! Neither length needs the carrier. The width of the input's autocorrelation gives the length of
//! a pulse, and the smoothness of its power gives the correlation length. Symbols that merely
//! repeat are correlated too, but their autocorrelation does not die away and their power is not
//! smooth.
//!
//! A window of input is examined each time that it has doubled, from 32 to 512 samples. The rests
//! between windows then grow for as long as the level stays the same.
class Oversampling
{
public:
    //! The order is that of the PSK.
    explicit Oversampling(int order) : d_order(order) {}

    // These three are in samples, and are 1 at one sample per symbol.
    double pulse_length() const { return d_pulse; }
    double correlation_length() const { return d_correlation; }
    //! The correlation length of the input's Mth power, whose phase changes faster.
    double harmonic_length() const { return 1 + (d_correlation - 1) * d_harmonic_share; }

    //! Holds the loop against the middle of an oversampled input's spectrum, for long enough to
    //! outlast a preamble. A carrier that is later far from it has drifted behind a filter.
    void check_centring()
    {
        d_symbols_to_check = policy(4096);
        d_miss.restart(0, fitted(4) * d_order * d_order);
        d_rest = 0;
    }
    //! That check finds the loop nearly as far off as a sideband is.
    bool loop_is_off_centre() const
    {
        // A matched filter draws the middle half way to its own. The true carrier then misses by up
        // to 0.3 sectors and a sideband by 0.7 or more, and an echo may add to either.
        return d_symbols_to_check > 0 && std::abs(d_miss.value()) > fitted(4.0) / d_order;
    }

    //! Enough pulses have been seen to trust the lengths.
    bool settled() const
    {
        // A short window can show that the input is not white, and still miss how far it is
        // correlated. So such input is suspected of a length of 4.
        constexpr int samples_per_length = fitted(96);
        const double length = std::max(d_correlation, d_white ? 1 : fitted(4.0));
        const double seen = d_log_pulse.weight() + d_due - shortest_window; // 0 at first
        return seen > std::min<double>(samples_per_length * (length - 1), memory - 1);
    }

    //! Takes the samples of the present frame.
    void add(const Sample* input, int count)
    {
        if (d_rest == 0) {
            d_window.insert(d_window.end(), input, input + count);
        }
    }

    //! The level has changed, and a step within a window would look like a long pulse.
    void restart_window()
    {
        d_window.clear();
        d_due = shortest_window;
        d_next_rest = d_rest = 0;
    }

    //! Unless a carrier is tracked the estimates only rise, so that they outlast a gap.
    //! `frequency` is the loop's, in rad/sample.
    void end_frame(int length, bool tracking, double frequency)
    {
        constexpr int longest_window = policy(512);
        constexpr int longest_rest = policy(65536);
        d_rest = std::max(0, d_rest - length);
        const auto size = static_cast<int>(d_window.size());
        if (size < d_due) {
            return;
        }
        const double chance = policy(3) / std::sqrt(size); // for a correlation coefficient
        const double power = autocorrelation(0);
        d_white = !(autocorrelation(1) > chance * power);
        double pulse = 1;
        double correlation = 1;
        if (!d_white) {
            const double measured = measure_pulse();
            const auto [by_variance, by_turning_points] = smoothness(power);
            // Few turning points come by chance more easily than a smooth variance does.
            correlation = measured > 0 ? std::min(by_variance, measured) : by_turning_points;
            correlation = correlation > (measured > 0 ? 1 : 2) + chance ? correlation : 1;
            // A run of equal symbols looks like a long pulse, so the correlation length bounds the
            // pulse. The bound still admits 2 samples a symbol where that length is 1.
            pulse = std::min(measured > 0 ? measured : correlation,
                             fitted(2.5) * correlation * correlation);
            // The autocorrelation turns at the frequency of the spectrum's middle. An echo
            // correlates mere symbols too, at a phase of its own, but by no more than a half.
            const int lag = 1 + static_cast<int>(pulse / fitted(5));
            const Sample product = d_symbols_to_check > 0 && measured > 0 ? lagged_product(lag) : 0;
            if (std::abs(product) > power / 2) {
                const double turn = wrapped(std::arg(product) - frequency * lag);
                d_miss.add(turn / lag * pulse, size / pulse);
                d_symbols_to_check -= size / pulse;
                d_next_rest = 0;
            }
        }
        if (tracking || pulse > d_pulse || correlation > d_correlation) {
            d_log_pulse.add(std::log(pulse), size);
            d_log_correlation.add(std::log(correlation), size);
            d_pulse = std::exp(d_log_pulse.value());
            d_correlation = std::exp(d_log_correlation.value());
        }
        d_due = std::min(2 * size, longest_window);
        if (size >= longest_window) {
            d_window.clear();
            d_rest = d_next_rest;
            d_next_rest = std::min(2 * d_next_rest + size, longest_rest);
        }
    }

private:
    // In samples.
    static constexpr int memory = fitted(2048);
    static constexpr int shortest_window = policy(32);

    Sample lagged_product(int lag) const
    {
        const int count = static_cast<int>(d_window.size()) - lag;
        return kernels::inner_product(&d_window[lag], d_window.data(), count) /
               static_cast<float>(count);
    }
    double autocorrelation(int lag) const { return std::abs(lagged_product(lag)); }

    //! The samples in a symbol, from the lag at which the autocorrelation has halved. It is 0 if
    //! the window is too short to hold a few pulses, or if the data repeats.
    double measure_pulse() const
    {
        constexpr double half_width = derived(0.6); // symbols: sinc(0.6) = 1/2
        const double half = autocorrelation(1) / 2; // unlike the power, free of white noise
        for (int lag = 2; 4 * (lag + 2) <= static_cast<int>(d_window.size()); lag += 1 + lag / 8) {
            if (autocorrelation(lag) < half) {
                // A repeated byte or pair of bytes correlates again after a multiple of 16 symbols.
                const bool repeats = autocorrelation((lag / 8 + 1) * 16 + 1) > half;
                return repeats ? 0 : (lag - 0.5) / half_width;
            }
        }
        return 0;
    }

    //! Two estimates of the correlation length from the power of each sample.
    //!
    //! The first is the RMS sum of neighbouring powers over their RMS difference, about the mean.
    //! It sees through white noise, but a fade misleads it. The second counts turning points:
    //! independent values turn from rising to falling, or back, at two samples in three, and the
    //! estimate is how many times rarer that is. It needs only a few pulses, but any white noise
    //! hides them.
    std::pair<double, double> smoothness(double mean_power) const
    {
        // Changes in relative power below these are too small to be those of a pulse.
        constexpr double least_variance = fitted(0.002);
        constexpr double least_step = policy(1e-4);
        double previous = std::norm(d_window[0]) / mean_power - 1;
        double previous_step = 0;
        double sums = 0;
        double differences = 0;
        double turns = 0;
        for (const Sample z : d_window) {
            const double excess = std::norm(z) / mean_power - 1;
            const double step = excess - previous;
            sums += std::pow(excess + previous, 2) + least_variance;
            differences += step * step + least_variance;
            turns += step * previous_step < least_step * least_step ? 1 : 0;
            previous = excess;
            previous_step = step;
        }
        return { std::sqrt(sums / differences),
                 2.0 / 3 * static_cast<double>(d_window.size()) / turns };
    }

    int d_order;
    double d_harmonic_share = std::pow(2.0 / d_order, fitted(0.75));
    std::vector<Sample> d_window;
    int d_due = shortest_window; // the size at which the window is examined next
    int d_rest = 0;              // samples to skip before the next window
    int d_next_rest = 0;
    bool d_white = true; // the window that was examined last
    // Geometric means, which one misleading window moves little.
    RunningMean d_log_pulse{ memory };
    RunningMean d_log_correlation{ memory };
    double d_pulse = 1;
    double d_correlation = 1;
    // In rad/symbol. Over n symbols it scatters by 1.8 / sqrt(n), so here by a tenth of a sector.
    RunningMean d_miss{ fitted(8.0) * d_order * d_order };
    double d_symbols_to_check = 0;
};

} // namespace gr::costasqpsk::dsp
