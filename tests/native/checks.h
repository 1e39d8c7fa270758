// What the two C++ check programs share. They exist for the builds that Python cannot load:
// those with sanitizers, and those for another processor.
#pragma once

#include <complex>
#include <iostream>
#include <limits>
#include <random>
#include <string>
#include <vector>

using Samples = std::vector<std::complex<float>>;

class Tally
{
public:
    void expect(bool passed, const std::string& what)
    {
        (passed ? d_passed : d_failed)++;
        if (!passed) {
            std::cout << "FAILED: " << what << '\n';
        }
    }

    int finish() const
    {
        std::cout << d_passed << " passed, " << d_failed << " failed\n";
        return d_failed == 0 && d_passed > 0 ? 0 : 1;
    }

private:
    int d_passed = 0;
    int d_failed = 0;
};

//! Unit QPSK at 17 dB for each sample, with each symbol held for so many samples.
inline Samples noisy_qpsk(int count, double offset, int hold = 1)
{
    std::mt19937 random(1);
    std::normal_distribution<float> noise(0, 0.1F);
    Samples signal;
    double data = 0;
    for (int n = 0; n < count; n++) {
        if (n % hold == 0) {
            data = M_PI / 2 * (static_cast<double>(random() % 4) + 0.5);
        }
        signal.push_back(std::complex<float>(std::polar(1.0, data + offset * n)) +
                         std::complex<float>{ noise(random), noise(random) });
    }
    return signal;
}

//! Puts every kind of bad number into the first half, singly and in runs.
inline Samples spoilt(Samples signal)
{
    using Limits = std::numeric_limits<float>;
    const std::vector<float> bad = { Limits::quiet_NaN(),
                                     Limits::infinity(),
                                     -Limits::max(),
                                     Limits::denorm_min(),
                                     0,
                                     1e30F,
                                     -9e14F,
                                     2e-15F };
    std::mt19937 random(2);
    for (int place = 0; place < 60; place++) {
        const std::size_t start = random() % (signal.size() / 2 - 700);
        const std::size_t length = place % 3 == 0 ? random() % 700 : 1;
        for (std::size_t n = start; n < start + length; n++) {
            signal[n] = { bad[place % bad.size()], bad[random() % bad.size()] };
        }
    }
    return signal;
}
