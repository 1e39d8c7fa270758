#pragma once

#include "dsp/core/kernel.h"

#include <array>

namespace gr::costasqpsk::dsp::kernels {

using ChirpRows = std::array<const float*, 8>;

//! The greatest of the sums down the columns. The rows may be read a vector beyond the count.
extern const Kernel<float(const ChirpRows& rows, int count)> highest_column;

} // namespace gr::costasqpsk::dsp::kernels
