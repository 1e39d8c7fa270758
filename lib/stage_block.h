#pragma once

#include "dsp/receiver/stage.h"

#include <gnuradio/block.h>

#include <deque>
#include <functional>

namespace gr::costasqpsk {

//! Runs a dsp::Stage in a flowgraph. It moves each tag to the output sample nearest to it,
//! tags the stage's marks, and draws out what the stage still holds when the input ends.
class stage_block : virtual public gr::block
{
public:
    using StageFactory = std::function<std::unique_ptr<dsp::Stage>()>;

    //! Input tags with one of dropped_keys go no further.
    stage_block(const std::string& name,
                StageFactory make_stage,
                const std::string& mark_key,
                const std::vector<std::string>& dropped_keys = {});

    static gr::io_signature::sptr one_complex_port();

    //! A run after the input has ended starts with a new stage.
    bool start() override;
    void forecast(int count, gr_vector_int& required) override;
    int general_work(int count,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    bool input_ended(int taken) const;
    void take(const gr_complex* in, std::uint64_t stream_offset, int count);
    void tag_segment(std::uint64_t stream_offset);

    StageFactory d_make_stage;
    std::unique_ptr<dsp::Stage> d_stage;
    const pmt::pmt_t d_mark_key;
    std::vector<pmt::pmt_t> d_dropped_keys;
    const pmt::pmt_t d_mixer_key = pmt::intern("freq_shift");
    dsp::Segment d_segment;
    std::size_t d_sent = 0;    // of the segment
    std::uint64_t d_taken = 0; // by the stage, in all
    std::vector<gr::tag_t> d_new_tags;
    std::deque<gr::tag_t> d_waiting_tags; // with offsets as the stage counts
};

} // namespace gr::costasqpsk
