// What a fit must show by itself, before it is held against any other.
#pragma once

#include "dsp/core/fft.h"

#include "dsp/receiver/estimate/fit.h"

namespace gr::costasqpsk::dsp {

//! Whether a longer window will follow. If none will, less evidence must do.
enum class Chance : std::uint8_t { early, last };

// In log likelihood, beyond what the best of the places searched gives by chance.
constexpr double least_evidence_of_carrier = fitted(11.0);
// The score of a line from which a carrier's rate is known well enough.
constexpr double confident_score = fitted(70.0);

// In log likelihood, against another account.
constexpr double clear_lead = fitted(4.0);
constexpr double tolerated_lag = fitted(3.0); // at the last chance

//! It must have a carrier, a clock and data.
Check check_fit(const Fit& fit, Chance chance, Fft& fft);
//! The score that the carrier's line must have in a fit of so many symbols that are not tight.
double least_line_score(double symbols, Chance chance);

} // namespace gr::costasqpsk::dsp
