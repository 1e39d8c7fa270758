// The stream tags that the blocks read and write. docs/blocks.md and docs/receiver-block.md give
// their values.
#pragma once

#include <gnuradio/block.h>

#include <optional>
#include <set>

namespace gr::costasqpsk {

namespace keys {

// Equal keys are one object, so == compares them.
inline const pmt::pmt_t lock = pmt::mp("lock"), carrier_offset_hz = pmt::mp("carrier_offset_hz"),
                        esn0_db = pmt::mp("esn0_db"), sync_word = pmt::mp("sync_word"),
                        modulation = pmt::mp("modulation");
// These steer a loop.
inline const pmt::pmt_t phase_est = pmt::mp("phase_est"), freq_est = pmt::mp("freq_est"),
                        freq_shift = pmt::mp("freq_shift"), timing_lock = pmt::mp("timing_lock");
// These come from radios.
inline const pmt::pmt_t rx_freq = pmt::mp("rx_freq"), rx_rate = pmt::mp("rx_rate"),
                        rx_time = pmt::mp("rx_time");
// These end a burst.
inline const pmt::pmt_t rx_eob = pmt::mp("rx_eob"), tx_eob = pmt::mp("tx_eob"),
                        squelch_eob = pmt::mp("squelch_eob");

} // namespace keys

//! Such tags of a receiver's input are false after mixing and resampling, and would mislead any
//! block after it.
bool describes_carrier_or_clock(const gr::tag_t& tag);
//! An input's tag as a receiver passes it on. An rx_rate is not scaled from the tag's value, which
//! decimators leave as the radio set it.
gr::tag_t at_symbol_rate(gr::tag_t tag, double symbol_rate);

//! NaN if it is no real number.
double real_number(const pmt::pmt_t& value);

//! Reads the values of stream tags. A bad one is ignored, with one warning for each key.
class tag_numbers
{
public:
    explicit tag_numbers(gr::logger& logger) : d_logger(logger) {}

    std::optional<double> within(double bound, const gr::tag_t& tag);
    //! By how many Hz an rx_freq tag retunes. Radios repeat it after each overflow, which gives 0.
    double retune(const gr::tag_t& tag);

private:
    gr::logger& d_logger;
    std::optional<double> d_rx_freq;
    std::set<pmt::pmt_t> d_warned;
};

} // namespace gr::costasqpsk
