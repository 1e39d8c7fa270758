// The ports, tags and status messages that receiver and auto_receiver have in common.
#pragma once

#include "holding_block.h"
#include "receiver_messages.h"

namespace gr::costasqpsk {

inline const pmt::pmt_t trace_port = pmt::mp("trace"), packet_port = pmt::mp("packets"),
                        frame_port = pmt::mp("frames"), soft_frame_port = pmt::mp("soft_frames");
inline const std::vector receiver_ports{
    status_port, trace_port, packet_port, frame_port, soft_frame_port
};

// With a smaller input buffer, waking threads takes longer than the receiver's own work.
constexpr double least_buffer = dsp::policy(1 << 17); // samples

//! Symbols, then bits and soft bits if they are wanted.
inline gr::io_signature::sptr stream_outputs(bool bits, bool soft, bool optional)
{
    std::vector<int> sizes{ sizeof(gr_complex) };
    sizes.insert(sizes.end(), bits, sizeof(std::uint8_t));
    sizes.insert(sizes.end(), soft, sizeof(float));
    const int count = static_cast<int>(sizes.size());
    return gr::io_signature::makev(optional ? 0 : count, count, sizes);
}

//! The samples from one regular status message to the next.
inline std::size_t status_interval(double sample_rate)
{
    constexpr double seconds = dsp::policy(0.25);
    constexpr double fewest = dsp::policy(4096.0), most = dsp::policy(1e9); // samples
    return static_cast<std::size_t>(std::clamp(seconds * sample_rate, fewest, most));
}

struct signal_kind {
    const dsp::Modulation* modulation = nullptr; // null until it has been identified
    double symbol_rate = 0;                      // Hz
};

template <class Block>
class receiving_block : public holding_block<Block>
{
protected:
    receiving_block()
    {
        for (const auto& port : receiver_ports) {
            this->message_port_register_out(port);
        }
    }

    //! Gives a chain's symbols and bits, with the tags and the status messages of its reports and
    //! sync words. `origin` is the place of the chain's first symbol.
    void give_symbols(const dsp::Chain::Output& output, signal_kind signal, std::uint64_t origin)
    {
        this->give(output.symbols.data(), output.symbols.size(), output.bits, output.soft);
        for (const auto& [status, lock_changed, ending] : output.reports) {
            // No symbol follows a lock that a flush has ended, so its last one carries the end.
            const auto place = std::min(origin + status.symbol, this->next_place() - 1);
            if (lock_changed) {
                this->add_tag(place, keys::lock, pmt::from_bool(status.locked));
                d_reported_lock = status.locked;
                d_reason = ending != nullptr ? ending : d_reason;
                d_why.clear();
            }
            if (lock_changed && status.locked) {
                this->add_tag(
                    place, keys::carrier_offset_hz, pmt::mp(status.frequency * signal.symbol_rate));
                this->add_tag(place, keys::esn0_db, pmt::mp(status.esn0_db));
            }
            publish(*this, status_at(this->offset_of(place), status, signal));
        }
        for (const auto& [place, errors] : output.words) {
            this->add_tag(origin + place, keys::sync_word, pmt::mp(errors));
        }
    }

    //! For a message that is sent because it is time for one. It describes the newest symbol.
    loop_status status_now(const dsp::ReceiverStatus& status, signal_kind signal)
    {
        const std::uint64_t count = this->offset_of(this->next_place());
        return status_at(count - (count > 0), status, signal);
    }

    loop_status
    status_at(std::uint64_t offset, const dsp::ReceiverStatus& status, signal_kind signal)
    {
        // The message counts in the loop's samples, of which a staggered symbol has two.
        const int samples = signal.modulation ? signal.modulation->samples_per_symbol : 1;
        const double radians = 2 * dsp::pi / samples;
        loop_status message{ status.locked,          offset * samples,
                             status.slips,           (status.frequency - status.mixer) * radians,
                             status.mixer * radians, status.esn0_db,
                             status.loop_bw };
        message.reason = d_reason;
        message.why = d_why;
        if (signal.modulation) {
            message.modulation = signal.modulation->name;
            message.offset_hz = status.frequency * signal.symbol_rate;
            message.symbol_rate = signal.symbol_rate;
        }
        return message;
    }

    bool d_reported_lock = false;
    // Why there is no lock: the name of a check, and a sentence if more is known.
    std::string d_reason;
    std::string d_why;
};

} // namespace gr::costasqpsk
