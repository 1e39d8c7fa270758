// The receiver block: ports, tags and messages around the dsp::Chain that rx runs too.
#include "dsp/receiver/rate_finder.h"
#include "receiver_config.h"
#include "receiving_block.h"

#include <gnuradio/costasqpsk/receiver.h>

#include <spdlog/fmt/fmt.h>

#include <mutex>

namespace gr::costasqpsk {
namespace {

// The delay may use this much of what a rejoining branch can hold. The rest is for what the
// blocks on the way keep back themselves, and for two symbol clocks to drift apart.
constexpr double usable_share = dsp::policy(0.75);
// A shortened delay is a multiple of this many symbols, so that a rate that has drifted gives the
// same bound.
constexpr double delay_step = dsp::policy(256.0);

//! The symbols that a branch beside the receiver must be able to hold.
double room_for_delay(const receiver_config& config)
{
    return (config.max_delay + delay_step) / usable_share;
}

//! The setters and getters run in other threads, and never wait for the signal processing. A
//! setter checks its value, stores it and wakes the block's thread, which adopts it between two
//! batches. That thread leaves a copy of its status for the getters.
class receiver_impl final : public receiving_block<receiver>
{
public:
    explicit receiver_impl(const receiver_settings& settings)
        : gr::block("receiver",
                    gr::io_signature::make(1, 1, sizeof(gr_complex)),
                    stream_outputs(settings.bits, settings.soft, false)),
          d_settings(settings),
          d_config(config_of(settings)),
          d_chain(std::make_unique<dsp::Chain>(
              d_config)), // these two plan their FFTs, before any thread runs
          d_rate_finder(d_config)
    {
    }

    void set_offset(double offset) override { set(&receiver_settings::offset, offset); }
    void set_max_offset(std::optional<double> max_offset) override
    {
        set(&receiver_settings::max_offset, max_offset);
    }
    void set_symbol_rate(double symbol_rate) override
    {
        set(&receiver_settings::symbol_rate, symbol_rate);
    }
    void set_modulation(const std::string& modulation) override
    {
        set(&receiver_settings::modulation, modulation);
    }
    void set_loop_bandwidth(std::optional<double> loop_bw) override
    {
        set(&receiver_settings::loop_bw, loop_bw);
    }

    bool try_change(double sample_rate,
                    double symbol_rate,
                    const std::string& modulation,
                    double offset,
                    std::optional<double> max_offset) override
    {
        try {
            edit([&](receiver_settings& settings) {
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

    void flush() override
    {
        d_flush_wanted = true;
        request();
    }

    bool locked() const override { return readings().locked; }
    double esn0_db() const override { return readings().esn0_db; }
    double carrier_offset_hz() const override { return readings().frequency; }
    double get_loop_bandwidth() const override
    {
        const std::scoped_lock lock(d_mutex);
        return d_settings.loop_bw.value_or(d_status ? d_status->loop_bw : 0);
    }

    //! The input's buffer holds the whole delay, so that another reader of it can wait that long.
    bool check_topology(int /*inputs*/, int outputs) override
    {
        const receiver_config config = wanted_config();
        const double ratio = config.signal.samples_per_symbol;
        set_relative_rate(1 / ratio);
        ask_for_large_buffers(
            *this, outputs, std::lround(std::max(room_for_delay(config), least_buffer / ratio)));
        return true;
    }

    bool start() override
    {
        if (!detail()) {
            return true;
        }
        set_output_multiple(1); // see ask_for_large_buffers
        d_lead = greatest_lead(*this);
        d_lead_samples = d_lead / relative_rate();
        request(); // a rewiring may call for another delay
        holding_block::start();
        d_chain->trace().set_wanted(is_connected(*this, trace_port));
        const std::scoped_lock lock(d_mutex);
        d_chain->want({ d_settings.bits,
                        d_settings.soft,
                        is_connected(*this, packet_port),
                        is_connected(*this, frame_port),
                        is_connected(*this, soft_frame_port) });
        return true;
    }

private:
    template <class Edit>
    void edit(Edit apply)
    {
        const std::scoped_lock lock(d_mutex);
        receiver_settings settings = d_settings;
        apply(settings);
        check(settings);
        d_settings = std::move(settings);
        request();
    }

    template <class Field, class Value>
    void set(Field field, const Value& value)
    {
        edit([&](receiver_settings& settings) { settings.*field = value; });
    }

    //! The status, with its frequency in Hz.
    dsp::ReceiverStatus readings() const
    {
        const std::scoped_lock lock(d_mutex);
        return d_status.value_or(dsp::ReceiverStatus{ 0, false, d_settings.offset });
    }

    receiver_config wanted_config() const
    {
        const std::scoped_lock lock(d_mutex);
        return config_of(d_settings);
    }

    //! The settings as they are now, with a delay that cannot stall the flowgraph.
    receiver_config fitted_config()
    {
        receiver_config config = wanted_config();
        const double ratio = config.signal.samples_per_symbol;
        const double lead = std::min(d_lead, d_lead_samples / ratio);
        const double fitting = std::floor(usable_share * lead / delay_step) * delay_step;
        if (fitting < config.max_delay) {
            const double least = dsp::Receiver::least_delay(ratio, config.signal.rolloff);
            if (std::max(fitting, least) != d_config.max_delay) {
                d_logger->warn(
                    "a branch that joins this receiver's output can wait for only {:.0f} symbols, "
                    "so {}. Start that branch at the receiver's input, or give a block on it a "
                    "min_output_buffer that holds {:.0f} symbols",
                    lead,
                    fitting < least ? "the flowgraph may stall"
                                    : "the weakest signals may be missed",
                    room_for_delay(config));
            }
            config.max_delay = std::max(fitting, least);
        }
        return config;
    }

    void renew() override
    {
        d_config = fitted_config();
        d_chain = std::make_unique<dsp::Chain>(d_config);
        d_rate_finder.emplace(d_config);
        d_messages = {};
        d_messages.set_rates(d_config, 0);
        d_waiting_tags.clear();
        d_until_status = 0;
        d_reported_lock = false;
        d_why.clear();
    }

    void serve_request() override
    {
        // A flush takes more input, so it must not come between a change and its turn.
        if (std::exchange(d_change_waits, false)) {
            request();
        } else if (d_flush_wanted.exchange(false)) {
            take_all();
            flush_for(dsp::Chain::on_request);
        }
        const receiver_config config = fitted_config();
        const bool new_rate = config.symbol_rate != d_config.symbol_rate;
        if (new_rate || !d_chain->adjust(config)) {
            flush_for("retune");
            if (ready() > 0) {
                d_change_waits = true;
                request(); // again, once the symbols of the old settings have gone out
                return;
            }
            d_chain->change(config);
            d_rate_finder.emplace(config);
            d_why.clear();
            d_messages.set_rates(config, d_chain->pushed());
        }
        if (new_rate) {
            add_tag(next_place(), keys::rx_rate, pmt::mp(config.symbol_rate));
        }
        if (config.signal.modulation != d_config.signal.modulation) {
            add_tag(next_place(), keys::modulation, pmt::mp(config.signal.modulation->name));
        }
        d_config = config;
    }

    void note(const gr::tag_t& tag) override
    {
        if (describes_carrier_or_clock(tag)) {
            return;
        }
        if (tag.key == keys::rx_freq) {
            d_chain->retune(d_numbers.retune(tag) / d_config.symbol_rate);
            pass_on();
        }
        d_messages.note(tag, d_chain->pushed());
        d_chain->mark();
        d_waiting_tags.push_back(at_symbol_rate(tag, d_config.symbol_rate));
    }

    void push(const gr_complex* samples, std::size_t count) override
    {
        for (const gr_complex* end = samples + count; samples < end;) {
            if (d_until_status == 0) {
                repeat_status();
                d_until_status = status_interval(d_config.sample_rate);
            }
            const std::size_t part = std::min<std::size_t>(end - samples, d_until_status);
            d_chain->push(samples, part);
            pass_on();
            if (d_rate_finder) {
                tell_of(d_rate_finder->push(samples, part));
            }
            samples += part;
            d_until_status -= part;
        }
    }

    //! The chain's own reports come with its symbols, which it holds back while it searches.
    void repeat_status()
    {
        d_reason = d_chain->trace().commonest_refusal();
        loop_status status = status_now(d_chain->status(), kind());
        // A change of lock is first told with its symbol, which a sync word may still hold.
        if (std::exchange(status.locked, d_reported_lock)) {
            status.reason = "awaiting_words";
            status.why = "It has found the carrier, and is waiting for sync words.";
        }
        publish(*this, status);
    }

    signal_kind kind() const { return { d_config.signal.modulation, d_config.symbol_rate }; }

    void give_all(const char* reason) override
    {
        d_chain->flush(reason);
        pass_on();
        if (d_rate_finder && std::string_view(reason) == dsp::Chain::end_of_input) {
            tell_of(d_rate_finder->finish());
        }
    }

    bool holds_input() const override { return d_chain->holds_input(); }

    void tell_of(const std::optional<dsp::RateFinder::Finding>& other)
    {
        if (other) {
            const double rate = d_config.symbol_rate;
            const std::string seen = fmt::format(
                "{} signal at {:+g} Hz has {:g} Bd. Check the symbol rate and the sample rate",
                d_config.signal.modulation->label,
                other->frequency * rate,
                other->rate * rate);
            d_logger->warn("no lock at a symbol rate of {:g} Bd, but the {}", rate, seen);
            d_why = "The " + seen + ".";
            d_rate_finder.reset();
        }
    }

    //! Turns the chain's output into symbols, bits, tags and messages.
    void pass_on()
    {
        const dsp::Chain::Output& output = d_chain->output();
        give_symbols(output, kind(), 0);
        if (std::any_of(output.reports.begin(), output.reports.end(), [](const auto& report) {
                return report.lock_changed;
            })) {
            d_rate_finder.reset();
        }
        for (const std::int64_t place : output.marks) {
            pass_tag(place, d_waiting_tags.front());
            d_waiting_tags.pop_front();
        }
        for (const dsp::TraceRecord& record : d_chain->trace().take()) {
            message_port_pub(trace_port, d_messages.of(record));
        }
        for (const dsp::Packet& packet : output.packets) {
            message_port_pub(packet_port, d_messages.of(packet));
        }
        for (const dsp::DataFrame& frame : output.frames) {
            const pmt::pmt_t figures = d_messages.figures_of(frame);
            message_port_pub(frame_port, pdu(figures, frame.bytes));
            message_port_pub(soft_frame_port, pdu(figures, frame.soft));
        }
        d_chain->clear_output();

        const std::scoped_lock lock(d_mutex);
        d_status = d_chain->status();
        d_status->frequency *= d_config.symbol_rate;
    }

    mutable std::mutex d_mutex; // for the next two
    receiver_settings d_settings;
    std::optional<dsp::ReceiverStatus> d_status; // empty before any input
    std::atomic<bool> d_flush_wanted = false;

    // The rest belongs to the block's thread.
    bool d_change_waits = false;
    receiver_config d_config; // that the chain has
    std::unique_ptr<dsp::Chain> d_chain;
    std::optional<dsp::RateFinder> d_rate_finder; // until a lock, or until it has found a rate
    receiver_messages d_messages;
    tag_numbers d_numbers{ *d_logger };
    std::deque<gr::tag_t> d_waiting_tags; // of the input, one for each of the chain's marks
    std::size_t d_until_status = 0;       // samples
    // The flowgraph's greatest_lead as it started, in symbols and in samples of the input.
    double d_lead = INFINITY;
    double d_lead_samples = INFINITY;
};

} // namespace

receiver::sptr receiver::make(const receiver_settings& settings)
{
    return gnuradio::make_block_sptr<receiver_impl>(settings);
}

} // namespace gr::costasqpsk
