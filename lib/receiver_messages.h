#pragma once

#include "dsp/receiver/output/trace_fields.h"
#include "receiver_config.h"
#include "status_port.h"
#include "tags.h"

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
    void note(const gr::tag_t& tag, double elapsed)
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

    //! The values of the two tags, had they come at this time. Null until such a tag has come.
    pmt::pmt_t rx_freq(double elapsed) const
    {
        const double frequency = at(elapsed).frequency;
        return std::isnan(frequency) ? nullptr : pmt::mp(frequency);
    }

    pmt::pmt_t rx_time(double elapsed) const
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

    //! Adds carrier_hz and rx_time, where they are known, to the figures of a packet or a frame.
    pmt::pmt_t stamped(const pmt::pmt_t& figures) const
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

private:
    static constexpr std::size_t most_tags = dsp::policy(1 << 16); // that are remembered
    static constexpr double latest_time = dsp::policy(1e15);       // s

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
    void set_rates(const receiver_config& config, double sample)
    {
        d_start_s = elapsed_at(sample) - sample / config.sample_rate;
        d_sample_rate = config.sample_rate;
        d_symbol_rate = config.symbol_rate;
    }

    void note(const gr::tag_t& tag, double sample) { d_radio.note(tag, elapsed_at(sample)); }
    pmt::pmt_t of(const dsp::Packet& packet) const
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

    pmt::pmt_t of(const dsp::TraceRecord& record) const
    {
        dictionary message;
        for (const dsp::TraceField& field : dsp::fields_of(record, { d_symbol_rate, d_start_s })) {
            std::visit([&](auto value) { message.add(field.key, value); }, field.value);
        }
        return message.fields;
    }

    pmt::pmt_t figures_of(const dsp::DataFrame& frame) const
    {
        dictionary figures;
        figures.add("start_s", elapsed_at(frame.start));
        figures.add("first_symbol", pmt::from_uint64(frame.first_symbol));
        figures.add("offset_hz", frame.frequency * d_symbol_rate);
        figures.add("esn0_db", frame.esn0_db);
        figures.add("word_errors", frame.word_errors);
        return d_radio.stamped(figures.fields);
    }

private:
    double elapsed_at(double sample) const { return d_start_s + sample / d_sample_rate; }

    double d_sample_rate = 1;
    double d_symbol_rate = 1;
    double d_start_s = 0; // of the first sample, had the sample rate always been this
    radio_log d_radio;
};

} // namespace gr::costasqpsk
