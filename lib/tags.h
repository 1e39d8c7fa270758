// The stream tags that the blocks read and write. docs/blocks.md and docs/receiver-block.md give
// their values.
#pragma once

#include <gnuradio/block.h>

#include <cmath>
#include <optional>
#include <set>
#include <utility>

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
inline bool describes_carrier_or_clock(const gr::tag_t& tag)
{
    static const std::set such{ keys::phase_est,   keys::freq_est, keys::freq_shift,
                                keys::timing_lock, keys::lock,     keys::carrier_offset_hz,
                                keys::esn0_db };
    return such.count(tag.key) > 0;
}

//! An input's tag as a receiver passes it on. An rx_rate is not scaled from the tag's value, which
//! decimators leave as the radio set it.
inline gr::tag_t at_symbol_rate(gr::tag_t tag, double symbol_rate)
{
    if (tag.key == keys::rx_rate) {
        tag.value = pmt::mp(symbol_rate);
    }
    return tag;
}

//! NaN if it is no real number.
inline double real_number(const pmt::pmt_t& value)
{
    if (pmt::is_real(value) || pmt::is_integer(value)) {
        return pmt::to_double(value);
    }
    return pmt::is_uint64(value) ? static_cast<double>(pmt::to_uint64(value)) : NAN;
}

//! Reads the values of stream tags. A bad one is ignored, with one warning for each key.
class tag_numbers
{
public:
    explicit tag_numbers(gr::logger& logger) : d_logger(logger) {}

    std::optional<double> within(double bound, const gr::tag_t& tag)
    {
        const double value = real_number(tag.value);
        if (std::abs(value) <= bound) {
            return value;
        }
        if (d_warned.insert(tag.key).second) {
            d_logger.warn("ignoring {} tags that are not a number from -{:g} to {:g}; the first "
                          "is at sample {}",
                          pmt::symbol_to_string(tag.key),
                          bound,
                          bound,
                          tag.offset);
        }
        return std::nullopt;
    }

    //! By how many Hz an rx_freq tag retunes. Radios repeat it after each overflow, which gives 0.
    double retune(const gr::tag_t& tag)
    {
        const std::optional<double> tuning = within(1e15, tag);
        return tuning ? *tuning - std::exchange(d_rx_freq, tuning).value_or(*tuning) : 0;
    }

private:
    gr::logger& d_logger;
    std::optional<double> d_rx_freq;
    std::set<pmt::pmt_t> d_warned;
};

} // namespace gr::costasqpsk
