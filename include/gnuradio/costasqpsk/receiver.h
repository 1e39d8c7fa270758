#pragma once

#include <gnuradio/block.h>
#include <gnuradio/costasqpsk/receiver_settings.h>

namespace gr::costasqpsk {

/*!
 * \brief Finds a PSK or QAM signal in complex samples, and gives one locked sample for each symbol.
 *
 * Each transmission, a burst or a whole pass, gets its own clock, carrier and level, and is
 * corrected from its first symbol. Symbols have unit RMS, and lock tags bound those that are right.
 * The message ports are status, trace, packets, frames and soft_frames. docs/receiver-block.md
 * describes them.
 *
 * Any thread may call the methods. A bad value throws std::invalid_argument and changes nothing.
 */
class receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<receiver>;

    static sptr make(const receiver_settings& settings);

    /*!
     * These hold from the next sample that the receiver takes. It ends its lock there, gives the
     * symbols that it holds, and searches anew. Only an offset that stays on the locked signal, or
     * moves by less than a quarter of the symbol rate, lets the lock go on.
     */
    virtual void set_offset(double offset) = 0;
    virtual void set_max_offset(std::optional<double> max_offset) = 0;
    virtual void set_symbol_rate(double symbol_rate) = 0;
    virtual void set_modulation(const std::string& modulation) = 0;
    //! All that can change, at once. For a slider, where an exception would end the program: it
    //! logs a bad value instead, and returns false.
    virtual bool try_change(double sample_rate,
                            double symbol_rate,
                            const std::string& modulation,
                            double offset,
                            std::optional<double> max_offset) = 0;

    //! rad/symbol, 0 to 1. Empty is automatic. The lock goes on.
    virtual void set_loop_bandwidth(std::optional<double> loop_bw) = 0;

    //! Ends the lock after the samples that have arrived, and gives all the symbols and packets
    //! that it holds. It returns at once, and the block's thread does the work.
    virtual void flush() = 0;

    //! These describe the latest symbols.
    virtual bool locked() const = 0;
    virtual double esn0_db() const = 0;
    //! Where the carrier is in the input.
    virtual double carrier_offset_hz() const = 0;
    //! In the automatic mode, the present choice: 0 while it searches.
    virtual double get_loop_bandwidth() const = 0;
};

} // namespace gr::costasqpsk
