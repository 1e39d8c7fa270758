#pragma once

#include "dsp/loop/carrier_loop.h"

#include <gnuradio/logger.h>
#include <gnuradio/tags.h>

#include <set>

namespace gr::costasqpsk {

//! Carries out the stream tags and the messages that steer a loop.
class loop_tags
{
public:
    //! Ignores other keys. A bad value is ignored too, with one warning for each key.
    void apply(const gr::tag_t& tag, dsp::CarrierLoop& loop, gr::logger& logger);
    //! The noise power in dB.
    void apply_noise(const pmt::pmt_t& message, dsp::CarrierLoop& loop, gr::logger& logger);

    double freq_shift() const { return d_freq_shift.value_or(0); }

private:
    std::optional<double> number(const gr::tag_t& tag, double bound, gr::logger& logger);

    const pmt::pmt_t d_phase_key = pmt::intern("phase_est");
    const pmt::pmt_t d_frequency_key = pmt::intern("freq_est");
    const pmt::pmt_t d_tuning_key = pmt::intern("rx_freq");
    const pmt::pmt_t d_shift_key = pmt::intern("freq_shift");
    const pmt::pmt_t d_timing_key = pmt::intern("timing_lock");
    std::optional<double> d_rx_freq;
    std::optional<double> d_freq_shift;
    std::set<std::string> d_warned;
};

} // namespace gr::costasqpsk
