// The stream tags that the blocks read and write. docs/blocks.md and docs/receiver-block.md give
// their values.
#pragma once

#include <pmt/pmt.h>

namespace gr::costasqpsk {

struct tag_keys {
    static const tag_keys& get()
    {
        static const tag_keys keys;
        return keys;
    }

    pmt::pmt_t lock = pmt::intern("lock");
    pmt::pmt_t carrier_offset_hz = pmt::intern("carrier_offset_hz");
    pmt::pmt_t esn0_db = pmt::intern("esn0_db");
    pmt::pmt_t phase_est = pmt::intern("phase_est");
    pmt::pmt_t freq_est = pmt::intern("freq_est");
    pmt::pmt_t freq_shift = pmt::intern("freq_shift");
    pmt::pmt_t timing_lock = pmt::intern("timing_lock");
    pmt::pmt_t rx_freq = pmt::intern("rx_freq");
    pmt::pmt_t rx_rate = pmt::intern("rx_rate");
    pmt::pmt_t rx_time = pmt::intern("rx_time");
    pmt::pmt_t sync_word = pmt::intern("sync_word");
    pmt::pmt_t modulation = pmt::intern("modulation");

    //! The source of a freq_shift that a loop has already made up for, so that no other does.
    pmt::pmt_t receivers_mixer = pmt::intern("receiver_mixer");
    //! The source of a modulation that a receiver was set to. Other blocks may use that key too.
    pmt::pmt_t receivers_setting = pmt::intern("receiver_setting");
};

} // namespace gr::costasqpsk
