#include "receiver_block.h"

#include "dsp/receiver/chain.h"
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

bool differ_only_in_offset(const receiver_config& a, const receiver_config& b)
{
    const auto others = [](const receiver_config& config) {
        const dsp::SignalDescription& signal = config.signal;
        return std::tie(config.sample_rate,
                        config.symbol_rate,
                        config.loop_only,
                        signal.modulation,
                        signal.max_offset,
                        signal.named);
    };
    return others(a) == others(b);
}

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
        const std::scoped_lock lock(d_change_mutex);
        d_in_flowgraph = true;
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
        d_lead = greatest_lead(*this);
        d_first_ratio = d_config.signal.samples_per_symbol;
        const double max_delay = fitting_delay();
        this->guarded([&] { d_receiver->set_max_delay(max_delay); });
        // A rewiring empties the buffers, in which the last such tag may have been on its way.
        if (d_modulation_place && *d_modulation_place <= this->output_begin()) {
            tag_modulation(this->output_begin());
        }
        return true;
    }

    void set_frequency(double frequency) override
    {
        const double clamped = this->guarded([&] {
            this->d_loop->set_frequency(frequency);
            const double taken = this->costas().frequency();
            if (d_config.loop_only) {
                d_hint = d_config.signal.hint + taken / radians_per_cycle(d_config);
                d_receiver->set_hint(d_hint);
            }
            return taken;
        });
        d_status.hold_frequency(clamped);
    }

    void change(const receiver_config& config) override
    {
        const std::scoped_lock lock(d_change_mutex);
        if (d_in_flowgraph) {
            d_wanted = config;
        } else {
            adopt(config);
            renew_stage();
        }
    }

    // These describe the symbols that have gone out, and the loop itself is ahead of those.
    bool locked() const override { return d_status.get().locked; }
    double esn0_db() const override { return d_status.get().esn0_db; }
    double get_frequency() const override { return d_status.get().frequency; }
    double get_freq_shift() const override { return d_status.get().freq_shift; }
    double get_loop_bandwidth() const override
    {
        return this->guarded([&] { return this->d_loop->fixed_bw(); })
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
                std::make_unique<dsp::RetunableReceiver>(signal, d_config.max_delay, *this->d_loop);
            d_receiver->set_hint(d_hint);
        });
        d_tags = receiver_tags(d_config.symbol_rate, *signal.modulation);
        d_modulation_place = d_modulation_place ? std::optional(0) : std::nullopt;
        d_packetiser.reset();
        d_pdus = new_pdus();
        d_status.update(d_receiver->delivery().status, d_config);
    }

    receiver_pdus new_pdus() const { return { d_config.sample_rate, d_config.symbol_rate }; }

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

    //! At a lower symbol rate, a buffer of samples holds fewer symbols.
    double fitting_delay()
    {
        const double share = std::min(1.0, d_first_ratio / d_config.signal.samples_per_symbol);
        return delay_that_fits(d_config, d_lead * share, *this->d_logger);
    }

    //! A change waits until all the symbols from before it are out, so none is misread.
    bool next_segment(dsp::Segment& segment) override
    {
        if (deliver(segment)) {
            return true;
        }
        if (!d_coming && !d_receiver->finished()) {
            take_change();
            if (d_coming && deliver(segment)) {
                return true;
            }
        }
        if (d_coming) {
            begin(*d_coming);
            d_coming.reset();
        }
        return false;
    }

    void take_change()
    {
        std::unique_lock changes(d_change_mutex);
        std::optional<receiver_config> wanted = std::exchange(d_wanted, std::nullopt);
        changes.unlock();
        if (!wanted) {
            return;
        }
        const std::scoped_lock lock(this->d_mutex);
        const double hint = wanted->signal.hint + (d_hint - d_config.signal.hint);
        if (differ_only_in_offset(*wanted, d_config) &&
            (wanted->signal.hint == d_config.signal.hint || d_receiver->can_follow(hint))) {
            d_config.signal.hint = wanted->signal.hint;
            d_receiver->set_hint(d_hint = hint);
        } else {
            d_receiver->draw_out();
            d_coming = std::move(wanted);
        }
    }

    void begin(const receiver_config& config)
    {
        if (d_packetiser) {
            d_packetiser->finish();
            publish_packets(*d_packetiser);
            d_packetiser.emplace(config.bits.packetiser());
        }
        const bool new_rate = config.symbol_rate != d_config.symbol_rate;
        const bool new_modulation = config.signal.modulation != d_config.signal.modulation;
        const auto old_loop = adopt(config); // the old receiver refers to it
        const double max_delay = fitting_delay();
        this->guarded([&] { d_receiver->begin(config.signal, max_delay, *this->d_loop); });
        d_pdus.set_rates(config.sample_rate, config.symbol_rate, this->input_end());
        d_status.update(d_receiver->delivery().status, d_config);
        if (new_rate) {
            this->tag_output(d_tags.of_rate(this->output_end()));
        }
        if (new_modulation) {
            tag_modulation(this->output_end());
        }
        add_tags(d_tags.of_front_end(d_receiver->delivery().status));
    }

    //! Returns the loop that it has replaced, if any.
    std::unique_ptr<dsp::CarrierLoop> adopt(const receiver_config& config)
    {
        const std::scoped_lock lock(this->d_mutex);
        std::unique_ptr<dsp::CarrierLoop> old_loop;
        if (config.signal.modulation != d_config.signal.modulation) {
            old_loop = std::exchange(this->d_loop,
                                     dsp::changed_loop(*this->d_loop, d_config.loop, config.loop));
            d_modulation_place = 0;
        }
        d_config = config;
        d_hint = config.signal.hint;
        d_tags.change(config.symbol_rate, *config.signal.modulation);
        d_status.hold_frequency(std::nullopt);
        this->set_relative_rate(1 / config.signal.samples_per_symbol);
        return old_loop;
    }

    void tag_modulation(std::uint64_t place)
    {
        d_modulation_place = place;
        this->tag_output(d_tags.of_modulation(place));
    }

    bool deliver(dsp::Segment& segment)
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

    receiver_config d_config; // of the symbols that are being given
    const pmt::pmt_t d_trace_port = pmt::intern("trace");
    const pmt::pmt_t d_packet_port = pmt::intern("packets");
    double d_hint;
    receiver_tags d_tags;
    receiver_pdus d_pdus;
    std::optional<dsp::Packetiser> d_packetiser; // while the port is connected
    std::unique_ptr<dsp::RetunableReceiver> d_receiver;
    receiver_status d_status;
    // As the flowgraph started: its greatest_lead, and the samples for each symbol.
    double d_lead = INFINITY;
    double d_first_ratio = 1;

    std::mutex d_change_mutex; // for the next two, so that a setter need not wait for the work
    bool d_in_flowgraph = false;
    std::optional<receiver_config> d_wanted;
    std::optional<receiver_config> d_coming; // once the symbols that are drawn out have gone
    std::optional<std::uint64_t> d_modulation_place; // of the last change of it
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
