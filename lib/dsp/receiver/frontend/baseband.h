#pragma once

#include "channel_filter.h"
#include "dsp/core/sample_queue.h"
#include "dsp/receiver/types/sync_state.h"

namespace gr::costasqpsk::dsp {

//! One channel of the history, mixed down to zero frequency, which can be read at any time.
//!
//! ChannelFilter gives whole blocks of samples, on a grid that knows nothing of the symbol clock.
//! This class keeps the blocks in use, and keeps the mixer's phase continuous across them. read()
//! then interpolates between the samples with a polyphase filter, which is how the receiver samples
//! at the symbols' instants, forwards or backwards. Times are in symbols, and frequencies in
//! symbol rates.
class Baseband
{
public:
    //! How far a read looks beyond its last time: the interpolator's 6 taps on that side and its
    //! rounding, at 3 samples a symbol.
    static constexpr double reach = policy(2.5);

    struct Samples {
        const Sample* data;
        int count;
        double time; // of the first
    };

    //! The mixer follows the sync state's carrier, and so leaves that carrier at phase zero. Only
    //! read() also removes the carrier's rate of change.
    Baseband(ChannelFilter& filter, const SyncState& sync, Passband passband = Passband::matched);

    double frequency() const { return d_frequency; }
    Passband passband() const { return d_passband; }
    double rate() const { return d_rate; }
    //! The mixer's phase, in rad.
    double phase_at(double time) const
    {
        return d_phase + 2 * pi * d_frequency * (time - d_origin);
    }
    //! Moves the mixer to another frequency, with no jump in its phase at `time`.
    void retune(double frequency, double time);

    //! The filter's own samples, not interpolated. They stay valid until the next call.
    Samples between(Window window);
    //! Interpolates at time + n step, where step may be negative.
    void read(double time, double step, int count, double gain, Sample* out);

private:
    std::int64_t cover(std::int64_t first, std::int64_t end);

    ChannelFilter* d_filter;
    Passband d_passband;
    double d_frequency;
    double d_origin; // the time at which the mixer has d_phase
    double d_phase;
    double d_rate;
    SampleQueue d_samples; // whole blocks
    std::int64_t d_first_block = 0;
    std::int64_t d_end_block = 0;
};

} // namespace gr::costasqpsk::dsp
