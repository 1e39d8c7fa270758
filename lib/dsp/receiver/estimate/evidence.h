#pragma once

#include "dsp/core/fft.h"
#include "likelihood.h"

namespace gr::costasqpsk::dsp {

// How much of what some symbols show is new.
//
// Any signal that repeats is a comb of lines, and a few of those fit some constellation by chance.
// So a likelihood counts only for as many symbols as do not follow from the others.

//! How many of the values are independent. A comb has one for each line.
//!
//! It is the equivalent width of their spectrum: R. B. Blackman and J. W. Tukey, "The measurement
//! of power spectra", 1958, section 9.
double independent_count(Fft& fft, const Symbols& values);

//! Of symbols at unit RMS. Lines hide the data between idle patterns from
//! the spectrum. So its decisions count too, as far as their errors are independent.
double
new_symbols(Fft& fft, const Symbols& symbols, const Modulation& modulation, const Match& match);

//! The score that each symbol adds to its carrier's line at this Es/N0, at the most. It is 0 where
//! no fit would pass.
double greatest_line_score(const Modulation& modulation, double esn0);

} // namespace gr::costasqpsk::dsp
