#pragma once

#include "dsp/core/limits.h"
#include "dsp/core/products.h"
#include "dsp/core/running_mean.h"
#include "dsp/receiver/types/description.h"

#include <cstdint>

namespace gr::costasqpsk::dsp {

//! Detects a radio that is overdriven, and says what that means for the receiver.
//!
//! The measure is the share of I and Q values that lie at full scale. Full scale is not known, so a
//! block's peak stands for it; unclipped input has only a value or two near its peak.
//!
//! Clipping I and Q apart pulls the samples towards the four corners of a square. That has three
//! effects. Noise comes to look like weak QPSK at zero frequency. Magnitudes grow more even, which
//! flatters an Es/N0 that is estimated from them. And under hard clipping a turning carrier's phase
//! moves in steps, four to a turn. A loop that is wide enough to follow those steps stays in one
//! corner, and slips. Frequencies are in symbol rates from the centre of the input's band.
class Clipping
{
public:
    //! Takes each block, of which it reads the first 128 samples.
    void measure(const Sample* samples)
    {
        d_blocks++;
        if (d_blocks > memory && d_blocks % measured_one_in != 0) {
            return;
        }
        constexpr int count = policy(256); // values of I and of Q
        const auto* values = reinterpret_cast<const float*>(samples);
        float peak = 0;
        for (int n = 0; n < count; n++) {
            peak = std::max(peak, std::abs(values[n]));
        }
        const auto full = std::count_if(values, values + count, [peak](float value) {
            return std::abs(value) > full_scale * peak;
        });
        d_share.add(static_cast<double>(full) / count, 1);
    }

    //! The corners could pass for a weak signal's constellation at zero frequency.
    bool noticeable() const { return d_share.value() > noticeable_share; }
    //! A carrier's phase moves in steps.
    bool hard() const { return d_share.value() > hard_share; }
    //! The widest loop_bw that smooths the phase steps of a carrier at this frequency.
    double widest_loop(double frequency) const
    {
        return hard() ? std::max(std::abs(frequency), slowest) : 1;
    }
    //! Refuses a carrier so near zero frequency that no loop is narrow enough to smooth its steps.
    static Check check_steps(double frequency)
    {
        return need_above("creeping_carrier", std::abs(frequency), 2 * slowest);
    }
    //! There are phase steps, and a narrow loop can track through them.
    bool rides_out(double frequency) const { return hard() && !check_steps(frequency); }
    //! Corrects an Es/N0 that was estimated from the symbols of clipped input.
    double true_esn0_db(double esn0_db, const SignalDescription& signal_sought) const
    {
        // In 8-PSK and QAM the distortion falls on a few of the points, which are then decided
        // wrongly more often than the mean error suggests.
        if (signal_sought.modulation->points.size() > 4) {
            return esn0_db - std::clamp(loss_per_share_db * (d_share.value() - harms_many_points),
                                        0.0,
                                        most_loss_db);
        }
        if (d_share.value() < evens_noise) {
            return esn0_db;
        }
        // Clipped noise has more even magnitudes than Gaussian noise, even after the matched
        // filter. An estimate from the moments adds that evenness to the signal's share, squared.
        const double signal = signal_share_at(esn0_db);
        const double noisy = std::clamp((clean_db - esn0_db) / noisy_range_db, 0.0, 1.0);
        const double evenness = noisy * full_evenness * std::pow(d_share.value(), 0.25) /
                                signal_sought.samples_per_symbol;
        const double share = std::sqrt(std::max(signal * signal - evenness, signal * signal / 4));
        return to_db(share / (1 - share));
    }

private:
    static constexpr int measured_one_in = policy(4);  // of the blocks after the first few
    static constexpr float full_scale = policy(0.99F); // of the peak
    // Shares of the values that are at full scale.
    static constexpr double harms_many_points = fitted(0.015);
    static constexpr double evens_noise = fitted(0.1);
    static constexpr double noticeable_share = fitted(0.25);
    static constexpr double hard_share = fitted(0.55);
    // The loss of 8-PSK and QAM, for each unit of share above harms_many_points, and at most.
    static constexpr double loss_per_share_db = fitted(100.0);
    static constexpr double most_loss_db = fitted(3.0);
    // The evenness of fully clipped noise. Its correction fades out over a range below clean_db.
    static constexpr double full_evenness = fitted(0.9);
    static constexpr double clean_db = fitted(10.0);
    static constexpr double noisy_range_db = fitted(4.0);
    static constexpr double slowest = fitted(3e-4);    // the least loop_bw that is asked for
    static constexpr std::uint64_t memory = policy(4); // measurements

    RunningMean d_share{ memory };
    std::uint64_t d_blocks = 0;
};

} // namespace gr::costasqpsk::dsp
