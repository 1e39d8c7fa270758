// The two halves of an overlap-save filter bank. Both sizes are powers of two.
#pragma once

#include "phase.h"

#include <vector>

namespace gr::costasqpsk::dsp {

//! Of so many blocks, each beginning a hop after the last.
void block_spectra(const Sample* samples, std::size_t blocks, int size, int hop, Sample* spectra);

struct BankChannel {
    int middle;                 // the bin that goes to zero frequency
    std::vector<float> weights; // for the bins around it, in the order of a transform's
    int margin;                 // samples that are dropped at each end of a block
};

//! Each block's samples are multiplied by its turn.
void draw_channel(const Sample* spectra,
                  std::size_t blocks,
                  int size,
                  const BankChannel& channel,
                  const Sample* turns,
                  Sample* out);

} // namespace gr::costasqpsk::dsp
