#include "tags.h"

#include <cmath>
#include <utility>

namespace gr::costasqpsk {

bool describes_carrier_or_clock(const gr::tag_t& tag)
{
    static const std::set such{ keys::phase_est,   keys::freq_est, keys::freq_shift,
                                keys::timing_lock, keys::lock,     keys::carrier_offset_hz,
                                keys::esn0_db };
    return such.count(tag.key) > 0;
}

gr::tag_t at_symbol_rate(gr::tag_t tag, double symbol_rate)
{
    if (tag.key == keys::rx_rate) {
        tag.value = pmt::mp(symbol_rate);
    }
    return tag;
}

double real_number(const pmt::pmt_t& value)
{
    if (pmt::is_real(value) || pmt::is_integer(value)) {
        return pmt::to_double(value);
    }
    return pmt::is_uint64(value) ? static_cast<double>(pmt::to_uint64(value)) : NAN;
}

std::optional<double> tag_numbers::within(double bound, const gr::tag_t& tag)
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

double tag_numbers::retune(const gr::tag_t& tag)
{
    const std::optional<double> tuning = within(1e15, tag);
    return tuning ? *tuning - std::exchange(d_rx_freq, tuning).value_or(*tuning) : 0;
}

} // namespace gr::costasqpsk
