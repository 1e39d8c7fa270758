#include "receiver_block.h"

#include "dsp/receiver/retunable_receiver.h"
#include "large_buffers.h"
#include "loop_controls.h"
#include "receiver_delay.h"
#include "receiver_pdus.h"
#include "receiver_status.h"
#include "receiver_tags.h"
#include "rejoining_branches.h"
#include "stage_block.h"

#include <gnuradio/costasqpsk/classical_loop_cc.h>
#include <gnuradio/costasqpsk/folding_loop_cc.h>
#include <gnuradio/costasqpsk/fourth_power_loop_cc.h>
#include <gnuradio/io_signature.h>

namespace gr::costasqpsk {
namespace {

template <class Block>
class receiver_block final : public stage_block<loop_controls<Block>, dsp::RetunableReceiver>,
                             public receiver_controls
{
    using Base = stage_block<loop_controls<Block>, dsp::RetunableReceiver>;

public:
    receiver_block(const receiver_config& config, const dsp::LoopSettings& loop)
        : gr::sync_block("receiver",
                         gr::io_signature::make(1, 1, sizeof(gr_complex)),
                         gr::io_signature::make(1, 1, sizeof(gr_complex))),
          Base(loop),
          d_config(config),
          d_hint(config.signal.hint),
          d_tags(config.symbol_rate, *config.signal.modulation),
          d_pdus(new_pdus())
    {
        this->message_port_register_out(d_trace_port);
        this->message_port_register_out(d_packet_port);
        this->set_fixed_rate(false);
        this->set_relative_rate(1 / config.signal.samples_per_symbol);
        renew_stage();
    }

    bool check_topology(int /*inputs*/, int outputs) override
    {
        ask_for_large_buffers(*this, outputs, std::lround(wanted_buffer(d_config)));
        return true;
    }

    bool start() override
    {
        accept_any_count(*this);
        Base::start();
        d_receiver->trace().set_wanted(is_connected(d_trace_port));
        if (!is_connected(d_packet_port)) {
            d_packetiser.reset();
        } else if (!d_packetiser) {
            d_packetiser.emplace(d_config.bits.packetiser());
        }
        const double max_delay = delay_that_fits(d_config, greatest_lead(*this), *this->d_logger);
        this->guarded([&] { d_receiver->set_max_delay(max_delay); });
        return true;
    }

    void set_frequency(double frequency) override
    {
        const double clamped = this->guarded([&] {
            this->d_loop.set_frequency(frequency);
            const double taken = this->costas().frequency();
            if (d_config.loop_only) {
                d_hint = d_config.signal.hint + taken / radians_per_cycle(d_config);
                d_receiver->set_hint(d_hint);
            }
            return taken;
        });
        d_status.hold_frequency(clamped);
    }

    // These describe the symbols that have gone out, and the loop itself is ahead of those.
    bool locked() const override { return d_status.get().locked; }
    double esn0_db() const override { return d_status.get().esn0_db; }
    double get_frequency() const override { return d_status.get().frequency; }
    double get_freq_shift() const override { return d_status.get().freq_shift; }
    double get_loop_bandwidth() const override
    {
        return this->guarded([&] { return this->d_loop.fixed_bw(); })
            .value_or(d_status.get().loop_bw);
    }

    double carrier_offset_hz() const override { return d_status.carrier_offset_hz(); }

    //! general_work takes its place.
    int work(int, gr_vector_const_void_star&, gr_vector_void_star&) override { return 0; }

private:
    dsp::RetunableReceiver& stage() override { return *d_receiver; }

    void renew_stage() override
    {
        const dsp::SignalDescription& signal = d_config.signal;
        this->guarded([&] {
            d_receiver =
                std::make_unique<dsp::RetunableReceiver>(signal, d_config.max_delay, this->d_loop);
            d_receiver->set_hint(d_hint);
        });
        d_tags = receiver_tags(d_config.symbol_rate, *signal.modulation);
        d_packetiser.reset();
        d_pdus = new_pdus();
        d_status.update(d_receiver->delivery().status, d_config);
    }

    receiver_pdus new_pdus() const
    {
        return { d_config.symbol_rate * d_config.signal.samples_per_symbol, d_config.symbol_rate };
    }

    bool is_connected(const pmt::pmt_t& port)
    {
        return !pmt::is_null(this->message_subscribers(port));
    }

    void publish_packets(dsp::Packetiser& packetiser)
    {
        for (const dsp::Packet& packet : packetiser.take()) {
            this->message_port_pub(d_packet_port, d_pdus.of(packet));
        }
    }

    bool next_segment(dsp::Segment& segment) override
    {
        const dsp::ReceiverStatus before = d_receiver->delivery().status;
        const bool made = this->guarded([&] { return d_receiver->next(segment); });
        for (const dsp::TraceRecord& record : d_receiver->trace().take()) {
            this->message_port_pub(d_trace_port, d_pdus.of(record));
        }
        if (!made) {
            return false;
        }
        const dsp::Delivery& delivery = d_receiver->delivery();
        const auto& reports = delivery.reports;
        if (before.symbol == 0 && (reports.empty() || reports.front().status.symbol > 0)) {
            add_tags(d_tags.of_front_end(before));
        }
        for (const dsp::Delivery::Report& one : reports) {
            add_tags(d_tags.of_front_end(one.status));
            report(one);
        }
        if (d_packetiser) {
            d_packetiser->add(delivery, segment);
            publish_packets(*d_packetiser);
        }
        d_status.update(delivery.status, d_config);
        return true;
    }

    //! The getters and timing_lock go on describing the signal as it ended.
    void on_output_end() override
    {
        if (const dsp::ReceiverStatus& last = d_receiver->delivery().status; last.locked) {
            report(dsp::Delivery::closing(last, "end_of_input"));
        }
        if (d_packetiser) {
            d_packetiser->finish();
            publish_packets(*d_packetiser);
        }
    }

    bool pass_tag(gr::tag_t& tag) override
    {
        if (const double step = d_tags.retune(tag, *this->d_logger); step != 0) {
            this->guarded([&] { d_receiver->retune(step); });
        }
        d_pdus.note(tag);
        return d_tags.translate(tag);
    }

    void report(const dsp::Delivery::Report& one)
    {
        if (one.lock_changed) {
            add_tags(d_tags.of_lock(one.status));
        }
        this->publish(as_loops(one.status, d_config, this->stream_offset(one.status.symbol)));
    }

    void add_tags(const std::vector<gr::tag_t>& tags)
    {
        for (const gr::tag_t& tag : tags) {
            this->tag_output(tag);
        }
    }

    const receiver_config d_config;
    const pmt::pmt_t d_trace_port = pmt::intern("trace");
    const pmt::pmt_t d_packet_port = pmt::intern("packets");
    double d_hint;
    receiver_tags d_tags;
    receiver_pdus d_pdus;
    std::optional<dsp::Packetiser> d_packetiser; // while the port is connected
    std::unique_ptr<dsp::RetunableReceiver> d_receiver;
    receiver_status d_status;
};

} // namespace

std::shared_ptr<loop_cc> make_receiver_block(const receiver_config& config)
{
    const dsp::LoopSettings& loop = config.loop;
    if (loop.detector.kind == dsp::DetectorKind::classical) {
        return gnuradio::make_block_sptr<receiver_block<classical_loop_cc>>(config, loop);
    }
    if (loop.detector.kind == dsp::DetectorKind::fourth_power) {
        return gnuradio::make_block_sptr<receiver_block<fourth_power_loop_cc>>(config, loop);
    }
    return gnuradio::make_block_sptr<receiver_block<folding_loop_cc>>(config, loop);
}

} // namespace gr::costasqpsk
