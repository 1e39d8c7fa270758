#pragma once

#include "dsp/receiver/frontend/baseband.h"
#include "dsp/receiver/types/acquisition.h"
#include "dsp/receiver/types/trace.h"
#include "energy_detector.h"

namespace gr::costasqpsk::dsp {

//! Tells a signal from the copy of a stronger one. Clipping and I/Q imbalance make such copies,
//! mirrored or not, and they pass every other test. This is the trace's stage "image".
class ImageCheck
{
public:
    ImageCheck(ChannelFilter& filter, const SignalDescription& signal, Trace& trace)
        : d_filter(filter), d_signal(signal), d_trace(trace), d_fft(2UL * longest)
    {
    }

    //! The energy detector must include the acquisition's window.
    bool is_image(const Acquisition& acquisition, const EnergyDetector& detector);

private:
    static constexpr int longest = policy(512); // symbols that are compared

    std::vector<Sample> read(const SyncState& middle, int count);
    Check check_copy(const std::vector<Sample>& weak,
                     const std::vector<Sample>& strong,
                     bool mirrored,
                     double signal_share);

    ChannelFilter& d_filter;
    const SignalDescription& d_signal;
    Trace& d_trace;
    Fft d_fft;
};

} // namespace gr::costasqpsk::dsp
