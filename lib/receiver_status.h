#pragma once

#include "dsp/receiver/output/symbol_stream.h"
#include "loop_controls.h"
#include "receiver_config.h"

#include <mutex>

namespace gr::costasqpsk {

//! From symbol rates to the loop's rad/sample. A staggered symbol has two samples.
inline double radians_per_cycle(const receiver_config& config)
{
    return 2 * dsp::pi / config.signal.modulation->samples_per_symbol;
}

//! In the loop's own samples, for the symbol at this offset.
inline loop_status
as_loops(const dsp::ReceiverStatus& status, const receiver_config& config, std::uint64_t offset)
{
    const double radians = radians_per_cycle(config);
    return { status.locked,          offset * config.signal.modulation->samples_per_symbol,
             status.slips,           (status.frequency - status.mixer) * radians,
             status.mixer * radians, status.esn0_db,
             status.loop_bw };
}

//! What the receiver's getters report. It has its own mutex, so that they need not wait for the
//! work.
class receiver_status
{
public:
    void update(const dsp::ReceiverStatus& status, const receiver_config& config)
    {
        const std::scoped_lock lock(d_mutex);
        d_status = as_loops(status, config, 0);
        d_hertz_per_radian = config.symbol_rate / radians_per_cycle(config);
        if (status.locked) {
            d_held_frequency.reset();
        }
    }

    //! It reads back until the next lock, since no loop runs while a signal is sought.
    void hold_frequency(std::optional<double> frequency)
    {
        const std::scoped_lock lock(d_mutex);
        d_held_frequency = frequency;
    }

    loop_status get() const
    {
        const std::scoped_lock lock(d_mutex);
        loop_status status = d_status;
        status.frequency = frequency();
        return status;
    }

    double carrier_offset_hz() const
    {
        const std::scoped_lock lock(d_mutex);
        return (frequency() + d_status.freq_shift) * d_hertz_per_radian;
    }

private:
    double frequency() const { return d_held_frequency.value_or(d_status.frequency); }

    mutable std::mutex d_mutex;
    loop_status d_status{};
    double d_hertz_per_radian = 0;
    std::optional<double> d_held_frequency;
};

} // namespace gr::costasqpsk
