#include "receiver_delay.h"

#include "dsp/receiver/receiver.h"

namespace gr::costasqpsk {
namespace {

// With smaller buffers, waking threads takes longer than the receiver's own work.
constexpr double least_buffer = dsp::policy(1 << 17); // samples of the input
// The delay may use this much of what a rejoining branch can hold. The rest is for what the
// blocks on the way keep back themselves, and for two symbol clocks to drift apart.
constexpr double usable_share = dsp::policy(0.75);
constexpr double delay_step =
    dsp::policy(256.0); // symbols, so that a rate that has drifted gives the same bound

double room_for_delay(const receiver_config& config)
{
    return (config.max_delay + delay_step) / usable_share;
}

} // namespace

double wanted_buffer(const receiver_config& config)
{
    return std::max(room_for_delay(config), least_buffer / config.signal.samples_per_symbol);
}

double delay_that_fits(const receiver_config& config, double lead, gr::logger& logger)
{
    const double fitting = std::floor(usable_share * lead / delay_step) * delay_step;
    if (fitting >= config.max_delay) {
        return config.max_delay;
    }
    const dsp::SignalDescription& signal = config.signal;
    const double least = dsp::Receiver::least_delay(signal.samples_per_symbol, signal.rolloff);
    logger.warn(
        "a branch that joins this receiver's output can wait for only {:.0f} symbols, so {}. "
        "Start that branch at the receiver's input, or give a block on it a min_output_buffer "
        "that holds {:.0f} symbols",
        lead,
        fitting < least ? "the flowgraph may stall" : "the weakest signals may be missed",
        room_for_delay(config));
    return std::max(fitting, least);
}

} // namespace gr::costasqpsk
