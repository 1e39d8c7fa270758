#pragma once

#include "dsp/receiver/equaliser/taps.h"
#include "pulse.h"
#include "sync_state.h"
#include "window.h"

namespace gr::costasqpsk::dsp {

//! A verified place in a transmission, from which it can be followed both ways.
struct Acquisition {
    SyncState sync;
    int span; // symbols that it was measured over, with the sync state in their middle
    double esn0_db;
    ClockCovariance covariance;
    //! From 1 up, it knows the carrier's rate well enough for a loop as narrow as the noise
    //! demands.
    double confidence;
    Taps taps;
    Pulse pulse = Pulse::root_raised_cosine;
    double least_loop_bw = 0;    // that this carrier is known to need
    double last_noise_power = 0; // of the lock before it on this carrier

    Window window() const { return { sync.time - span / 2.0, sync.time + span / 2.0 }; }
};

} // namespace gr::costasqpsk::dsp
