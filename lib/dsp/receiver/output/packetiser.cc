#include "packetiser.h"

namespace gr::costasqpsk::dsp {

Packetiser::Packetiser(const Modulation& modulation,
                       const std::optional<std::string>& word,
                       Demapper demapper)
    : d_locks(modulation, most_bits / modulation.bits_per_symbol),
      d_word(word ? make_sync_word(*word, std::nullopt, modulation) : nullptr),
      d_demapper(std::move(demapper))
{
}

void Packetiser::add(const Delivery& delivery, const Segment& segment)
{
    if (!d_origin) {
        d_origin = delivery.status.symbol - static_cast<std::int64_t>(segment.samples.size());
        d_first_bit = *d_origin * d_demapper.bits_per_symbol();
    }
    d_locks.add(delivery, segment);
    if (d_word) {
        for (const Delivery::Report& report : delivery.reports) {
            if (report.lock_changed && report.status.locked) {
                d_word->note_lock(report.status.symbol - *d_origin);
            }
        }
        d_word->push(segment.samples.data(), segment.samples.size());
    } else {
        demap(segment.samples);
    }
    draw_out();
}

void Packetiser::finish()
{
    d_locks.finish();
    if (d_word) {
        d_word->finish();
    }
    draw_out();
}

void Packetiser::demap(const std::vector<Sample>& symbols)
{
    std::vector<std::uint8_t> bits(symbols.size() * d_demapper.bits_per_symbol());
    d_demapper.process(symbols.data(), symbols.size(), bits.data());
    d_bits.insert(d_bits.end(), bits.begin(), bits.end());
}

void Packetiser::draw_out()
{
    while (d_word && d_word->next(d_segment)) {
        demap(d_segment.samples);
    }
    const auto place_of = [this](std::int64_t symbol) {
        return symbol * d_demapper.bits_per_symbol() - d_first_bit;
    };
    const auto held = static_cast<std::int64_t>(d_bits.size());
    for (std::deque<LockRecord>& ended = d_locks.ended(); !ended.empty(); ended.pop_front()) {
        const LockRecord& lock = ended.front();
        const std::int64_t end = place_of(lock.first_symbol + lock.symbols);
        if (end > held) {
            break;
        }
        d_packets.push_back(
            { lock, { d_bits.begin() + place_of(lock.first_symbol), d_bits.begin() + end } });
    }
    const std::int64_t done = std::min(place_of(d_locks.first_needed()), held);
    d_bits.erase(d_bits.begin(), d_bits.begin() + done);
    d_first_bit += done;
}

} // namespace gr::costasqpsk::dsp
