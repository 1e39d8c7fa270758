// The blocks behind the one that finds the symbols. Each takes up a change of modulation at the
// symbol that has its tag.
#pragma once

#include "receiver_config.h"

#include <gnuradio/block.h>

namespace gr::costasqpsk {

//! A sync_word_cc. The settings must have a word.
gr::block_sptr make_sync_word_block(const receiver_settings& settings);
//! From symbols to one bit in each byte.
gr::block_sptr make_demapper_block(const receiver_settings& settings);

} // namespace gr::costasqpsk
