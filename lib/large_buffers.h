#pragma once

#include <gnuradio/block.h>

namespace gr::costasqpsk {

//! With default buffers, waking threads takes longer than these blocks' own work. A block has
//! no say in the size of its input buffer, except that it will hold twice the block's output
//! multiple. So that is large while buffers are made, and 1 once the block starts.
inline void ask_for_large_buffers(gr::block& block, int items)
{
    block.set_output_multiple(items / 2);
}

inline void accept_any_count(gr::block& block) { block.set_output_multiple(1); }

} // namespace gr::costasqpsk
