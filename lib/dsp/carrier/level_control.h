// The gain that takes the detector's input to unit RMS, and how the magnitudes are spread.
#pragma once

#include "dsp/core/limits.h"
#include "dsp/core/running_mean.h"
#include "measurement.h"

namespace gr::costasqpsk::dsp {

class LevelControl
{
public:
    //! QAM carries data in its amplitude, so its level needs the longer average.
    explicit LevelControl(const Modulation& modulation)
        : d_power(modulation.constant_modulus ? memory : memory_for_qam),
          d_own_spread(modulation.staggered ? staggered_spread : 0)
    {
    }

    //! The level has changed. The gain stays as it is until the next frame.
    void restart()
    {
        d_power.restart(d_power.value());
        d_spread.restart(d_spread.value());
    }

    //! As if so many symbols had shown these.
    void assume(double power, double spread, double symbols)
    {
        d_power.restart(power, symbols);
        d_spread.restart(spread, symbols);
    }

    void update(const Measurement& frame)
    {
        if (frame.used == 0) {
            if (!known()) {
                // Silence: whatever comes next is a rise.
                d_power.restart(16 * static_cast<double>(least_power), 16);
                d_spread.restart(1, 16);
            }
            return;
        }
        // The spread of all the samples, which has that between the frames' means too.
        const double before = d_power.value();
        d_power.add(frame.power, frame.used);
        const double kept = before / d_power.value();
        const double fresh = frame.power / d_power.value();
        d_spread.restart((1 + d_spread.value()) * kept * kept * (d_spread.weight() > 0 ? 1 : 0) - 1,
                         d_spread.weight());
        d_spread.add(frame.kurtosis * fresh * fresh - 1, frame.used);
    }

    //! A gap begins, in which the noise should have this power. If the first samples agree,
    //! trusting that lets the next burst be seen however soon it comes.
    void expect_noise(double power)
    {
        constexpr double trust = fitted(20.0); // symbols
        if (d_power.value() < stronger_noise * power && power < weaker_noise * d_power.value()) {
            d_power.restart(std::max(d_power.value(), power), std::max(age(), trust));
            d_spread.restart(1, age());
        }
    }

    bool known() const { return d_power.weight() > 0; }
    //! Symbols measured since the last change, up to the memory.
    double age() const { return d_power.weight(); }
    double power() const { return d_power.value(); }
    float gain() const { return power() > 0 ? static_cast<float>(1 / std::sqrt(power())) : 1; }

    //! The variance of the power over its mean squared: 0 for clean PSK, and 1 for noise.
    double spread() const { return std::clamp(d_spread.value(), 0.0, 4.0); }
    //! Of the samples and not the symbols, and higher while there are few to go by.
    double cautious_spread() const
    {
        return d_own_spread + (spread() * age() + of_first_symbol) / (age() + 1);
    }
    //! About the deviation of the noise on each axis, at unit RMS.
    float noise() const
    {
        return static_cast<float>(std::sqrt(std::min(cautious_spread(), 1.0) / 2));
    }

    //! The magnitudes are spread like those of noise: Es/N0 is below about -3 dB.
    bool only_noise() const { return spread() > of_noise; }
    //! They are so even that noise would do it at most once in 10,000 tries.
    bool steady_envelope() const { return evidence_against_noise() > steady_evidence; }
    //! The same, once in 1e10 tries.
    bool surely_steady_envelope() const { return evidence_against_noise() > sure_evidence; }

private:
    double evidence_against_noise() const
    {
        const double x = std::clamp(spread(), 1e-3, 1.0);
        return x < of_steady_envelope ? (d_spread.weight() - 1) / 2 * (x - 1 - std::log(x)) : 0;
    }

    // In symbols.
    static constexpr int memory = fitted(1024);
    static constexpr int memory_for_qam = fitted(4096);
    // The noise in a gap may be so many times stronger than expected, or weaker.
    static constexpr int stronger_noise = fitted(3);
    static constexpr int weaker_noise = fitted(5);
    // Spreads.
    static constexpr double of_first_symbol = fitted(1.5);
    static constexpr double of_noise = fitted(0.88);
    static constexpr double of_steady_envelope = fitted(0.8);
    // Log likelihoods. The chances above are those of simulated noise, at 16 to 1,024 symbols.
    static constexpr double steady_evidence = policy(12.0);
    static constexpr double sure_evidence = policy(30.0);

    RunningMean d_power;
    RunningMean d_spread{ memory, 1 };
    double d_own_spread;
};

} // namespace gr::costasqpsk::dsp
