#pragma once

#include "dsp/receiver/output/packetiser.h"

#include <gnuradio/tags.h>

#include <map>

namespace gr::costasqpsk {

//! Makes the messages of packets and of verdicts. A packet has the time and the frequency that the
//! input's tags give it.
class receiver_pdus
{
public:
    //! Both in Hz.
    receiver_pdus(double sample_rate, double symbol_rate)
        : d_sample_rate(sample_rate), d_symbol_rate(symbol_rate)
    {
    }

    //! Its offset counts from the receiver's first sample.
    void note(const gr::tag_t& tag);
    pmt::pmt_t of(const dsp::Packet& packet) const;
    pmt::pmt_t of(const dsp::TraceRecord& record) const;

private:
    struct Time {
        std::uint64_t seconds;
        double fraction;
    };

    double d_sample_rate;
    double d_symbol_rate;
    // By the sample.
    std::map<double, Time> d_times;
    std::map<double, double> d_frequencies;
};

} // namespace gr::costasqpsk
