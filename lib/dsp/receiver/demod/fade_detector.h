#pragma once

#include "dsp/core/running_mean.h"
#include "dsp/receiver/estimate/constellation.h"
#include "dsp/receiver/types/acquisition.h"
#include "dsp/receiver/types/check.h"
#include "noise_tracker.h"

namespace gr::costasqpsk::dsp {

//! Finds the symbol at which a slow fade has left too little of the signal.
//!
//! The level control follows such a fade, and at unit level a weak signal looks much like noise.
//! But the noise does not fade. So this is a CUSUM test of the power against that of the noise,
//! as it was measured while the signal was clear. More points than four need so strong a signal
//! that their loss shows in the symbols, and only their noise is measured.
class FadeDetector
{
public:
    FadeDetector(const Modulation& modulation, const Acquisition& acquisition, double noise_share)
        : d_tests(modulation.points.size() <= 4),
          d_least_db(least_esn0_db(modulation)),
          d_faint(from_db(d_least_db + faint_db))
    {
        // A weak acquisition has passed by looking better than it is.
        const double power = 1 / (acquisition.sync.gain * acquisition.sync.gain);
        const double most = std::min(doubt * noise_share, 1 / (1 + from_db(d_least_db))) * power;
        const double noise =
            std::max(noise_share * power, std::min(acquisition.last_noise_power, most));
        d_noise.restart(noise, acquisition.span);
    }

    //! The gain is that which the run was given. beside() is the power next to the channel, which
    //! shows if the radio's gain has fallen, and the noise with it.
    template <class Beside>
    void add(const SymbolRun& run, double gain, const NoiseTracker& noise, Beside beside)
    {
        const int count = run.count;
        d_symbols += count;
        if (!d_tests || noise.esn0_db() > d_least_db + clear_db) {
            d_noise.add(noise.share() / (gain * gain), count);
            d_height = 0;
        } else if (run.lost.none()) {
            const double power = run.sums.seen / (gain * gain * count);
            const double floor = std::min(d_noise.value(), beside_margin * beside());
            const double lack = 1 - power / ((1 + d_faint) * floor);
            d_height = std::max(0.0, d_height + 2 * d_faint / (1 + d_faint) * lack * count);
        }
        d_onset = d_height > 0 ? d_onset : d_symbols;
    }

    Check check() const { return need_at_most("faded", d_height, proof); }
    //! The fade did not pass the limit before this symbol.
    std::int64_t onset() const { return d_onset; }
    double noise_power() const { return d_noise.value(); }

private:
    // Over the least Es/N0. Below the first the signal is gone. Above the second, a fall in power
    // can only be one in the radio's gain.
    static constexpr double faint_db = policy(-3.0);
    static constexpr double clear_db = fitted(8.0);

    static constexpr double proof = policy(16.0);        // log likelihood
    static constexpr double doubt = fitted(1.5);         // a factor, in the noise of an acquisition
    static constexpr double beside_margin = fitted(1.1); // for the scatter of one block
    // Symbols, so many that the lag of the Es/N0 in a fade averages out.
    static constexpr int memory = policy(1 << 17);

    bool d_tests;
    double d_least_db;
    double d_faint;
    RunningMean d_noise{ memory };
    double d_height = 0;
    std::int64_t d_symbols = 0;
    std::int64_t d_onset = 0;
};

} // namespace gr::costasqpsk::dsp
