#pragma once

#include "burst_start_and_end.h"
#include "dsp/receiver/frontend/spectrum_history.h"
#include "noise_tracker.h"

namespace gr::costasqpsk::dsp {

//! Finds the symbol at which a slow fade has left too little of the signal.
//!
//! The AGC follows such a fade, and at unit level a weak signal looks much like noise, so the
//! EdgeDetector misses it. But the noise does not fade. This is therefore a CUSUM test of the power
//! before the AGC, against the noise power that was measured while the signal was clear.
//! Constellations of more than four points are not tested: they need so strong a signal that its
//! loss shows in the symbols.
class FadeDetector
{
public:
    FadeDetector(const Modulation& modulation, const Acquisition& acquisition, double noise_share)
        : d_tests(modulation.points.size() <= 4), d_least_db(least_esn0_db(modulation))
    {
        // A weak acquisition may have passed by looking better than it is. So the noise power of
        // the lock before it is believed, up to this factor over the acquisition's own.
        constexpr double doubt = fitted(1.5);
        const double power = 1 / (acquisition.sync.gain * acquisition.sync.gain);
        const double most = std::min(doubt * noise_share, noise_share_at(d_least_db)) * power;
        d_noise.restart(std::max(noise_share * power, std::min(acquisition.last_noise_power, most)),
                        acquisition.span);
    }

    //! Takes a run, and the state in which it was read. Fails once a fade is proved.
    Check check(const SymbolRun& run,
                const SyncState& sync,
                const NoiseTracker& noise,
                const SpectrumHistory& history)
    {
        // So far above the least Es/N0, a fall in power can only be one in the radio's gain.
        constexpr double clear_db = fitted(8.0);
        constexpr double beside_margin = fitted(1.1); // for the scatter of one block's spectrum
        const int count = run.count;
        d_symbols += count;
        if (!d_tests || noise.esn0_db() > d_least_db + clear_db) {
            d_noise.add(noise.share() / (sync.gain * sync.gain), count);
            d_sum = 0;
        } else if (run.lost.none()) {
            // The band beside the channel shows if the radio's gain has lowered the noise too.
            const double floor = std::min(
                d_noise.value(), beside_margin * history.power_beside(sync.frequency, sync.time));
            const double power = run.sums.seen / (sync.gain * sync.gain * count);
            const double lack = 1 - power / ((1 + d_faint) * floor);
            d_sum = std::max(0.0, d_sum + 2 * d_faint / (1 + d_faint) * lack * count);
        }
        d_onset = d_sum > 0 ? d_onset : d_symbols;
        return need_at_most("faded", d_sum, proof_of_ending);
    }

    //! The signal was not yet too faint before this symbol.
    std::int64_t onset() const { return d_onset; }
    //! The noise's power in the input, through the matched filter.
    double noise_power() const { return d_noise.value(); }

private:
    bool d_tests;
    double d_least_db;
    double d_faint = from_db(d_least_db - policy(3.0)); // the Es/N0 below which the signal is gone
    // Over so many symbols that the lag of the Es/N0 in a fade averages out.
    RunningMean d_noise{ policy(1 << 17) };
    double d_sum = 0; // log likelihood
    std::int64_t d_symbols = 0;
    std::int64_t d_onset = 0;
};

} // namespace gr::costasqpsk::dsp
