// The loop blocks: ports, tags and messages around one dsp::CarrierLoop.
#include "large_buffers.h"
#include "loop_controls.h"
#include "loop_tags.h"
#include "tag_keys.h"

#include <gnuradio/costasqpsk/classical_loop_cc.h>
#include <gnuradio/costasqpsk/costas_loop_cc.h>
#include <gnuradio/costasqpsk/folding_loop_cc.h>
#include <gnuradio/costasqpsk/fourth_power_loop_cc.h>
#include <gnuradio/io_signature.h>

namespace gr::costasqpsk {
namespace {

// With default buffers, waking threads takes longer than the loop's own work.
constexpr int buffer_items = 32768;

template <class Block>
class loop_cc_impl final : public loop_controls<Block>
{
    using loop_controls<Block>::d_loop;
    using loop_controls<Block>::guarded;

public:
    loop_cc_impl(const std::string& name, const dsp::LoopSettings& settings)
        : gr::sync_block(
              name,
              gr::io_signature::make(1, 1, sizeof(gr_complex)),
              gr::io_signature::makev(
                  1, 4, { sizeof(gr_complex), sizeof(float), sizeof(float), sizeof(float) })),
          loop_controls<Block>(settings)
    {
        d_loop->set_listener(
            [this](const dsp::CarrierLoop&, bool lock_changed) { report(lock_changed); });
        if (settings.detector.as_stock()) {
            const pmt::pmt_t port = pmt::intern("noise");
            this->message_port_register_in(port);
            this->set_msg_handler(port, [this](const pmt::pmt_t& message) {
                guarded([&] { d_steering.apply_noise(message, *d_loop, *this->d_logger); });
            });
        }
    }

    double get_freq_shift() const override
    {
        return guarded([&] { return d_steering.freq_shift(); });
    }

    bool check_topology(int /*inputs*/, int outputs) override
    {
        ask_for_large_buffers(*this, outputs, buffer_items);
        return true;
    }

    bool start() override
    {
        accept_any_count(*this);
        return true;
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const std::uint64_t start = this->nitems_read(0);
        this->get_tags_in_range(d_tags, 0, start, start + count); // in order of offset

        const std::scoped_lock lock(this->d_mutex);
        // A restarted flowgraph counts its items from zero again, and the loop does not.
        d_stream_offset = start - d_loop->samples();
        std::size_t done = 0;
        const auto run_to = [&](std::size_t end) {
            const auto trace = [&](std::size_t port) {
                return port < outputs.size() ? static_cast<float*>(outputs[port]) + done : nullptr;
            };
            d_loop->process(static_cast<const gr_complex*>(inputs[0]) + done,
                            static_cast<gr_complex*>(outputs[0]) + done,
                            end - done,
                            { trace(1), trace(2), trace(3) });
            done = end;
        };
        for (const gr::tag_t& tag : d_tags) {
            run_to(tag.offset - start);
            d_steering.apply(tag, *d_loop, *this->d_logger);
        }
        run_to(count);
        return count;
    }

private:
    void report(bool lock_changed)
    {
        const std::uint64_t offset = d_loop->samples() + d_stream_offset;
        if (lock_changed) {
            this->add_item_tag(0,
                               offset,
                               tag_keys::get().lock,
                               pmt::from_bool(d_loop->locked()),
                               this->alias_pmt());
        }
        this->publish({ d_loop->locked(),
                        offset,
                        d_loop->slips(),
                        d_loop->costas().frequency(),
                        d_steering.freq_shift(),
                        d_loop->esn0_db(),
                        d_loop->loop_bw() });
    }

    loop_tags d_steering;
    std::vector<gr::tag_t> d_tags;
    std::uint64_t d_stream_offset = 0;
};

template <class Block>
typename Block::sptr make_loop(const std::string& name,
                               const std::string& loop,
                               std::optional<double> loop_bw,
                               double damping,
                               double max_freq,
                               const std::optional<std::string>& level,
                               bool acquire,
                               const std::string& modulation)
{
    return gnuradio::make_block_sptr<loop_cc_impl<Block>>(
        name,
        dsp::LoopSettings{
            dsp::choose_detector(loop, level, modulation), loop_bw, damping, max_freq, acquire });
}

} // namespace

costas_loop_cc::sptr costas_loop_cc::make(std::optional<double> loop_bw, int order, bool use_snr)
{
    return gnuradio::make_block_sptr<loop_cc_impl<costas_loop_cc>>(
        "costas_loop_cc", dsp::LoopSettings::as_stock(loop_bw, order, use_snr));
}

classical_loop_cc::sptr classical_loop_cc::make(std::optional<double> loop_bw,
                                                double damping,
                                                double max_freq,
                                                const std::optional<std::string>& level,
                                                bool acquire,
                                                const std::string& modulation)
{
    return make_loop<classical_loop_cc>(
        "classical_loop_cc", "classical", loop_bw, damping, max_freq, level, acquire, modulation);
}

fourth_power_loop_cc::sptr fourth_power_loop_cc::make(std::optional<double> loop_bw,
                                                      double damping,
                                                      double max_freq,
                                                      const std::optional<std::string>& level,
                                                      bool acquire,
                                                      const std::string& modulation)
{
    return make_loop<fourth_power_loop_cc>("fourth_power_loop_cc",
                                           "fourth-power",
                                           loop_bw,
                                           damping,
                                           max_freq,
                                           level,
                                           acquire,
                                           modulation);
}

folding_loop_cc::sptr folding_loop_cc::make(std::optional<double> loop_bw,
                                            double damping,
                                            double max_freq,
                                            const std::optional<std::string>& level,
                                            bool acquire,
                                            const std::string& modulation)
{
    return make_loop<folding_loop_cc>(
        "folding_loop_cc", "folding", loop_bw, damping, max_freq, level, acquire, modulation);
}

} // namespace gr::costasqpsk
