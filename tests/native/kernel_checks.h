// The receiver's vector kernels and the loop's for QAM and OQPSK, each against plain arithmetic.
#pragma once

#include "checks.h"
#include "dsp/carrier/carrier_loop.h"
#include "dsp/core/fft.h"
#include "dsp/receiver/demod/track_kernels.h"
#include "dsp/receiver/estimate/chirp.h"

namespace kernel_checks {

using namespace gr::costasqpsk::dsp;

inline void check_transform(Tally& tally, int size, const std::string& target)
{
    const Samples signal = noisy_qpsk(size, 0.3);
    Fft fft(size);
    std::copy(signal.begin(), signal.end(), fft.input());
    const Sample* bins = fft.transform(size);
    double worst = 0;
    for (int bin = 0; bin < size; bin += size / 32 + 1) {
        std::complex<double> sum;
        for (int n = 0; n < size; n++) {
            sum += std::complex<double>(signal[n]) * std::polar(1.0, -2 * pi * bin * n / size);
        }
        worst = std::max(worst, std::abs(sum - std::complex<double>(bins[bin])));
    }
    tally.expect(worst < 2e-3, target + " long transform is the plain sum");
}

inline void check_chirp(Tally& tally, const std::string& target)
{
    constexpr int middle = 1001;
    Symbols values;
    for (int n = -middle; n <= middle; n++) {
        values.emplace_back(std::polar(1.0, 0.4 + 1.3 * n + 1e-5 * n * n / 2));
    }
    Fft fft(16, 4096);
    const Chirp found = strongest_chirp(fft, values, -pi, pi);
    tally.expect(std::abs(found.frequency - 1.3) < 1e-4 && std::abs(found.rate - 1e-5) < 3e-7,
                 target + " finds a chirp");
    turn_back(values, 0.4, 1.3, 1e-5);
    const auto is_one = [](Sample z) { return std::abs(z - 1.0F) < 1e-5; };
    tally.expect(std::all_of(values.begin(), values.end(), is_one), target + " turns a chirp back");
}

inline void check_decisions(Tally& tally, const Modulation& modulation, const std::string& label)
{
    constexpr int count = 27;
    Samples symbols = noisy_qpsk(32, 0.37);
    for (std::size_t n = 0; n < symbols.size(); n++) {
        symbols[n] *= 0.05F * static_cast<float>(n + 1);
    }
    const Slicer slicer(modulation);
    Samples points(33);
    kernels::decide(slicer, symbols.data(), 1, count, &points[1]);
    const kernels::RunSums sums = kernels::sum_run({ symbols.data(), &points[1], count, 1 });
    float distance = 0;
    for (std::size_t n = 0; n < count; n++) {
        const Sample point = slicer(symbols[n]);
        distance += std::min(1.0F, power(symbols[n] - point));
    }
    tally.expect(std::abs(sums.distance - distance) < 1e-3,
                 label + " sums a run as a plain loop does");
}

//! A narrow loop coasts and a wide one looks its errors up. A printed one does neither.
inline void
check_coasting(Tally& tally, const Modulation& modulation, double loop_bw, const std::string& label)
{
    std::mt19937 random(3);
    Samples signal;
    while (signal.size() < 12000) {
        const Sample point(modulation.points[random() % modulation.points.size()]);
        for (int n = 0; n < modulation.samples_per_symbol; n++) {
            signal.push_back(point * phasor(0.03 + 2e-5 * static_cast<double>(signal.size())));
        }
    }
    const auto output = [&](const char* level, std::size_t chunk) {
        CarrierLoop loop({ choose_detector(loops_for(modulation)[0], level, modulation.name),
                           loop_bw,
                           0.7071,
                           1,
                           false });
        Samples out(signal.size());
        for (std::size_t n = 0; n < signal.size(); n += chunk) {
            loop.process(&signal[n], &out[n], std::min(chunk, signal.size() - n));
        }
        return out;
    };
    const Samples coasted = output("agc", signal.size());
    const Samples plain = output("none", signal.size());
    tally.expect(coasted == output("agc", 37), label + " runs alike in any chunks");
    // The detectors of OQPSK and QAM have a dead zone of two table steps, in which each loop
    // drifts.
    const bool has_dead_zone = modulation.staggered || modulation.grid_side > 2;
    const double tolerance = 0.003 + (has_dead_zone ? 2 * 2 * (2 * pi / table_size) : 0);
    tally.expect(std::equal(coasted.begin() + 3000,
                            coasted.end(),
                            plain.begin() + 3000,
                            [&](Sample a, Sample b) { return std::abs(a - b) < tolerance; }),
                 label + " runs as its formula does");
}

inline void check(Tally& tally, const std::string& target)
{
    check_transform(tally, 8192, target);
    check_transform(tally, 16384, target);
    check_chirp(tally, target);
    const std::array<float, 6> values = { 0, 0.01F, -0.01F, 2, 1e9, -1e9 };
    std::array<std::int8_t, 6> soft{};
    kernels::soft_values(values.data(), values.size(), 10, soft.data());
    tally.expect(soft == std::array<std::int8_t, 6>{ 0, 1, -1, 20, 127, -127 },
                 target + " makes soft values");
    for (const Modulation& modulation : modulations()) {
        check_decisions(tally, modulation, target + " " + modulation.name);
        if (modulation.staggered || !modulation.constant_modulus) {
            check_coasting(tally, modulation, 0.003, target + " narrow " + modulation.name);
            check_coasting(tally, modulation, 0.02, target + " wide " + modulation.name);
        }
    }
}

} // namespace kernel_checks
