#pragma once

#include "receiver_config.h"
#include "status_port.h"

namespace gr::costasqpsk {

inline pmt::pmt_t pdu(const pmt::pmt_t& figures, const std::vector<std::uint8_t>& bytes)
{
    return pmt::cons(figures, pmt::init_u8vector(bytes.size(), bytes));
}
inline pmt::pmt_t pdu(const pmt::pmt_t& figures, const std::vector<float>& values)
{
    return pmt::cons(figures, pmt::init_f32vector(values.size(), values));
}

//! Remembers what a radio's rx_freq and rx_time tags have said, since a packet is complete long
//! after its samples came. Elapsed seconds count from the block's first sample.
class radio_log
{
public:
    void note(const gr::tag_t& tag, double elapsed);
    //! The values of the two tags, had they come at this time. Null until such a tag has come.
    pmt::pmt_t rx_freq(double elapsed) const;
    pmt::pmt_t rx_time(double elapsed) const;
    //! Adds carrier_hz and rx_time, where they are known, to the figures of a packet or a frame.
    pmt::pmt_t stamped(const pmt::pmt_t& figures) const;

private:
    //! Each is NaN until a tag has given it.
    struct Radio {
        double frequency;
        // The time of the first sample. The fraction may be any number.
        double seconds;
        double fraction;
    };

    const Radio& at(double elapsed) const { return (--d_radio.upper_bound(elapsed))->second; }

    std::map<double, Radio> d_radio{ { -HUGE_VAL, { NAN, NAN, NAN } } }; // from each time on
};

//! Makes the messages of the receiver's packets, frames and trace. Samples count from the
//! receiver's first.
class receiver_messages
{
public:
    //! The rates hold from this sample, and no packet or record of the samples before is left.
    void set_rates(const receiver_config& config, double sample);
    void note(const gr::tag_t& tag, double sample) { d_radio.note(tag, elapsed_at(sample)); }
    pmt::pmt_t of(const dsp::Packet& packet) const;
    pmt::pmt_t of(const dsp::TraceRecord& record) const;
    pmt::pmt_t figures_of(const dsp::DataFrame& frame) const;

private:
    double elapsed_at(double sample) const { return d_start_s + sample / d_sample_rate; }

    double d_sample_rate = 1;
    double d_symbol_rate = 1;
    double d_start_s = 0; // of the first sample, had the sample rate always been this
    radio_log d_radio;
};

} // namespace gr::costasqpsk
