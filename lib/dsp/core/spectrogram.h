#pragma once

#include "phase.h"

namespace gr::costasqpsk::dsp {

//! The power spectra of so many frames, one after another, under a Hann window. Their length is a
//! power of two.
void spectrogram(const Sample* samples, std::size_t frames, int length, float* powers);

} // namespace gr::costasqpsk::dsp
