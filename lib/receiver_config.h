// The one check of a receiver's settings, for the block, rx and receive(). Hertz become the units
// of lib/dsp here. All of it throws std::invalid_argument, naming the setting.
#pragma once

#include "dsp/carrier/carrier_loop.h"
#include "dsp/receiver/output/packetiser.h"
#include "dsp/receiver/types/description.h"

#include <gnuradio/costasqpsk/receiver_settings.h>

namespace gr::costasqpsk {

// Samples for each symbol.
constexpr double least_ratio = dsp::policy(1.2);
constexpr double greatest_ratio = dsp::policy(1e4);

//! From symbols to bits.
struct decoding {
    const dsp::Modulation* modulation;
    std::optional<std::string> word; // in the Gray mapping
    dsp::Demapper demapper;

    dsp::Packetiser packetiser() const { return { *modulation, word, demapper }; }
};

struct receiver_config {
    dsp::SignalDescription signal;
    double sample_rate; // Hz
    double symbol_rate;
    double max_delay; // symbols
    dsp::LoopSettings loop;
    bool loop_only; // the search reaches only as far as the loop, from its set frequency
    decoding bits;
};

//! Either rate may be left open, and what depends on it is then not checked.
void check(const receiver_settings& settings);
//! This needs neither rate.
decoding decoding_of(const receiver_settings& settings);
receiver_config config_of(const receiver_settings& settings);

} // namespace gr::costasqpsk
