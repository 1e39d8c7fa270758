#pragma once

#include <gnuradio/costasqpsk/loop_cc.h>

namespace gr::costasqpsk {

//! \brief Costas loop with the detector sign(I) Q - sign(Q) I. See loop_cc.
class classical_loop_cc : public loop_cc
{
public:
    using sptr = std::shared_ptr<classical_loop_cc>;

    static sptr make(std::optional<double> loop_bw = std::nullopt,
                     double damping = 0.7071,
                     double max_freq = 1.0,
                     const std::optional<std::string>& level = std::nullopt,
                     bool acquire = false,
                     const std::string& modulation = "qpsk");
};

} // namespace gr::costasqpsk
