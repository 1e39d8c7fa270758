// Blocks that only the Python receiver uses. They are not installed as headers.
#pragma once

#include "dsp/receiver/resampling_filter.h"

#include <gnuradio/block.h>

namespace gr::costasqpsk {

//! See dsp::FrontEnd. It tags freq_shift; frequencies are in cycles per input sample.
gr::block_sptr make_front_end(double samples_per_symbol,
                              double rolloff,
                              double hint,
                              double max_offset,
                              double tag_scale,
                              const std::vector<dsp::FilterDesign>& filters);

//! See dsp::SymbolTiming. It tags timing_lock.
gr::block_sptr make_symbol_timing(double samples_per_symbol, bool staggered);

} // namespace gr::costasqpsk
