// The loop blocks: ports, tags and messages around one dsp::CarrierLoop.
#include "dsp/carrier/carrier_loop.h"
#include "status_port.h"
#include "tags.h"
#include "topology.h"

#include <gnuradio/costasqpsk/classical_loop_cc.h>
#include <gnuradio/costasqpsk/costas_loop_cc.h>
#include <gnuradio/costasqpsk/folding_loop_cc.h>
#include <gnuradio/costasqpsk/fourth_power_loop_cc.h>

#include <mutex>

namespace gr::costasqpsk {
namespace {

// With default buffers, waking threads takes longer than the loop's own work.
constexpr int buffer_items = 32768;
// Beyond this angle a float32, which is what most taggers hold, has lost the phase.
constexpr double greatest_angle = 1e5;

template <class Block>
class loop_cc_impl final : public Block
{
    //! Gives access to the loop, and holds its mutex for as long as it lives.
    struct locked_loop {
        std::scoped_lock<std::mutex> lock;
        dsp::CarrierLoop& loop;

        dsp::CarrierLoop* operator->() const { return &loop; }
    };
    locked_loop loop() const { return { std::scoped_lock(d_mutex), d_loop }; }

public:
    loop_cc_impl(const std::string& name, const dsp::LoopSettings& settings)
        : gr::sync_block(name,
                         gr::io_signature::make(1, 1, sizeof(gr_complex)),
                         gr::io_signature::makev(1, 4, { sizeof(gr_complex), sizeof(float) })),
          d_loop(settings)
    {
        this->message_port_register_out(status_port);
        d_loop.set_listener(
            [this](const dsp::CarrierLoop&, bool lock_changed) { report(lock_changed); });
        if (settings.detector.as_stock()) {
            const pmt::pmt_t port = pmt::mp("noise");
            this->message_port_register_in(port);
            this->set_msg_handler(port, [this](const pmt::pmt_t& power) { set_noise(power); });
        }
    }

    void set_loop_bandwidth(std::optional<double> loop_bw) override
    {
        loop()->set_loop_bandwidth(loop_bw);
    }
    void set_damping_factor(double damping) override { loop()->set_damping(damping); }
    void set_alpha(double alpha) override { loop()->set_gains({ alpha, costas().gains().beta }); }
    void set_beta(double beta) override { loop()->set_gains({ costas().gains().alpha, beta }); }
    void set_frequency(double frequency) override { loop()->set_frequency(frequency); }
    void set_phase(double phase) override { loop()->set_phase(phase); }
    void set_max_freq(double limit) override { loop()->set_limits(costas().min_freq(), limit); }
    void set_min_freq(double limit) override { loop()->set_limits(limit, costas().max_freq()); }

    double get_loop_bandwidth() const override { return loop()->loop_bw(); }
    double get_damping_factor() const override { return loop()->damping(); }
    double get_alpha() const override { return loop()->costas().gains().alpha; }
    double get_beta() const override { return loop()->costas().gains().beta; }
    double get_frequency() const override { return loop()->costas().frequency(); }
    double get_phase() const override { return dsp::to_radians(loop()->costas().phase()); }
    double get_max_freq() const override { return loop()->costas().max_freq(); }
    double get_min_freq() const override { return loop()->costas().min_freq(); }
    double error() const override { return loop()->error(); }
    bool locked() const override { return loop()->locked(); }
    double esn0_db() const override { return loop()->esn0_db(); }
    double get_freq_shift() const override
    {
        const std::scoped_lock lock(d_mutex);
        return d_freq_shift.value_or(0);
    }

    bool check_topology(int /*inputs*/, int outputs) override
    {
        ask_for_large_buffers(*this, outputs, buffer_items);
        return true;
    }

    bool start() override
    {
        this->set_output_multiple(1); // see ask_for_large_buffers
        return true;
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const std::uint64_t start = this->nitems_read(0);
        this->get_tags_in_range(d_tags, 0, start, start + count); // in order of offset

        const std::scoped_lock lock(d_mutex);
        // A restarted flowgraph counts its items from zero again, and the loop does not.
        d_stream_offset = start - d_loop.samples();
        std::size_t done = 0;
        const auto run_to = [&](std::size_t end) {
            const auto trace = [&](std::size_t port) {
                return port < outputs.size() ? static_cast<float*>(outputs[port]) + done : nullptr;
            };
            d_loop.process(static_cast<const gr_complex*>(inputs[0]) + done,
                           static_cast<gr_complex*>(outputs[0]) + done,
                           end - done,
                           { trace(1), trace(2), trace(3) });
            done = end;
        };
        for (const gr::tag_t& tag : d_tags) {
            run_to(tag.offset - start);
            steer(tag);
        }
        run_to(count);
        return count;
    }

private:
    //! Only while the mutex is held. In loop()->set(costas()), C++17 calls loop() first.
    const dsp::FastLoop& costas() const { return d_loop.costas(); }

    void set_noise(const pmt::pmt_t& power)
    {
        if (const double db = real_number(power); std::abs(db) <= 200) {
            loop()->set_assumed_noise(std::pow(10, db / 10));
        } else if (!std::exchange(d_warned_of_noise, true)) {
            this->d_logger->warn(
                "ignoring noise messages that are not a number of dB from -200 to 200");
        }
    }

    //! Carries out a tag that steers the loop, and ignores any other.
    void steer(const gr::tag_t& tag)
    {
        if (tag.key == keys::phase_est) {
            if (const auto phase = d_numbers.within(greatest_angle, tag)) {
                d_loop.set_phase(*phase);
            }
        } else if (costas().choice().as_stock()) {
            return; // the stock block knows no other key
        } else if (tag.key == keys::freq_est) {
            if (const auto frequency = d_numbers.within(dsp::pi, tag)) {
                d_loop.set_frequency(*frequency);
            }
        } else if (tag.key == keys::rx_freq) {
            if (d_numbers.retune(tag) != 0) {
                d_loop.retune();
            }
        } else if (tag.key == keys::freq_shift) {
            if (const auto shift = d_numbers.within(greatest_angle, tag)) {
                d_loop.shift_frequency(*shift - d_freq_shift.value_or(*shift));
                d_freq_shift = shift;
            }
        } else if (tag.key == keys::timing_lock) {
            if (const auto locked = d_numbers.within(1, tag)) {
                d_loop.set_timing_lock(*locked != 0);
            }
        }
    }

    void report(bool lock_changed)
    {
        const std::uint64_t offset = d_loop.samples() + d_stream_offset;
        if (lock_changed) {
            this->add_item_tag(
                0, offset, keys::lock, pmt::from_bool(d_loop.locked()), this->alias_pmt());
        }
        publish(*this,
                { d_loop.locked(),
                  offset,
                  d_loop.slips(),
                  costas().frequency(),
                  d_freq_shift.value_or(0),
                  d_loop.esn0_db(),
                  d_loop.loop_bw(),
                  d_loop.modulation().name,
                  d_loop.reason() });
    }

    mutable std::mutex d_mutex; // for the next two
    mutable dsp::CarrierLoop d_loop;
    std::optional<double> d_freq_shift;
    tag_numbers d_numbers{ *this->d_logger };
    bool d_warned_of_noise = false;
    std::vector<gr::tag_t> d_tags;
    std::uint64_t d_stream_offset = 0;
};

template <class Block>
auto make_loop(const std::string& name, const dsp::LoopSettings& settings)
{
    return gnuradio::make_block_sptr<loop_cc_impl<Block>>(name, settings);
}

} // namespace

costas_loop_cc::sptr costas_loop_cc::make(std::optional<double> loop_bw, int order, bool use_snr)
{
    return make_loop<costas_loop_cc>("costas_loop_cc",
                                     dsp::LoopSettings::as_stock(loop_bw, order, use_snr));
}

classical_loop_cc::sptr classical_loop_cc::make(std::optional<double> loop_bw,
                                                double damping,
                                                double max_freq,
                                                const std::optional<std::string>& level,
                                                bool acquire,
                                                const std::string& modulation)
{
    return make_loop<classical_loop_cc>("classical_loop_cc",
                                        { dsp::choose_detector("classical", level, modulation),
                                          loop_bw,
                                          damping,
                                          max_freq,
                                          acquire });
}

fourth_power_loop_cc::sptr fourth_power_loop_cc::make(std::optional<double> loop_bw,
                                                      double damping,
                                                      double max_freq,
                                                      const std::optional<std::string>& level,
                                                      bool acquire,
                                                      const std::string& modulation)
{
    return make_loop<fourth_power_loop_cc>(
        "fourth_power_loop_cc",
        { dsp::choose_detector("fourth-power", level, modulation),
          loop_bw,
          damping,
          max_freq,
          acquire });
}

folding_loop_cc::sptr folding_loop_cc::make(std::optional<double> loop_bw,
                                            double damping,
                                            double max_freq,
                                            const std::optional<std::string>& level,
                                            bool acquire,
                                            const std::string& modulation)
{
    return make_loop<folding_loop_cc>("folding_loop_cc",
                                      { dsp::choose_detector("folding", level, modulation),
                                        loop_bw,
                                        damping,
                                        max_freq,
                                        acquire });
}

} // namespace gr::costasqpsk
