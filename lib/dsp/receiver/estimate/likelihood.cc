#include "likelihood.h"

#include "dsp/core/work.h"

namespace gr::costasqpsk::dsp {
namespace {

// One symbol in a hundred may be anything, such as an impulse or the noise beside a burst. Without
// this floor under the density, one such symbol would outweigh hundreds of good ones.
constexpr float log_outlier_share = policy(-4.6F);

//! The log of the sum of exp(exponent(point)), taken so that the terms cannot all underflow.
template <class Exponent>
float log_sum(const Symbols& points, Exponent exponent)
{
    constexpr float negligible = policy(-10.0F); // the log of a term over the greatest
    float greatest = -HUGE_VALF;
    for (const Sample point : points) {
        greatest = std::max(greatest, exponent(point));
    }
    float sum = 0;
    for (const Sample point : points) {
        const float below = exponent(point) - greatest;
        sum += below > negligible ? std::exp(below) : 0;
    }
    return greatest + std::log(sum);
}

//! log I0(x) - x, by the Bessel function's power series or, for large x, its asymptotic series.
float scaled_log_bessel(float x)
{
    if (x > 6) {
        return (0.125F + 0.07F / x) / x - std::log(static_cast<float>(2 * pi) * x) / 2;
    }
    float term = 1;
    float sum = 1;
    for (int k = 1; k <= 10; k++) {
        term *= x * x / static_cast<float>(4 * k * k);
        sum += term;
    }
    return std::log(sum) - x;
}

} // namespace

Density::Density(const Modulation::Points& points,
                 int grid_side,
                 std::complex<double> gain,
                 double noise)
    : d_shape{ {},
               {},
               static_cast<float>(noise),
               static_cast<float>(-std::log(pi * noise * static_cast<double>(points.size()))) }
{
    d_shape.points.reserve(points.size());
    float outermost = 0;
    for (const auto point : points) {
        outermost = std::max(outermost, d_shape.points.emplace_back(times(point, gain)).real());
    }
    for (int level = 1 - grid_side; level < grid_side; level += 2) {
        d_shape.levels.push_back(outermost * static_cast<float>(level) /
                                 static_cast<float>(grid_side - 1));
    }
}

float Density::locked(Sample z) const
{
    return d_shape.log_scale +
           log_sum(d_shape.points, [&](Sample point) { return -power(z - point) / d_shape.noise; });
}

float Density::unlocked(float magnitude) const
{
    // The points of PSK share one ring, so its term is computed once.
    float radius = 0;
    float term = 0;
    return d_shape.log_scale + log_sum(d_shape.points, [&](Sample point) {
               if (const float own = std::sqrt(power(point)); own != radius) {
                   radius = own;
                   term = scaled_log_bessel(2 * magnitude * radius / d_shape.noise) -
                          (magnitude - radius) * (magnitude - radius) / d_shape.noise;
               }
               return term;
           });
}

double Density::mean(const Symbols& symbols) const
{
    const int count = count_of(symbols);
    const auto terms = d_shape.levels.empty() ? d_shape.points.size() : 2 * d_shape.levels.size();
    count_work(Step::likelihood_term, static_cast<double>(count * terms));
    const double sum =
        kernels::locked_likelihood(d_shape, symbols.data(), count, log_outlier_share + noise(0, 1));
    return sum / count;
}

double envelope_esn0_db(const Sample* symbols, int count)
{
    // If signal is the share s of the power, the kurtosis is 2 - s^2.
    const double signal = std::sqrt(std::clamp(2 - kurtosis_of(symbols, count), 0.01, 1 - 1e-6));
    return to_db(signal / (1 - signal));
}

Match match_locked(const Symbols& symbols, const Modulation& modulation)
{
    // First take each symbol to be its nearest point, and fit the amplitude and the noise by least
    // squares. Each pass leaves out the impulses that the pass before has shown.
    constexpr int passes = policy(3);
    constexpr int impulse = fitted(10); // an error's power, over the noise's
    constexpr double least_amplitude = policy(0.1);
    constexpr double least_noise = policy(1e-6);
    const int count = count_of(symbols);
    const Slicer slicer(modulation);
    double amplitude = 1;
    double noise = 1;
    count_work(Step::decided_symbol, passes * count);
    for (int pass = 0; pass < passes; pass++) {
        const kernels::Agreement sums = kernels::agreement(slicer,
                                                           symbols.data(),
                                                           count,
                                                           static_cast<float>(amplitude),
                                                           static_cast<float>(impulse * noise));
        const double more = sums.along / (sums.points + least_noise);
        amplitude = std::max(least_amplitude, amplitude + more);
        noise = std::max((sums.errors - sums.along * more) / std::max(1.0F, sums.count - 2),
                         least_noise);
    }
    double esn0_db = to_db(amplitude * amplitude / noise);
    constexpr double few_errors_db = fitted(2.0); // below an ample Es/N0
    if (esn0_db > ample_esn0_db(modulation) - few_errors_db) {
        const Density density(modulation.points, modulation.grid_side, amplitude, noise);
        return { esn0_db, density.mean(symbols), amplitude };
    }

    // Wrong decisions flatter that Es/N0. So climb the likelihood in steps of 1 dB, and put a
    // parabola through its top.
    if (modulation.constant_modulus) {
        esn0_db = std::min(esn0_db, envelope_esn0_db(symbols.data(), count) + 1);
    }
    const auto at = [&](double db) {
        return Density(modulation, noise_share_at(db)).mean(symbols);
    };
    std::array near{ at(esn0_db - 1), at(esn0_db), at(esn0_db + 1) };
    while (near[0] > near[1] && esn0_db > least_esn0_db(modulation) - 1) {
        near = { at(--esn0_db - 1), near[0], near[1] };
    }
    while (near[2] > near[1] && esn0_db < ample_esn0_db(modulation)) {
        near = { near[1], near[2], at(++esn0_db + 1) };
    }
    const double between = parabola_peak(near[0], near[1], near[2]);
    return { esn0_db + between,
             near[1] + (near[2] - near[0]) * between / 4,
             std::sqrt(1 - noise_share_at(esn0_db + between)) };
}

Match match_locked(Symbols symbols, const Modulation& modulation, double gain)
{
    kernels::scale(
        symbols.data(), count_of(symbols), static_cast<float>(gain), INFINITY, symbols.data());
    const Match match = match_locked(symbols, modulation);
    return { match.esn0_db, match.likelihood + 2 * std::log(gain), match.amplitude / gain };
}

double
match_points(const Symbols& symbols, const Modulation::Points& points, double esn0_db, double phase)
{
    const double noise = noise_share_at(esn0_db);
    return Density(points, 0, std::polar(std::sqrt(1 - noise), phase), noise).mean(symbols);
}

double match_ring(const Symbols& symbols, double greatest_esn0_db)
{
    const int count = count_of(symbols);
    const double esn0_db = std::min(envelope_esn0_db(symbols.data(), count), greatest_esn0_db);
    count_work(Step::likelihood_term, 2 * count);
    const double sum = kernels::ring_likelihood(symbols.data(),
                                                count,
                                                static_cast<float>(noise_share_at(esn0_db)),
                                                log_outlier_share + Density::noise(0, 1));
    return sum / count;
}

double match_lopsided_noise(const Symbols& symbols)
{
    constexpr double least = policy(1e-3); // share of the power on either axis
    const double sum = kernels::power_sums(symbols.data(), count_of(symbols), 1).along;
    const double along = std::clamp(sum / count_of(symbols), least, 1 - least);
    return -1 - std::log(2 * pi * std::sqrt(along * (1 - along)));
}

} // namespace gr::costasqpsk::dsp
