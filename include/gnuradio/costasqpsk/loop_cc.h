#pragma once

#include <gnuradio/sync_block.h>

#include <optional>
#include <string>

namespace gr::costasqpsk {

/*!
 * \brief What the three Costas loops have in common.
 *
 * The output is the input times a unit phasor, with no delay. Optional float outputs give
 * frequency (rad/sample), phase (rad) and the detector's error.
 *
 * Tags in: phase_est (rad), freq_est (rad/sample), rx_freq (a change is a retune),
 * freq_shift (rad/sample taken out by a mixer upstream) and timing_lock (0 withholds the
 * report of lock until a 1). Tag out: lock, at each change.
 * Message out: status, at each change of lock and every 4096 samples. It counts the slips.
 *
 * Each loop's make() takes:
 * \li loop_bw: rad/symbol, 0 to 1, as in digital::costas_loop_cc. Empty is automatic.
 * \li damping: 0.01 to 100.
 * \li max_freq: rad/sample, 0 to pi, on each side of zero. With the acquisition aid, the
 *     default stands for 2 in BPSK.
 * \li level: what the detector sees: "agc", "limiter" or "none". Empty suits the loop.
 * \li acquire: gives a fixed bandwidth the acquisition aid that the automatic mode has.
 * \li modulation: such as "bpsk", "qpsk" or "8psk". docs/blocks.md says which each loop serves.
 *
 * Any thread may call the methods. A bad value throws std::invalid_argument and changes
 * nothing.
 */
class loop_cc : virtual public gr::sync_block
{
public:
    virtual void set_loop_bandwidth(std::optional<double> loop_bw) = 0;
    virtual void set_damping_factor(double damping) = 0;
    //! Setting a gain ends the automatic mode.
    virtual void set_alpha(double alpha) = 0;
    virtual void set_beta(double beta) = 0;
    //! Clamped to the nearer limit.
    virtual void set_frequency(double frequency) = 0;
    virtual void set_phase(double phase) = 0;
    virtual void set_max_freq(double max_freq) = 0;
    virtual void set_min_freq(double min_freq) = 0;

    //! In the automatic mode, the present choice: 0 while it searches.
    virtual double get_loop_bandwidth() const = 0;
    virtual double get_damping_factor() const = 0;
    virtual double get_alpha() const = 0;
    virtual double get_beta() const = 0;
    virtual double get_frequency() const = 0;
    virtual double get_phase() const = 0;
    virtual double get_max_freq() const = 0;
    virtual double get_min_freq() const = 0;
    //! The value of the last freq_shift tag.
    virtual double get_freq_shift() const = 0;
    virtual double error() const = 0;
    virtual bool locked() const = 0;
    virtual double esn0_db() const = 0;
};

} // namespace gr::costasqpsk
