#include "snr_estimator.h"

namespace gr::costasqpsk::dsp {

SnrEstimator::SnrEstimator(const Modulation& modulation)
    : d_grid_decay(modulation.constant_modulus ? 0 : std::pow(pi / 2 / modulation.half_spacing, 2))
{
}

void SnrEstimator::update(const Measurement& frame)
{
    const double blur = d_grid_decay > 0 ? 1 - frame.evidence / frame.used
                                         : frame.kurtosis / frame.power_squared - 1;
    d_blur.add(blur, frame.used);
    d_recent_blur.add(blur, frame.used);
    // The recent mean scatters by 4 to 6 %, so a third is a real change of Es/N0.
    constexpr double change = 1.35;
    const double recent = d_recent_blur.value();
    if (recent > change * d_blur.value() || change * recent < d_blur.value()) {
        d_blur.restart(recent, d_recent_blur.weight());
    }
}

void SnrEstimator::restart(double esn0_db, double symbols)
{
    d_blur.restart(blur_at(esn0_db), symbols);
    d_recent_blur.restart(blur_at(esn0_db), symbols);
}

double SnrEstimator::blur_at(double esn0_db) const
{
    const double noise_share = 1 / (1 + std::pow(10, esn0_db / 10));
    return d_grid_decay > 0 ? 1 - std::exp(-noise_share * d_grid_decay)
                            : 1 - (1 - noise_share) * (1 - noise_share);
}

double SnrEstimator::esn0_db() const
{
    const double sharpness = std::clamp(1 - d_blur.value(), 1e-6, 1.0);
    const double noise_share =
        d_grid_decay > 0 ? -std::log(sharpness) / d_grid_decay : 1 - std::sqrt(sharpness);
    const double share = std::clamp(noise_share, 1 / (1 + 1e6), 1 / 1.1);
    return 10 * std::log10(1 / share - 1);
}

} // namespace gr::costasqpsk::dsp
