// The message port "status", which the loops and the receiver both have.
#pragma once

#include <gnuradio/block.h>

#include <optional>
#include <string>
#include <variant>

namespace gr::costasqpsk {

inline const pmt::pmt_t status_port = pmt::mp("status");

//! The fields of a status message. `frequency` and `freq_shift` are in rad/sample of the loop.
struct loop_status {
    bool locked;
    std::uint64_t sample;
    std::uint64_t slips;
    double frequency;
    double freq_shift;
    double esn0_db;
    double loop_bw;
    // The message leaves out each of the following while it is empty.
    // NOLINTBEGIN(readability-redundant-member-init): without {}, GCC warns if one is omitted
    std::string modulation{};
    std::string reason{}; //!< Why there is no lock. Not sent while `locked`.
    std::optional<double> offset_hz{};
    std::optional<double> symbol_rate{};
    std::string why{}; //!< The reason as a sentence. Not sent while `locked`.
    std::optional<long> channel{};
    // NOLINTEND(readability-redundant-member-init)
};

inline bool is_connected(gr::block& block, const pmt::pmt_t& port)
{
    return !pmt::is_null(block.message_subscribers(port));
}

//! Builds the dictionary of a message.
struct dictionary {
    void add(const char* key, const pmt::pmt_t& value)
    {
        fields = pmt::dict_add(fields, pmt::mp(key), value);
    }
    void add(const char* key, std::monostate) { add(key, pmt::PMT_NIL); }
    template <class Value>
    void add(const char* key, const Value& value)
    {
        add(key, pmt::mp(value));
    }

    pmt::pmt_t fields = pmt::make_dict();
};

inline void publish(gr::block& block, const loop_status& status)
{
    if (is_connected(block, status_port)) {
        dictionary message;
        message.add("lock", pmt::from_bool(status.locked));
        message.add("sample", status.sample);
        message.add("slips", status.slips);
        message.add("frequency", status.frequency);
        message.add("freq_shift", status.freq_shift);
        message.add("esn0_db", status.esn0_db);
        message.add("loop_bw", status.loop_bw);
        if (!status.modulation.empty()) {
            message.add("modulation", status.modulation);
        }
        if (!status.locked && !status.reason.empty()) {
            message.add("reason", status.reason);
        }
        if (status.offset_hz) {
            message.add("offset_hz", *status.offset_hz);
        }
        if (status.symbol_rate) {
            message.add("symbol_rate", *status.symbol_rate);
        }
        if (!status.locked && !status.why.empty()) {
            message.add("why", status.why);
        }
        if (status.channel) {
            message.add("channel", *status.channel);
        }
        block.message_port_pub(status_port, message.fields);
    }
}

} // namespace gr::costasqpsk
