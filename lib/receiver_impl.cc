// The public receiver: the block that finds the symbols, then the sync word, then the bits.
#include "demapper_block.h"
#include "receiver_block.h"

#include <gnuradio/costasqpsk/receiver.h>
#include <gnuradio/costasqpsk/sync_word_cc.h>

namespace gr::costasqpsk {
namespace {

gr::io_signature::sptr outputs_of(const receiver_settings& settings)
{
    return settings.bits
               ? gr::io_signature::makev(2, 2, { sizeof(gr_complex), sizeof(std::uint8_t) })
               : gr::io_signature::make(1, 1, sizeof(gr_complex));
}

class receiver_impl final : public receiver
{
public:
    receiver_impl(const receiver_settings& settings, const receiver_config& config)
        : gr::hier_block2(
              "receiver", gr::io_signature::make(1, 1, sizeof(gr_complex)), outputs_of(settings)),
          d_loop(make_receiver_block(config)),
          d_controls(dynamic_cast<receiver_controls&>(*d_loop))
    {
        connect(self(), 0, d_loop, 0);
        gr::basic_block_sptr symbols = d_loop;
        if (config.bits.word) {
            symbols = sync_word_cc::make(*config.bits.word, {}, false, settings.modulation);
            connect(d_loop, 0, symbols, 0);
        }
        connect(symbols, 0, self(), 0);
        if (settings.bits) {
            const auto demapper = gnuradio::make_block_sptr<demapper_block>(config.bits.demapper);
            connect(symbols, 0, demapper, 0);
            connect(demapper, 0, self(), 1);
        }
        for (const char* port : { "status", "trace", "packets" }) {
            message_port_register_hier_out(pmt::intern(port));
            msg_connect(d_loop, port, self(), port);
        }
    }

    bool locked() const override { return d_loop->locked(); }
    double esn0_db() const override { return d_loop->esn0_db(); }
    double carrier_offset_hz() const override { return d_controls.carrier_offset_hz(); }
    std::shared_ptr<loop_cc> loop() const override { return d_loop; }

private:
    const std::shared_ptr<loop_cc> d_loop;
    receiver_controls& d_controls; // of the same block
};

} // namespace

receiver::sptr receiver::make(const receiver_settings& settings)
{
    return gnuradio::make_block_sptr<receiver_impl>(settings, config_of(settings));
}

} // namespace gr::costasqpsk
