// The block inside the Python receiver. It is not installed as a header.
#pragma once

#include "dsp/receiver/corrections.h"
#include "dsp/receiver/estimate/probe.h"

#include <gnuradio/costasqpsk/loop_cc.h>

namespace gr::costasqpsk {

struct receiver_settings {
    dsp::SignalDescription signal;
    double symbol_rate; // Hz, for the tags
    double max_delay;   // symbols
    std::string loop;
    std::optional<double> loop_bw;
};

//! dsp::Receiver as a block. It has the class of the loop that it runs, whose setters and getters
//! work, but its input is the radio's samples. A second output has the symbols before the loop.
std::shared_ptr<loop_cc> make_receiver_block(const receiver_settings& settings);

//! What a block from above saw, while it has not locked.
std::optional<dsp::Sighting> sighting_of(const loop_cc& receiver);
dsp::Corrections corrections_of(const loop_cc& receiver);
//! See dsp::EyeTap.
std::vector<float> take_eye_of(loop_cc& receiver);

} // namespace gr::costasqpsk
