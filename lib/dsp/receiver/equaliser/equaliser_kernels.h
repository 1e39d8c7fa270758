// Vector passes of the equaliser.
#pragma once

#include "dsp/core/phase.h"

namespace gr::costasqpsk::dsp::kernels {

//! out[n] = sum over k of weights[k] in[n + k]
void filter(const Sample* in, const Sample* weights, int taps, int count, Sample* out);
//! out[k] = sum over n of conj(in[n + k]) values[n]
void correlate(const Sample* in, const Sample* values, int count, int lags, Sample* out);

} // namespace gr::costasqpsk::dsp::kernels
