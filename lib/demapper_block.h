// The block behind the receiver's output of bits. It is not installed as a header.
#pragma once

#include "dsp/receiver/output/demapper.h"

#include <gnuradio/sync_interpolator.h>

namespace gr::costasqpsk {

class demapper_block final : public gr::sync_interpolator
{
public:
    explicit demapper_block(dsp::Demapper demapper)
        : gr::sync_interpolator("demapper",
                                gr::io_signature::make(1, 1, sizeof(gr_complex)),
                                gr::io_signature::make(1, 1, sizeof(std::uint8_t)),
                                demapper.bits_per_symbol()),
          d_demapper(std::move(demapper))
    {
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        d_demapper.process(static_cast<const gr_complex*>(inputs[0]),
                           count / interpolation(),
                           static_cast<std::uint8_t*>(outputs[0]));
        return count;
    }

private:
    dsp::Demapper d_demapper;
};

} // namespace gr::costasqpsk
