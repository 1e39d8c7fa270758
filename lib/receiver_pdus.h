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

    //! They change at this sample, and no packet or verdict of the samples before is left.
    void set_rates(double sample_rate, double symbol_rate, std::uint64_t sample);
    //! Its offset counts from the receiver's first sample.
    void note(const gr::tag_t& tag);
    pmt::pmt_t of(const dsp::Packet& packet) const;
    pmt::pmt_t of(const dsp::TraceRecord& record) const;

private:
    struct Time {
        std::uint64_t seconds;
        double fraction;
        double elapsed; // s since the first sample
    };

    double elapsed_at(double sample) const { return d_start_s + sample / d_sample_rate; }

    double d_sample_rate;
    double d_symbol_rate;
    double d_start_s = 0; // of the first sample, had the sample rate always been this
    // By the sample.
    std::map<double, Time> d_times;
    std::map<double, double> d_frequencies;
};

} // namespace gr::costasqpsk
