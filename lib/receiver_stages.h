// Blocks that only the Python receiver uses. They are not installed as headers.
#pragma once

#include <gnuradio/block.h>

namespace gr::costasqpsk {

//! See dsp::Centring. It tags freq_shift; frequencies are in cycles per input sample.
gr::block_sptr make_centring(double samples_per_symbol,
                             double rolloff,
                             double hint,
                             double max_offset,
                             double tag_scale,
                             int tail);

//! See dsp::SymbolTiming.
gr::block_sptr make_symbol_timing(double samples_per_symbol, bool staggered, double delay);

} // namespace gr::costasqpsk
