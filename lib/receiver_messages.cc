#include "receiver_messages.h"

#include "dsp/receiver/output/trace_fields.h"
#include "tags.h"

namespace gr::costasqpsk {
namespace {

constexpr std::size_t most_tags = dsp::policy(1 << 16); // that are remembered
constexpr double latest_time = dsp::policy(1e15);       // s

} // namespace

void radio_log::note(const gr::tag_t& tag, double elapsed)
{
    const auto from_now = [&]() -> Radio& {
        return d_radio.try_emplace(elapsed, at(elapsed)).first->second;
    };
    if (tag.key == keys::rx_freq && std::isfinite(real_number(tag.value))) {
        from_now().frequency = real_number(tag.value);
    }
    if (tag.key == keys::rx_time && pmt::is_tuple(tag.value) && pmt::length(tag.value) == 2) {
        const double seconds = real_number(pmt::tuple_ref(tag.value, 0));
        const double fraction = real_number(pmt::tuple_ref(tag.value, 1));
        if (seconds >= 0 && fraction >= 0 && seconds + fraction < latest_time) {
            from_now().seconds = seconds;
            from_now().fraction = fraction - elapsed;
        }
    }
    if (d_radio.size() > most_tags) {
        d_radio.erase(++d_radio.begin());
    }
}

pmt::pmt_t radio_log::rx_freq(double elapsed) const
{
    const double frequency = at(elapsed).frequency;
    return std::isnan(frequency) ? nullptr : pmt::mp(frequency);
}

pmt::pmt_t radio_log::rx_time(double elapsed) const
{
    const Radio& radio = at(elapsed);
    if (std::isnan(radio.seconds)) {
        return nullptr;
    }
    double whole = 0;
    const double fraction = std::modf(radio.fraction + elapsed, &whole);
    return pmt::make_tuple(pmt::from_uint64(std::llround(radio.seconds + whole)),
                           pmt::mp(fraction));
}

pmt::pmt_t radio_log::stamped(const pmt::pmt_t& figures) const
{
    const auto number = [&](const char* key) {
        return pmt::to_double(pmt::dict_ref(figures, pmt::mp(key), pmt::mp(0.0)));
    };
    dictionary all{ figures };
    if (const pmt::pmt_t tuning = rx_freq(number("start_s") + number("duration_s") / 2)) {
        all.add("carrier_hz", pmt::to_double(tuning) + number("offset_hz"));
    }
    if (const pmt::pmt_t time = rx_time(number("start_s"))) {
        all.add("rx_time", time);
    }
    return all.fields;
}

void receiver_messages::set_rates(const receiver_config& config, double sample)
{
    d_start_s = elapsed_at(sample) - sample / config.sample_rate;
    d_sample_rate = config.sample_rate;
    d_symbol_rate = config.symbol_rate;
}

pmt::pmt_t receiver_messages::of(const dsp::Packet& packet) const
{
    const dsp::LockRecord& lock = packet.lock;
    dictionary figures;
    figures.add("start_s", elapsed_at(lock.start));
    figures.add("duration_s", (lock.end - lock.start) / d_sample_rate);
    figures.add("first_symbol", pmt::from_uint64(lock.first_symbol));
    figures.add("symbols", pmt::from_uint64(lock.symbols));
    figures.add("offset_hz", lock.frequency * d_symbol_rate);
    figures.add("esn0_db", lock.esn0_db);
    figures.add("end", lock.ending);
    return pdu(d_radio.stamped(figures.fields), packet.bits);
}

pmt::pmt_t receiver_messages::figures_of(const dsp::DataFrame& frame) const
{
    dictionary figures;
    figures.add("start_s", elapsed_at(frame.start));
    figures.add("first_symbol", pmt::from_uint64(frame.first_symbol));
    figures.add("offset_hz", frame.frequency * d_symbol_rate);
    figures.add("esn0_db", frame.esn0_db);
    figures.add("word_errors", frame.word_errors);
    return d_radio.stamped(figures.fields);
}

pmt::pmt_t receiver_messages::of(const dsp::TraceRecord& record) const
{
    dictionary message;
    for (const dsp::TraceField& field : dsp::fields_of(record, { d_symbol_rate, d_start_s })) {
        std::visit([&](auto value) { message.add(field.key, value); }, field.value);
    }
    return message.fields;
}

} // namespace gr::costasqpsk
