// Scalar complex arithmetic. The products of std::complex test for infinities, which keeps the
// compiler from vectorising them; these functions do not.
#pragma once

#include "phase.h"

namespace gr::costasqpsk::dsp {

inline float power(Sample z) { return z.real() * z.real() + z.imag() * z.imag(); }
inline float dot(Sample a, Sample b) { return a.real() * b.real() + a.imag() * b.imag(); }

template <class Real>
std::complex<Real> times(std::complex<Real> a, std::complex<Real> b)
{
    return { a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real() };
}

inline Sample times_conjugate(Sample a, Sample b) { return times(a, std::conj(b)); }
inline Sample phasor(double radians) { return Sample(std::polar(1.0, radians)); }

//! exp(j (phase + n step)) for n = 0, 1, 2 and so on.
class Rotator
{
public:
    Rotator(double phase, double step)
        : d_now(std::polar(1.0, phase)), d_step(std::polar(1.0, step))
    {
    }

    Sample next()
    {
        const Sample now(d_now);
        d_now = times(d_now, d_step);
        return now;
    }

private:
    std::complex<double> d_now;
    std::complex<double> d_step;
};

inline double to_db(double ratio) { return 10 * std::log10(ratio); }
inline double from_db(double db) { return std::pow(10, db / 10); }

//! The shares of the symbols' whole power that are noise, and that are signal.
inline double noise_share_at(double esn0_db) { return 1 / (1 + from_db(esn0_db)); }
inline double signal_share_at(double esn0_db) { return noise_share_at(-esn0_db); }

} // namespace gr::costasqpsk::dsp
