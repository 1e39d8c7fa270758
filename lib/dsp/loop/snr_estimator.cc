#include "snr_estimator.h"

#include "dsp/detector/detectors.h"

namespace gr::costasqpsk::dsp {
namespace {

//! Noise of power n leaves exp(-n grid_decay) of the cosine on each axis of the grid.
double grid_decay(Modulation modulation)
{
    const double spacing = half_spacing(modulation);
    return pi * pi / (4 * spacing * spacing);
}

} // namespace

void SnrEstimator::update(const Measurement& frame)
{
    const double blur = is_qam(d_modulation) ? 1 - frame.evidence / frame.used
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
    return is_qam(d_modulation) ? 1 - std::exp(-noise_share * grid_decay(d_modulation))
                                : 1 - (1 - noise_share) * (1 - noise_share);
}

double SnrEstimator::esn0_db() const
{
    const double sharpness = std::clamp(1 - d_blur.value(), 1e-6, 1.0);
    const double noise_share = is_qam(d_modulation)
                                   ? -std::log(sharpness) / grid_decay(d_modulation)
                                   : 1 - std::sqrt(sharpness);
    const double share = std::clamp(noise_share, 1 / (1 + 1e6), 1 / 1.1);
    return 10 * std::log10(1 / share - 1);
}

} // namespace gr::costasqpsk::dsp
