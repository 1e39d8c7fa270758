#pragma once

#include <gnuradio/costasqpsk/loop_cc.h>

namespace gr::costasqpsk {

/*!
 * \brief Takes the place of digital::costas_loop_cc, with the same arguments and ports.
 *
 * At a fixed bandwidth it is the stock loop: the same detectors, no level control, and of the
 * tags that steer a loop_cc only phase_est. The message port "noise" takes the noise power in dB.
 */
class costas_loop_cc : public loop_cc
{
public:
    using sptr = std::shared_ptr<costas_loop_cc>;

    /*!
     * \param loop_bw rad/symbol, 0 to 1. Empty is automatic, as in classical_loop_cc.
     * \param order 2, 4 or 8.
     * \param use_snr soft decisions at a fixed bandwidth, from the power on the noise port.
     */
    static sptr make(std::optional<double> loop_bw, int order, bool use_snr = false);
};

} // namespace gr::costasqpsk
