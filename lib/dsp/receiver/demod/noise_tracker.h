#pragma once

#include "dsp/core/running_mean.h"
#include "dsp/receiver/estimate/timing_detector.h"
#include "symbol_run.h"

namespace gr::costasqpsk::dsp {

//! Tracks the Es/N0 of a transmission, and the figures that the other trackers take from it.
//!
//! There are two estimates, and either can be too high. The Costas loop's comes from the spread of
//! the symbols' magnitudes, which a limiter leaves too clean. The other comes from the distance to
//! the nearest points, which wrong decisions understate. So the loop's estimate is used, as far as
//! the distances bear it out.
class NoiseTracker
{
public:
    NoiseTracker(const Modulation& modulation, const TimingSlope& detector, double esn0_db)
        : d_modulation(modulation), d_detector(detector), d_esn0_db(esn0_db)
    {
        constexpr int weight_of_acquisition = policy(64); // symbols
        d_errors.restart(noise_share_at(esn0_db), weight_of_acquisition);
        derive();
    }

    double esn0_db() const { return d_esn0_db; }
    // The next four are costly, so they follow the Es/N0 in steps.
    //! The Es/N0, but no lower than the modulation can be tracked at.
    double usable_db() const { return d_usable_db; }
    //! The noise's share of the symbols' unit power.
    double share() const { return d_share; }
    //! The scale of the constellation within those symbols.
    float amplitude() const { return static_cast<float>(std::sqrt(1 - d_share)); }
    //! The variance of one symbol's timing error.
    double timing_variance() const { return d_timing_variance; }

    //! The timing errors of a decided run's first symbols, by TimingSlope::measure().
    kernels::LineSums timing_errors(const SymbolRun& run, int count, bool is_data = false) const
    {
        // The last two transitions need points that are still to be decided.
        const auto unusable =
            run.lost | run.lost >> 1 | std::bitset<run_length>().set() << std::max(count - 2, 0);
        return d_detector.measure({ run.staggered ? run.output.data() : &run.halves[1],
                                    { run.symbols.data(), 1, run.points() },
                                    run.count,
                                    static_cast<std::uint32_t>(unusable.to_ulong()) },
                                  d_modulation,
                                  d_share,
                                  d_timing_slope,
                                  is_data);
    }

    void add_errors(const SymbolRun& run)
    {
        d_errors.add(run.sums.distance / static_cast<float>(run.count), run.count);
    }

    //! Combines the two estimates. Returns whether the figures above have moved by a step.
    bool review(double loops_esn0_db)
    {
        constexpr double by_chance_db = fitted(0.7);  // that the two may differ by
        constexpr double least_errors = policy(1e-7); // an Es/N0 of 70 dB
        constexpr int steps_per_db = policy(4);
        const double errors = std::clamp(d_errors.value(), least_errors, 0.5);
        const double by_errors_db = to_db((1 - errors) / errors);
        // The loop takes noise on one axis for weak BPSK, and does so before the lock can be ended.
        // In strong BPSK the distances are right, so they bound the estimate from below too.
        const bool errors_are_true =
            d_modulation.symmetry == 2 && by_errors_db > ample_esn0_db(d_modulation);
        const auto before = std::lround(steps_per_db * d_esn0_db);
        d_esn0_db = std::clamp(loops_esn0_db,
                               errors_are_true ? by_errors_db - by_chance_db : -HUGE_VAL,
                               by_errors_db + by_chance_db);
        const bool moved = std::lround(steps_per_db * d_esn0_db) != before;
        if (moved) {
            derive();
        }
        return moved;
    }

private:
    void derive()
    {
        d_usable_db = std::max(d_esn0_db, least_esn0_db(d_modulation));
        d_share = noise_share_at(d_usable_db);
        d_timing_slope = d_detector.at(d_modulation, d_usable_db);
        d_timing_variance = d_detector.variance(d_share, d_timing_slope);
    }

    const Modulation& d_modulation;
    const TimingSlope& d_detector;
    double d_esn0_db;
    double d_usable_db = 0;
    double d_share = 0;
    double d_timing_slope = 0;
    double d_timing_variance = 0;
    // The squared distance to the points, over so many symbols.
    RunningMean d_errors{ policy(1024) };
};

} // namespace gr::costasqpsk::dsp
