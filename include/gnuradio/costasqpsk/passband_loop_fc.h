#pragma once

#include <gnuradio/sync_block.h>

#include <string>

namespace gr::costasqpsk {

/*!
 * \brief An analogue Costas loop, simulated on a real passband signal.
 *
 * Two mixers, arm low-pass filters, the detector, a filter (1 + tau2 s) / (tau1 s) and the
 * oscillator. The input should have unit RMS. The outputs are the filtered arms as I + jQ,
 * and optionally the oscillator's frequency in Hz.
 */
class passband_loop_fc : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<passband_loop_fc>;

    /*!
     * \param loop "classical", "fourth-power" or "folding"
     * \param sample_rate Hz
     * \param carrier the oscillator's free-running frequency, Hz
     * \param arm_cutoff of each one-pole section of the arm filters, Hz
     * \param gain K_vco K_pd for a detector of peak 1, rad/s
     * \param tau1 s
     * \param tau2 s
     * \param arm_order sections in each arm filter, 0 to 4
     * \param limiter scales the arms to unit magnitude before the detector
     */
    static sptr make(const std::string& loop,
                     double sample_rate,
                     double carrier,
                     double arm_cutoff,
                     double gain,
                     double tau1,
                     double tau2,
                     int arm_order = 1,
                     bool limiter = false);
};

} // namespace gr::costasqpsk
