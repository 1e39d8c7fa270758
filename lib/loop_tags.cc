#include "loop_tags.h"

namespace gr::costasqpsk {
namespace {

//! NaN if it is no real number.
double real_number(const pmt::pmt_t& value)
{
    if (pmt::is_real(value) || pmt::is_integer(value)) {
        return pmt::to_double(value);
    }
    return pmt::is_uint64(value) ? static_cast<double>(pmt::to_uint64(value)) : NAN;
}

} // namespace

void loop_tags::apply_noise(const pmt::pmt_t& message, dsp::CarrierLoop& loop, gr::logger& logger)
{
    if (const double db = real_number(message); std::abs(db) <= 200) {
        loop.set_assumed_noise(std::pow(10, db / 10));
    } else if (d_warned.insert("noise").second) {
        logger.warn("ignoring noise messages that are not a number of dB from -200 to 200");
    }
}

std::optional<double> loop_tags::number(const gr::tag_t& tag, double bound, gr::logger& logger)
{
    const double value = real_number(tag.value);
    if (std::abs(value) <= bound) {
        return value;
    }
    const std::string key = pmt::symbol_to_string(tag.key);
    if (d_warned.insert(key).second) {
        logger.warn("ignoring {} tags that are not a number from -{:g} to {:g}; the first "
                    "is at sample {}",
                    key,
                    bound,
                    bound,
                    tag.offset);
    }
    return std::nullopt;
}

void loop_tags::apply(const gr::tag_t& tag, dsp::CarrierLoop& loop, gr::logger& logger)
{
    // Beyond this a float32, which is what most taggers hold, has lost the angle.
    constexpr double greatest_angle = 1e5;
    if (pmt::eq(tag.key, d_phase_key)) {
        if (const auto phase = number(tag, greatest_angle, logger)) {
            loop.set_phase(*phase);
        }
    } else if (loop.tracker().choice().as_stock()) {
        return; // the stock block knows no other key
    } else if (pmt::eq(tag.key, d_frequency_key)) {
        if (const auto frequency = number(tag, dsp::pi, logger)) {
            loop.set_frequency(*frequency);
        }
    } else if (pmt::eq(tag.key, d_tuning_key)) {
        // Radios repeat this tag after each overflow, so only a new value is a retune.
        if (const auto tuning = number(tag, 1e15, logger)) {
            if (d_rx_freq && *d_rx_freq != *tuning) {
                loop.retune();
            }
            d_rx_freq = tuning;
        }
    } else if (pmt::eq(tag.key, d_shift_key)) {
        if (const auto shift = number(tag, greatest_angle, logger)) {
            loop.shift_frequency(*shift - d_freq_shift.value_or(*shift));
            d_freq_shift = shift;
        }
    } else if (pmt::eq(tag.key, d_timing_key)) {
        if (const auto locked = number(tag, 1, logger)) {
            loop.set_timing_lock(*locked != 0);
        }
    }
}

} // namespace gr::costasqpsk
