// Fits the receiver's delay to the buffers of a flowgraph. All lengths are in symbols.
#pragma once

#include "receiver_config.h"

#include <gnuradio/logger.h>

namespace gr::costasqpsk {

//! The input's buffer holds the whole delay, so that another reader of it can wait that long.
double wanted_buffer(const receiver_config& config);

//! The bound on the delay that cannot stall a flowgraph with this greatest_lead. Warns if that is
//! less than the configured one.
double delay_that_fits(const receiver_config& config, double lead, gr::logger& logger);

} // namespace gr::costasqpsk
