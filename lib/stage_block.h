#pragma once

#include "dsp/receiver/types/stage.h"

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <deque>
#include <map>

namespace gr::costasqpsk {

//! Runs a stage of the receiver in a flowgraph. It moves each tag to the output sample nearest to
//! it, and draws out what the stage still holds when the input ends.
//!
//! Places count as the stage does, from its first sample. The scheduler's own count starts again
//! whenever a flowgraph is restarted or rewired, so a tag gets its offset only as it goes out.
template <class Base, class Stage>
class stage_block : public Base
{
public:
    //! A run after the input has ended starts with a new stage.
    bool start() override
    {
        if (stage().finished()) {
            renew_stage();
            d_output.keep_first(0);
            d_taken = d_sent = 0;
            d_drained = false;
            d_input_tags.clear();
            d_output_tags.clear();
        }
        return true;
    }

    void forecast(int /*count*/, gr_vector_int& required) override
    {
        // Asking for nothing is what keeps the scheduler calling once the input has ended.
        const bool has_work = ready() > 0 || stage().missing() == 0 || stage().finished();
        required[0] = has_work || input_ended(0) ? 0 : 1;
    }

    int general_work(int count,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        auto* out = static_cast<gr_complex*>(outputs[0]);
        d_stream_offset = this->nitems_written(0) - d_sent;
        int taken = 0;
        int made = 0;
        while (made < count) {
            if (ready() > 0) {
                made += send(out + made, count - made);
            } else if (next_segment(d_segment)) {
                queue_segment();
            } else if (stage().finished()) {
                if (d_drained) {
                    break;
                }
                end_output();
            } else if (taken < available[0]) {
                const auto part = static_cast<int>(
                    std::min<std::int64_t>(available[0] - taken, stage().missing()));
                take(in + taken, this->nitems_read(0) + taken, part);
                taken += part;
            } else if (input_ended(taken)) {
                stage().finish();
            } else {
                break;
            }
        }
        this->consume_each(taken);
        return made == 0 && d_drained ? gr::block::WORK_DONE : made;
    }

protected:
    template <class... Arguments>
    explicit stage_block(const Arguments&... arguments) : Base(arguments...)
    {
        this->set_tag_propagation_policy(gr::block::TPP_DONT);
    }

    virtual Stage& stage() = 0;
    virtual void renew_stage() = 0;
    //! Calls the stage, and tags what it has to say of a segment that starts at output_end().
    virtual bool next_segment(dsp::Segment& segment) = 0;
    //! Sees each tag of the input, at its place, before the stage gets that sample. False drops it.
    virtual bool pass_tag(gr::tag_t& tag) = 0;
    //! The stage has given all, and its last sample can still be tagged.
    virtual void on_output_end() {}

    //! The place after the samples that the stage has taken.
    std::uint64_t input_end() const { return d_taken; }
    //! The place of the next sample to go out.
    std::uint64_t output_begin() const { return d_sent; }
    //! The place after the samples that the stage has given.
    std::uint64_t output_end() const { return d_sent + d_output.size(); }
    std::uint64_t stream_offset(std::uint64_t place) const { return d_stream_offset + place; }
    //! The tag's offset is its place. Its source is this block, unless it has one.
    void tag_output(gr::tag_t tag)
    {
        tag.srcid = pmt::is_symbol(tag.srcid) ? tag.srcid : this->alias_pmt();
        d_output_tags.emplace(tag.offset, tag);
    }

private:
    //! The newest sample waits, since it may be the last and have to carry the tags that are left.
    std::size_t ready() const
    {
        return d_drained || d_output.size() == 0 ? d_output.size() : d_output.size() - 1;
    }

    //! Also true once another reader of the same buffer has ended, though more may then be written.
    bool input_ended(int taken) const
    {
        const auto reader = this->detail()->input(0);
        const gr::thread::scoped_lock lock(*reader->mutex());
        return reader->done() && reader->items_available() == taken;
    }

    void take(const gr_complex* in, std::uint64_t offset, int count)
    {
        const std::uint64_t first = d_taken;
        const auto push_to = [&](std::uint64_t end) {
            stage().push(in + (d_taken - first), end - d_taken);
            d_taken = end;
        };
        this->get_tags_in_range(d_new_tags, 0, offset, offset + count); // in order of offset
        for (gr::tag_t& tag : d_new_tags) {
            tag.offset += first - offset;
            push_to(tag.offset);
            if (pass_tag(tag)) {
                d_input_tags.push_back(tag);
            }
        }
        push_to(first + count);
    }

    void queue_segment()
    {
        const std::vector<dsp::Sample>& samples = d_segment.samples;
        for (; !samples.empty() && !d_input_tags.empty(); d_input_tags.pop_front()) {
            const gr::tag_t& tag = d_input_tags.front();
            const std::size_t index = d_segment.index_of(static_cast<std::int64_t>(tag.offset));
            if (index >= samples.size()) {
                break;
            }
            d_output_tags.emplace(output_end() + index, tag);
        }
        d_output.append(samples.data(), samples.size());
    }

    void end_output()
    {
        d_drained = true;
        if (d_output.size() == 0) {
            return;
        }
        for (const gr::tag_t& tag : d_input_tags) {
            d_output_tags.emplace(output_end() - 1, tag);
        }
        on_output_end();
    }

    int send(gr_complex* out, int room)
    {
        const std::size_t count = std::min<std::size_t>(room, ready());
        std::copy_n(d_output.data(), count, out);
        d_output.drop_first(count);
        d_sent += count;
        while (!d_output_tags.empty() && d_output_tags.begin()->first < d_sent) {
            auto entry = d_output_tags.extract(d_output_tags.begin());
            entry.mapped().offset = stream_offset(entry.key());
            this->add_item_tag(0, entry.mapped());
        }
        return static_cast<int>(count);
    }

    dsp::Segment d_segment;
    dsp::SampleQueue d_output;
    std::uint64_t d_taken = 0;
    std::uint64_t d_sent = 0;
    std::uint64_t d_stream_offset = 0; // of place 0, modulo 2^64
    bool d_drained = false;            // the stage has no more to give
    std::vector<gr::tag_t> d_new_tags;
    std::deque<gr::tag_t> d_input_tags;                    // whose output has not come yet
    std::multimap<std::uint64_t, gr::tag_t> d_output_tags; // by place
};

} // namespace gr::costasqpsk
