// The public receiver: the block that finds the symbols, then the sync word, then the bits.
#include "decoding_blocks.h"
#include "receiver_block.h"

#include <gnuradio/costasqpsk/receiver.h>

#include <mutex>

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
          d_controls(dynamic_cast<receiver_controls&>(*d_loop)),
          d_settings(settings)
    {
        connect(self(), 0, d_loop, 0);
        gr::basic_block_sptr symbols = d_loop;
        if (settings.sync_word) {
            symbols = make_sync_word_block(settings);
            connect(d_loop, 0, symbols, 0);
        }
        connect(symbols, 0, self(), 0);
        if (settings.bits) {
            const auto demapper = make_demapper_block(settings);
            connect(symbols, 0, demapper, 0);
            connect(demapper, 0, self(), 1);
        }
        for (const char* port : { "status", "trace", "packets" }) {
            message_port_register_hier_out(pmt::intern(port));
            msg_connect(d_loop, port, self(), port);
        }
    }

    void set_offset(double offset) override
    {
        change([&](receiver_settings& settings) { settings.offset = offset; });
    }
    void set_max_offset(std::optional<double> max_offset) override
    {
        change([&](receiver_settings& settings) { settings.max_offset = max_offset; });
    }
    void set_symbol_rate(double symbol_rate) override
    {
        change([&](receiver_settings& settings) { settings.symbol_rate = symbol_rate; });
    }
    void set_modulation(const std::string& modulation) override
    {
        change([&](receiver_settings& settings) { settings.modulation = modulation; });
    }

    bool try_change(double sample_rate,
                    double symbol_rate,
                    const std::string& modulation,
                    double offset,
                    std::optional<double> max_offset) override
    {
        try {
            change([&](receiver_settings& settings) {
                settings.sample_rate = sample_rate;
                settings.symbol_rate = symbol_rate;
                settings.modulation = modulation;
                settings.offset = offset;
                settings.max_offset = max_offset;
            });
            return true;
        } catch (const std::invalid_argument& refusal) {
            d_logger->error("{}. The receiver goes on as it was", refusal.what());
            return false;
        }
    }

    bool locked() const override { return d_loop->locked(); }
    double esn0_db() const override { return d_loop->esn0_db(); }
    double carrier_offset_hz() const override { return d_controls.carrier_offset_hz(); }
    std::shared_ptr<loop_cc> loop() const override { return d_loop; }

private:
    template <class Edit>
    void change(Edit edit)
    {
        const std::scoped_lock lock(d_mutex);
        receiver_settings settings = d_settings;
        edit(settings);
        d_controls.change(config_of(settings));
        d_settings = std::move(settings);
    }

    const std::shared_ptr<loop_cc> d_loop;
    receiver_controls& d_controls; // of the same block
    std::mutex d_mutex;
    receiver_settings d_settings;
};

} // namespace

receiver::sptr receiver::make(const receiver_settings& settings)
{
    return gnuradio::make_block_sptr<receiver_impl>(settings, config_of(settings));
}

} // namespace gr::costasqpsk
