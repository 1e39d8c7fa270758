#pragma once

#include "dsp/receiver/types/check.h"
#include "likelihood.h"

namespace gr::costasqpsk::dsp {

//! Holds symbols against the constellations that the receiver does not demodulate. It fails if one
//! of those explains them with less noise than their own, and leads by this log likelihood.
Check check_foreign_points(Symbols symbols, const Modulation& own, double tolerated_lead);

} // namespace gr::costasqpsk::dsp
