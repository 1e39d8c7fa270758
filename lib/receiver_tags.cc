#include "receiver_tags.h"

#include "tag_keys.h"

#include <algorithm>
#include <array>

namespace gr::costasqpsk {
namespace {

gr::tag_t make_tag(std::uint64_t place, const pmt::pmt_t& key, const pmt::pmt_t& value)
{
    gr::tag_t tag;
    tag.offset = place;
    tag.key = key;
    tag.value = value;
    return tag;
}

} // namespace

receiver_tags::receiver_tags(double symbol_rate, const dsp::Modulation& modulation)
    : d_symbol_rate(symbol_rate), d_modulation(&modulation)
{
}

void receiver_tags::change(double symbol_rate, const dsp::Modulation& modulation)
{
    d_symbol_rate = symbol_rate;
    d_modulation = &modulation;
    d_mixer.reset();
}

bool receiver_tags::translate(gr::tag_t& tag) const
{
    const tag_keys& keys = tag_keys::get();
    if (pmt::eq(tag.key, keys.rx_rate)) {
        // Not scaled from the tag's value, which GNU Radio's decimators leave as the radio set it.
        tag.value = pmt::from_double(d_symbol_rate);
    }
    // These describe the carrier and the clock of the input. After mixing and resampling they are
    // false, and would mislead any block after this one.
    const std::array outdated = { &keys.phase_est,   &keys.freq_est, &keys.freq_shift,
                                  &keys.timing_lock, &keys.lock,     &keys.carrier_offset_hz,
                                  &keys.esn0_db };
    return !new_modulation(tag) &&
           std::none_of(outdated.begin(), outdated.end(), [&tag](const pmt::pmt_t* key) {
               return pmt::eq(tag.key, *key);
           });
}

double receiver_tags::retune(const gr::tag_t& tag, gr::logger& logger)
{
    return pmt::eq(tag.key, tag_keys::get().rx_freq) ? d_numbers.retune(tag, logger) / d_symbol_rate
                                                     : 0;
}

std::vector<gr::tag_t> receiver_tags::of_lock(const dsp::ReceiverStatus& status) const
{
    const tag_keys& keys = tag_keys::get();
    std::vector<gr::tag_t> tags = { make_tag(
        status.symbol, keys.lock, pmt::from_bool(status.locked)) };
    if (status.locked) {
        const double hertz = status.frequency * d_symbol_rate;
        tags.push_back(make_tag(status.symbol, keys.carrier_offset_hz, pmt::from_double(hertz)));
        tags.push_back(make_tag(status.symbol, keys.esn0_db, pmt::from_double(status.esn0_db)));
    }
    return tags;
}

std::vector<gr::tag_t> receiver_tags::of_front_end(const dsp::ReceiverStatus& status)
{
    const tag_keys& keys = tag_keys::get();
    std::vector<gr::tag_t> tags;
    if (std::exchange(d_mixer, status.mixer) != status.mixer) {
        const double shift = status.mixer * (2 * dsp::pi / d_modulation->samples_per_symbol);
        tags.push_back(make_tag(status.symbol, keys.freq_shift, pmt::from_double(shift)));
        tags.back().srcid = keys.receivers_mixer;
    }
    if (std::exchange(d_timing_lock, status.locked) != status.locked) {
        tags.push_back(
            make_tag(status.symbol, keys.timing_lock, pmt::from_double(status.locked ? 1 : 0)));
    }
    return tags;
}

gr::tag_t receiver_tags::of_rate(std::uint64_t place) const
{
    return make_tag(place, tag_keys::get().rx_rate, pmt::from_double(d_symbol_rate));
}

gr::tag_t receiver_tags::of_modulation(std::uint64_t place) const
{
    const tag_keys& keys = tag_keys::get();
    gr::tag_t tag = make_tag(place, keys.modulation, pmt::intern(d_modulation->name));
    tag.srcid = keys.receivers_setting;
    return tag;
}

std::optional<std::string> receiver_tags::new_modulation(const gr::tag_t& tag)
{
    return pmt::eq(tag.srcid, tag_keys::get().receivers_setting)
               ? std::optional(pmt::symbol_to_string(tag.value))
               : std::nullopt;
}

} // namespace gr::costasqpsk
