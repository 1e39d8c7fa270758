#pragma once

#include "constellation.h"

namespace gr::costasqpsk::dsp {

//! The gain and the turn that bring symbols at unit RMS nearest to the points of QAM.
//!
//! Power and the fourth power give these only if all the points are used alike. Data that is not
//! scrambled favours a few, so every gain and turn is tried.
std::complex<double> align_to_grid(const Symbols& symbols, const Modulation& modulation);

} // namespace gr::costasqpsk::dsp
