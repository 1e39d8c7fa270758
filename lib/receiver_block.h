// The block inside the Python receiver. It is not installed as a header.
#pragma once

#include "dsp/carrier/carrier_loop.h"
#include "dsp/receiver/output/packetiser.h"
#include "dsp/receiver/types/description.h"

#include <gnuradio/costasqpsk/loop_cc.h>

namespace gr::costasqpsk {

struct receiver_settings {
    dsp::SignalDescription signal;
    double symbol_rate; // Hz, for the tags
    double max_delay;   // symbols
    dsp::LoopSettings loop;
    bool loop_only; // the search reaches only as far as the loop, from its set frequency
    // For the bits of packets.
    std::optional<std::string> word;
    dsp::Demapper demapper;

    dsp::Packetiser packetiser() const { return { *signal.modulation, word, demapper }; }
};

//! dsp::Receiver as a block. It has the class of the loop that it runs, whose setters and getters
//! work, but its input is the radio's samples.
std::shared_ptr<loop_cc> make_receiver_block(const receiver_settings& settings);

} // namespace gr::costasqpsk
