#include "band_shape.h"

namespace gr::costasqpsk::dsp {
namespace {

constexpr int rate = 4;             // samples per symbol
constexpr double taper_symbols = 6; // at each end of the window
constexpr float ripple = 0.33F;     // that an echo or another pulse may put on the shape
constexpr float leakage = 0.025F;   // of the mean height, which may lie anywhere
constexpr float usual_tilt = 0.9F;  // in the log of the height, for each symbol rate
constexpr float steepest_tilt = 1.6F;
constexpr float tilt_step = 0.4F;

float taper(double place, int count)
{
    const double inside = std::min(place + 0.5, count - 0.5 - place) / taper_symbols;
    return inside >= 1 ? 1 : static_cast<float>(0.5 - 0.5 * std::cos(pi * std::max(inside, 0.0)));
}

//! The share of a weak symbol's noise that its decision follows. That part of the decisions would
//! show the filter's own shape.
float pull_of_noise(const Fit& fit)
{
    const double esn0 = from_db(fit.match.esn0_db);
    const double margin = fit.modulation->half_spacing * std::sqrt(2 * esn0);
    return static_cast<float>(margin * std::sqrt(2 / pi) * std::exp(-margin * margin / 2));
}

//! The decisions as impulses, two samples to a symbol.
void write_train(const Fit& fit, Sample* out)
{
    const Modulation& modulation = *fit.modulation;
    const Slicer slicer(modulation);
    const auto to_scale = static_cast<float>(1 / fit.match.amplitude);
    const float pull = pull_of_noise(fit);
    Rotor turn(0, modulation.turn_per_symbol);
    for (int n = 0; n < fit.count(); n++) {
        Sample z = fit.symbols[n] * to_scale;
        if (modulation.points.size() == 2) {
            z.imag(0);
        }
        const Sample value = (slicer(z) - pull * z) * taper(n, fit.count());
        *out++ = modulation.staggered ? value.real() : times(value, turn.next());
        *out++ = modulation.staggered ? Sample(0, value.imag()) : 0;
    }
}

} // namespace

BandShape::BandShape(ChannelFilter& filter, Fft& fft, const Fit& fit, double rolloff)
    : d_rolloff(rolloff)
{
    const int count = fit.count();
    const int size = std::max(128, static_cast<int>(next_power_of_two(count)));
    Sample* input = fft.input();
    write_train(fit, input);
    std::fill(input + 2L * count, input + 2L * size, Sample{});
    const Sample* bins = fft.transform(2UL * size);
    const Symbols train(bins, bins + 2L * size);

    const Bearing& at = fit.bearing;
    const int before = count / 2;
    Baseband(filter, at, Passband::wide)
        .read(at.time - before * at.period, at.period / rate, rate * count, at.gain, input);
    for (int n = 0; n < rate * count; n++) {
        input[n] *= taper(1.0 * n / rate, count);
    }
    std::fill(input + 1L * rate * count, input + 1L * rate * size, Sample{});
    bins = fft.transform(1UL * rate * size);

    const int width = size / cells_per_rate;
    std::array<float, cells> sent{};
    std::array<float, cells> left{}; // the power that the symbols do not explain
    for (int cell = 0; cell < cells; cell++) {
        Sample product;
        for (int bin = (cell - cells / 2) * width; bin < (cell + 1 - cells / 2) * width; bin++) {
            const Sample heard = bins[bin & (rate * size - 1)];
            const Sample own = train[bin & (2 * size - 1)];
            product += times_conjugate(heard, own);
            sent[cell] += power(own);
            left[cell] += power(heard);
        }
        sent[cell] += 1e-6F;
        d_heights[cell] = power(product / sent[cell]);
        left[cell] = std::max(0.0F, left[cell] - d_heights[cell] * sent[cell]);
    }
    const float freedom = std::max(1.0F, static_cast<float>(count) / cells_per_rate - 1.3F);
    float mean = 0;
    for (int cell = 0; cell < cells; cell++) {
        const float around = left[std::max(cell - 1, 0)] + left[std::min(cell + 1, cells - 1)];
        d_variances[cell] = (around / 4 + left[cell] / 2) / freedom / sent[cell];
        d_heights[cell] = std::sqrt(std::max(0.0F, d_heights[cell] - d_variances[cell] / 2));
        mean += std::abs(frequency_of(cell)) < 0.5 ? d_heights[cell] / cells_per_rate : 0;
    }
    for (int cell = 0; cell < cells; cell++) {
        d_heights[cell] /= mean + 1e-9F;
        d_variances[cell] = d_variances[cell] / (2 * mean * mean + 1e-18F) + leakage * leakage;
    }
}

double BandShape::misfit(double offset) const
{
    // Slopes of the wrong width would fit better on an alias, with a tilt to make up for it.
    constexpr double cost_of_doubt = 2;
    double least = misfit(offset, d_rolloff);
    for (const double other : { 0.15, 0.45, 1.0 }) {
        if (std::abs(other - d_rolloff) > 0.25) {
            least = std::min(least, misfit(offset, other) + cost_of_doubt);
        }
    }
    // A rectangular pulse or a clipped one fits no such shape, and has a clock in its sidelobes
    // too. But no tilt puts a quarter more of the symbols in an alias's band than in the carrier's.
    double mean = 0;
    double variance = 0;
    for (int cell = 0; cell < cells; cell++) {
        if (std::abs(frequency_of(cell) - offset) < 0.5) {
            mean += d_heights[cell] / cells_per_rate;
            variance += d_variances[cell] / (cells_per_rate * cells_per_rate);
        }
    }
    return mean > 1.25 + 2 * std::sqrt(variance) ? -mean : least;
}

double BandShape::misfit(double offset, double rolloff) const
{
    std::array<float, cells> shape{};
    std::array<float, cells> steeper{};
    for (int cell = 0; cell < cells; cell++) {
        const double apart = frequency_of(cell) - offset;
        const double into_slope = std::clamp((std::abs(apart) - 0.5) / rolloff + 0.5, 0.0, 1.0);
        shape[cell] =
            static_cast<float>(std::cos(pi / 2 * into_slope) * std::exp(-steepest_tilt * apart));
        steeper[cell] = static_cast<float>(std::exp(tilt_step * apart));
    }
    float least = INFINITY;
    for (int step = 0; step <= std::lround(2 * steepest_tilt / tilt_step); step++) {
        float along = 0;
        float energy = 1e-9F;
        for (int cell = 0; cell < cells; cell++) {
            const float weight = shape[cell] / (d_variances[cell] + ripple * ripple);
            along += weight * d_heights[cell];
            energy += weight * shape[cell];
        }
        const float tilt = (static_cast<float>(step) * tilt_step - steepest_tilt) / usual_tilt;
        float sum = tilt * tilt;
        for (int cell = 0; cell < cells; cell++) {
            const float seen = d_heights[cell];
            const float due = shape[cell] * along / energy;
            sum += (seen - due) * (seen - due) /
                   (d_variances[cell] + ripple * ripple * (seen * seen + due * due) / 2);
            shape[cell] *= steeper[cell];
        }
        least = std::min(least, sum / 2);
    }
    return least;
}

} // namespace gr::costasqpsk::dsp
