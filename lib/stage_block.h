#pragma once

#include "dsp/receiver/stage.h"
#include "large_buffers.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <deque>

namespace gr::costasqpsk {

//! Runs a dsp::Stage in a flowgraph. It moves each tag to the output sample nearest to it, and
//! draws out what the stage still holds when the input ends.
template <class Base>
class stage_block : public Base
{
public:
    //! A run after the input has ended starts with a new stage.
    bool start() override
    {
        accept_any_count(*this);
        if (stage().finished()) {
            renew_stage();
            d_segment = {};
            d_sent = 0;
            d_taken = 0;
            d_waiting_tags.clear();
        }
        return true;
    }

    void forecast(int /*count*/, gr_vector_int& required) override
    {
        // Asking for nothing is what keeps the scheduler calling once the input has ended.
        const bool has_work = d_sent < d_segment.samples.size() || stage().missing() == 0;
        required[0] = has_work || input_ended(0) ? 0 : 1;
    }

    int general_work(int count,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        auto* out = static_cast<gr_complex*>(outputs[0]);
        int taken = 0;
        int made = 0;
        while (made < count) {
            if (d_sent < d_segment.samples.size()) {
                const auto part =
                    std::min<std::size_t>(count - made, d_segment.samples.size() - d_sent);
                std::copy_n(&d_segment.samples[d_sent], part, out + made);
                d_sent += part;
                made += static_cast<int>(part);
            } else if (next_segment(d_segment, this->nitems_written(0) + made)) {
                d_sent = 0;
                move_tags(this->nitems_written(0) + made);
            } else if (taken < available[0]) {
                const auto part = static_cast<int>(
                    std::min<std::int64_t>(available[0] - taken, stage().missing()));
                take(in + taken, this->nitems_read(0) + taken, part);
                taken += part;
            } else if (!stage().finished() && input_ended(taken)) {
                stage().finish();
            } else {
                break;
            }
        }
        this->consume_each(taken);
        return made == 0 && stage().finished() ? gr::block::WORK_DONE : made;
    }

protected:
    template <class... Arguments>
    explicit stage_block(const Arguments&... arguments) : Base(arguments...)
    {
        this->set_tag_propagation_policy(gr::block::TPP_DONT);
    }

    virtual dsp::Stage& stage() = 0;
    virtual void renew_stage() = 0;
    //! Calls the stage, and tags what it has to say of a segment that starts at this offset.
    virtual bool next_segment(dsp::Segment& segment, std::uint64_t stream_offset) = 0;
    //! Sees each tag of the input, with its offset as the stage counts. False drops it.
    virtual bool pass_tag(const gr::tag_t& tag) = 0;

private:
    bool input_ended(int taken) const
    {
        const auto reader = this->detail()->input(0);
        const gr::thread::scoped_lock lock(*reader->mutex());
        return reader->done() && reader->items_available() == taken;
    }

    void take(const gr_complex* in, std::uint64_t stream_offset, int count)
    {
        this->get_tags_in_range(d_new_tags, 0, stream_offset, stream_offset + count);
        for (gr::tag_t& tag : d_new_tags) {
            tag.offset += d_taken - stream_offset;
            if (pass_tag(tag)) {
                d_waiting_tags.push_back(tag);
            }
        }
        stage().push(in, count);
        d_taken += count;
    }

    void move_tags(std::uint64_t stream_offset)
    {
        for (; !d_waiting_tags.empty(); d_waiting_tags.pop_front()) {
            gr::tag_t& tag = d_waiting_tags.front();
            const std::size_t index = d_segment.index_of(static_cast<std::int64_t>(tag.offset));
            if (index >= d_segment.samples.size()) {
                break;
            }
            tag.offset = stream_offset + index;
            this->add_item_tag(0, tag);
        }
    }

    dsp::Segment d_segment;
    std::size_t d_sent = 0;    // of the segment
    std::uint64_t d_taken = 0; // by the stage, in all
    std::vector<gr::tag_t> d_new_tags;
    std::deque<gr::tag_t> d_waiting_tags; // with offsets as the stage counts
};

} // namespace gr::costasqpsk
