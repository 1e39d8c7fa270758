#pragma once

#include <gnuradio/costasqpsk/loop_cc.h>
#include <gnuradio/costasqpsk/receiver_settings.h>
#include <gnuradio/hier_block2.h>

namespace gr::costasqpsk {

/*!
 * \brief Finds a PSK or QAM signal in complex samples, and gives one locked sample for each symbol.
 *
 * Each transmission, a burst or a whole pass, gets its own clock, carrier and level, and is
 * corrected from its first symbol. Symbols have unit RMS, and lock tags bound those that are right.
 * The message ports are status, trace and packets. docs/blocks.md has their keys, and the tags.
 *
 * Any thread may call the methods. A bad value throws std::invalid_argument and changes nothing.
 */
class receiver : virtual public gr::hier_block2
{
public:
    using sptr = std::shared_ptr<receiver>;

    static sptr make(const receiver_settings& settings);

    //! These three describe the symbols that have gone out.
    virtual bool locked() const = 0;
    virtual double esn0_db() const = 0;
    //! Where the carrier is in the input.
    virtual double carrier_offset_hz() const = 0;

    //! Has the setters and getters of the loop that does the tracking.
    virtual std::shared_ptr<loop_cc> loop() const = 0;
};

} // namespace gr::costasqpsk
