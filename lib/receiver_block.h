// The block inside the receiver. It is not installed as a header.
#pragma once

#include "receiver_config.h"

#include <gnuradio/costasqpsk/loop_cc.h>

namespace gr::costasqpsk {

//! What the block has besides the methods of its loop.
class receiver_controls
{
public:
    virtual ~receiver_controls() = default;

    virtual double carrier_offset_hz() const = 0;
    //! It holds from the next sample that the block takes. Only what receiver's setters set may
    //! differ.
    virtual void change(const receiver_config& config) = 0;
};

//! dsp::Receiver as a block. It has the class of the loop that it runs, whose setters and getters
//! work, but its input is the radio's samples. It is also a receiver_controls.
std::shared_ptr<loop_cc> make_receiver_block(const receiver_config& config);

} // namespace gr::costasqpsk
