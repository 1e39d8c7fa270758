// The gain that takes the detector's input to unit RMS.
#pragma once

#include "dsp/core/running_mean.h"
#include "measurement.h"

namespace gr::costasqpsk::dsp {

class LevelControl
{
public:
    //! QAM carries data in its amplitude, so its level needs the longer average.
    explicit LevelControl(const Modulation& modulation)
        : d_power(modulation.constant_modulus ? 1024 : 4096)
    {
    }

    //! Returns false if the level stepped, which spoils the frame's other moments.
    bool update(const Measurement& frame)
    {
        // Over 16 samples of noise, the power rarely strays by this factor.
        const double step = frame.used < 128 ? 3 : 2;
        const bool stepped =
            frame.power > step * d_power.value() || step * frame.power < d_power.value();
        if (stepped) {
            d_power.restart(0);
            d_kurtosis.restart(0);
        }
        d_power.add(frame.power, frame.used);
        d_kurtosis.add(frame.kurtosis / frame.power_squared, frame.used);
        // A step inside the frame looks like much noise, so the spread may only double.
        d_spread.add(std::clamp(frame.kurtosis - 1, 0.0, 2 * d_spread.value() + 0.02), frame.used);
        return !stepped;
    }

    float gain() const
    {
        return d_power.value() > 0 ? static_cast<float>(1 / std::sqrt(d_power.value())) : 1;
    }

    //! About the deviation of the noise on each axis, at unit RMS.
    float noise() const { return static_cast<float>(std::sqrt(d_spread.value() / 2)); }

    //! The magnitudes are spread like those of noise: Es/N0 is below about -3 dB.
    bool only_noise() const { return d_kurtosis.value() > 1.88; }

private:
    RunningMean d_power;
    RunningMean d_kurtosis{ 1024 };
    RunningMean d_spread{ 2048, 1 }; // the variance of the power, over its mean squared
};

} // namespace gr::costasqpsk::dsp
