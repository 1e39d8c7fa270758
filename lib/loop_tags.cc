#include "loop_tags.h"

namespace gr::costasqpsk {

std::optional<double> loop_tags::number(const gr::tag_t& tag, double bound, gr::logger& logger)
{
    double value = NAN;
    if (pmt::is_real(tag.value) || pmt::is_integer(tag.value)) {
        value = pmt::to_double(tag.value);
    } else if (pmt::is_uint64(tag.value)) {
        value = static_cast<double>(pmt::to_uint64(tag.value));
    }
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
