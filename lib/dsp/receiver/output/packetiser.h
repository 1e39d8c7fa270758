#pragma once

#include "demapper.h"
#include "lock_log.h"
#include "sync_word.h"

#include <utility>

namespace gr::costasqpsk::dsp {

struct Packet {
    LockRecord lock;
    std::vector<std::uint8_t> bits; // one in each byte
};

//! Gathers the bits of each lock, as the sync word and the demapper give them.
class Packetiser
{
public:
    //! GNU Radio's PDU to Tagged Stream fails from 32,768 bytes on. This is the most below that
    //! which is whole bytes, and whole symbols of each modulation.
    static constexpr int most_bits = derived(32'760);

    Packetiser(const Modulation& modulation,
               const std::optional<std::string>& word,
               Demapper demapper);

    void add(const Delivery& delivery, const Segment& segment);
    void finish();
    std::vector<Packet> take() { return std::exchange(d_packets, {}); }

private:
    void draw_out();
    void demap(const std::vector<Sample>& symbols);

    LockLog d_locks;
    std::unique_ptr<WordStage> d_word;
    Demapper d_demapper;
    Segment d_segment;
    std::deque<std::uint8_t> d_bits;
    std::int64_t d_first_bit = 0;         // of those
    std::optional<std::int64_t> d_origin; // the first symbol that it saw, as of a rewired flowgraph
    std::vector<Packet> d_packets;
};

} // namespace gr::costasqpsk::dsp
