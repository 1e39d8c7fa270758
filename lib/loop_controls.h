#pragma once

#include "dsp/carrier/carrier_loop.h"

#include <gnuradio/costasqpsk/loop_cc.h>

#include <mutex>

namespace gr::costasqpsk {

struct loop_status {
    bool locked;
    std::uint64_t sample;
    std::uint64_t slips;
    double frequency;
    double freq_shift;
    double esn0_db;
    double loop_bw;
};

//! The setters and getters of loop_cc on one dsp::CarrierLoop, and the status port.
template <class Block>
class loop_controls : public Block
{
public:
    void set_loop_bandwidth(std::optional<double> loop_bw) override
    {
        guarded([&] { d_loop->set_loop_bandwidth(loop_bw); });
    }
    void set_damping_factor(double damping) override
    {
        guarded([&] { d_loop->set_damping(damping); });
    }
    void set_alpha(double alpha) override
    {
        guarded([&] { d_loop->set_gains({ alpha, costas().gains().beta }); });
    }
    void set_beta(double beta) override
    {
        guarded([&] { d_loop->set_gains({ costas().gains().alpha, beta }); });
    }
    void set_frequency(double frequency) override
    {
        guarded([&] { d_loop->set_frequency(frequency); });
    }
    void set_phase(double phase) override
    {
        guarded([&] { d_loop->set_phase(phase); });
    }
    void set_max_freq(double max_freq) override
    {
        guarded([&] { d_loop->set_limits(costas().min_freq(), max_freq); });
    }
    void set_min_freq(double min_freq) override
    {
        guarded([&] { d_loop->set_limits(min_freq, costas().max_freq()); });
    }

    double get_loop_bandwidth() const override
    {
        return guarded([&] { return d_loop->loop_bw(); });
    }
    double get_damping_factor() const override
    {
        return guarded([&] { return d_loop->damping(); });
    }
    double get_alpha() const override
    {
        return guarded([&] { return costas().gains().alpha; });
    }
    double get_beta() const override
    {
        return guarded([&] { return costas().gains().beta; });
    }
    double get_frequency() const override
    {
        return guarded([&] { return costas().frequency(); });
    }
    double get_phase() const override
    {
        return guarded([&] { return dsp::to_radians(costas().phase()); });
    }
    double get_max_freq() const override
    {
        return guarded([&] { return costas().max_freq(); });
    }
    double get_min_freq() const override
    {
        return guarded([&] { return costas().min_freq(); });
    }
    double error() const override
    {
        return guarded([&] { return d_loop->error(); });
    }
    bool locked() const override
    {
        return guarded([&] { return d_loop->locked(); });
    }
    double esn0_db() const override
    {
        return guarded([&] { return d_loop->esn0_db(); });
    }

protected:
    explicit loop_controls(const dsp::LoopSettings& settings)
        : d_loop(std::make_unique<dsp::CarrierLoop>(settings))
    {
        this->message_port_register_out(d_status_port);
    }

    template <class Action>
    auto guarded(Action action) const
    {
        const std::scoped_lock lock(d_mutex);
        return action();
    }

    const dsp::FastLoop& costas() const { return d_loop->costas(); }

    void publish(const loop_status& status)
    {
        if (pmt::is_null(this->message_subscribers(d_status_port))) {
            return;
        }
        pmt::pmt_t fields =
            pmt::dict_add(pmt::make_dict(), pmt::intern("lock"), pmt::from_bool(status.locked));
        fields = pmt::dict_add(fields, pmt::intern("sample"), pmt::from_uint64(status.sample));
        fields = pmt::dict_add(fields, pmt::intern("slips"), pmt::from_uint64(status.slips));
        for (const auto& [key, value] : { std::pair("frequency", status.frequency),
                                          std::pair("freq_shift", status.freq_shift),
                                          std::pair("esn0_db", status.esn0_db),
                                          std::pair("loop_bw", status.loop_bw) }) {
            fields = pmt::dict_add(fields, pmt::intern(key), pmt::from_double(value));
        }
        this->message_port_pub(d_status_port, fields);
    }

    const pmt::pmt_t d_status_port = pmt::intern("status");
    mutable std::mutex d_mutex;
    std::unique_ptr<dsp::CarrierLoop> d_loop; // a receiver replaces it with the modulation
};

} // namespace gr::costasqpsk
