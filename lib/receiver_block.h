// The block inside the Python receiver. It is not installed as a header.
#pragma once

#include "receiver_config.h"

#include <gnuradio/costasqpsk/loop_cc.h>

namespace gr::costasqpsk {

//! dsp::Receiver as a block. It has the class of the loop that it runs, whose setters and getters
//! work, but its input is the radio's samples.
std::shared_ptr<loop_cc> make_receiver_block(const receiver_config& config);

} // namespace gr::costasqpsk
