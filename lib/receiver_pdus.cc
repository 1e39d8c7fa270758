#include "receiver_pdus.h"

#include "dsp/receiver/output/trace_fields.h"
#include "tag_keys.h"
#include "tag_numbers.h"

namespace gr::costasqpsk {
namespace {

constexpr std::size_t most_tags = dsp::policy(4096); // of one key, that are remembered
constexpr double latest_time = dsp::policy(1e15);    // s

template <class Value>
void remember(std::map<double, Value>& values, const gr::tag_t& tag, const Value& value)
{
    values[static_cast<double>(tag.offset)] = value;
    if (values.size() > most_tags) {
        values.erase(values.begin());
    }
}

template <class Values>
const typename Values::value_type* in_force(const Values& values, double sample)
{
    const auto later = values.upper_bound(sample);
    return later == values.begin() ? nullptr : &*std::prev(later);
}

} // namespace

void receiver_pdus::set_rates(double sample_rate, double symbol_rate, std::uint64_t sample)
{
    const auto count = static_cast<double>(sample);
    d_start_s += count / d_sample_rate - count / sample_rate;
    d_sample_rate = sample_rate;
    d_symbol_rate = symbol_rate;
}

void receiver_pdus::note(const gr::tag_t& tag)
{
    const tag_keys& keys = tag_keys::get();
    if (pmt::eq(tag.key, keys.rx_freq) && std::isfinite(real_number(tag.value))) {
        remember(d_frequencies, tag, real_number(tag.value));
    }
    if (pmt::eq(tag.key, keys.rx_time) && pmt::is_tuple(tag.value) && pmt::length(tag.value) == 2) {
        const double seconds = real_number(pmt::tuple_ref(tag.value, 0));
        const double fraction = real_number(pmt::tuple_ref(tag.value, 1));
        if (seconds >= 0 && fraction >= 0 && seconds + fraction < latest_time) {
            const double elapsed = elapsed_at(static_cast<double>(tag.offset));
            remember(d_times, tag, Time{ static_cast<std::uint64_t>(seconds), fraction, elapsed });
        }
    }
}

pmt::pmt_t receiver_pdus::of(const dsp::Packet& packet) const
{
    const dsp::LockRecord& lock = packet.lock;
    const double offset_hz = lock.frequency * d_symbol_rate;
    pmt::pmt_t figures = pmt::make_dict();
    const auto add = [&figures](const char* key, const pmt::pmt_t& value) {
        figures = pmt::dict_add(figures, pmt::intern(key), value);
    };
    add("start_s", pmt::from_double(elapsed_at(lock.start)));
    add("duration_s", pmt::from_double((lock.end - lock.start) / d_sample_rate));
    add("first_symbol", pmt::from_uint64(lock.first_symbol));
    add("symbols", pmt::from_uint64(lock.symbols));
    add("offset_hz", pmt::from_double(offset_hz));
    add("esn0_db", pmt::from_double(lock.esn0_db));
    add("end", pmt::intern(lock.ending));
    if (const auto* tuning = in_force(d_frequencies, (lock.start + lock.end) / 2)) {
        add("carrier_hz", pmt::from_double(tuning->second + offset_hz));
    }
    if (const auto* known = in_force(d_times, lock.start)) {
        const Time& time = known->second;
        double whole = 0;
        const double fraction =
            std::modf(time.fraction + (elapsed_at(lock.start) - time.elapsed), &whole);
        add("rx_time",
            pmt::make_tuple(pmt::from_uint64(time.seconds + static_cast<std::uint64_t>(whole)),
                            pmt::from_double(fraction)));
    }
    return pmt::cons(figures, pmt::init_u8vector(packet.bits.size(), packet.bits));
}

pmt::pmt_t receiver_pdus::of(const dsp::TraceRecord& record) const
{
    pmt::pmt_t message = pmt::make_dict();
    for (const auto& [key, value] : dsp::fields_of(record, { d_symbol_rate, d_start_s })) {
        pmt::pmt_t item = pmt::PMT_NIL;
        if (const auto* number = std::get_if<double>(&value)) {
            item = pmt::from_double(*number);
        } else if (const auto* name = std::get_if<const char*>(&value)) {
            item = pmt::intern(*name);
        }
        message = pmt::dict_add(message, pmt::intern(key), item);
    }
    return message;
}

} // namespace gr::costasqpsk
