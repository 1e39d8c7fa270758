#pragma once

#include "dsp/receiver/chain.h"
#include "tags.h"
#include "topology.h"

#include <gnuradio/block_detail.h>

#include <atomic>

namespace gr::costasqpsk {

//! A block that holds its input back for a time, and gives symbols and optionally their hard and
//! soft bits. Its input is complex or real.
//!
//! The scheduler calls a block only while input comes, so what is held would be lost at the end of
//! a stream, and late after a burst. This class flushes it at either, and when the flowgraph stops.
//!
//! The output is made in batches, and no input is taken until the last batch has gone out. A place
//! counts the symbols that the block has made. The scheduler's own count starts again whenever a
//! flowgraph is restarted or rewired, so a tag gets its offset only as it goes out.
//!
//! The scheduler never calls a block that has neither input nor a connected output. Such a block
//! therefore leaves the last sample that it has taken in the buffer.
template <class Block>
class holding_block : public Block
{
public:
    bool start() override
    {
        this->set_tag_propagation_policy(gr::block::TPP_DONT);
        if (std::exchange(d_starts_afresh, false) && !is_behind()) {
            d_batch = {};
            renew();
        }
        return true;
    }

    //! Messages can still be posted now, and symbols wait for a restart. A rewiring stops the block
    //! too, and discards the samples in all buffers, so no lock could go on through it.
    bool stop() override
    {
        if (this->detail() && !d_starts_afresh) {
            take_all();
            flush_for(dsp::Chain::end_of_input);
        }
        if (std::exchange(d_left_in_buffer, 0) > 0) {
            this->consume_each(1);
        }
        return true;
    }

    //! Asking for no input is what makes the scheduler call a block that has none.
    void forecast(int /*count*/, gr_vector_int& required) override
    {
        const bool idle = this->detail() && ready() == 0 && !d_requested && !input().ended &&
                          !squelch_has_closed();
        required[0] = idle ? 1 + d_left_in_buffer : 0;
    }

    int general_work(int room,
                     gr_vector_int& /*available*/,
                     gr_vector_const_void_star& /*inputs*/,
                     gr_vector_void_star& outputs) override
    {
        if (ready() == 0) {
            if (d_starts_afresh && !is_behind()) {
                leave_shared_subscribers(*this);
                return gr::block::WORK_DONE;
            }
            make_batch();
        }
        if (const std::size_t count = ready()) {
            // The symbols keep pace with their bits, since one block may be reading both.
            auto& [first, released, sent, symbols, bits, soft, tags] = d_batch;
            const std::size_t width =
                std::max({ symbols.size(), bits.size(), soft.size() }) / symbols.size();
            const std::size_t end =
                std::min(outputs.empty() ? SIZE_MAX : sent + room, count * width);
            for (int port = 0; port < static_cast<int>(outputs.size()); port++) {
                if (port == 0) {
                    send(port, symbols, sent / width, end / width, outputs[port]);
                } else if (port == 1 && !bits.empty()) {
                    send(port, bits, sent, end, outputs[port]);
                } else {
                    send(port, soft, sent, end, outputs[port]);
                }
            }
            sent = end % (count * width);
            if (sent == 0) {
                first += count;
                symbols.erase(symbols.begin(), symbols.begin() + count);
                bits.erase(bits.begin(), bits.begin() + std::min(end, bits.size()));
                soft.erase(soft.begin(), soft.begin() + std::min(end, soft.size()));
                tags.erase(tags.begin(), tags.lower_bound(first));
            }
        }
        return gr::block::WORK_CALLED_PRODUCE;
    }

protected:
    //! Forgets all input, before a first run or one that follows the end of a stream.
    virtual void renew() = 0;
    //! Sees each tag of the input just before its sample is pushed.
    virtual void note(const gr::tag_t& tag) = 0;
    virtual void push(const gr_complex* samples, std::size_t count) = 0;
    //! Gives all that is held. The reason is one of the trace's.
    virtual void give_all(const char* reason) = 0;
    virtual bool holds_input() const = 0;
    //! Called in the block's thread after request(), once all that was ready has gone out.
    virtual void serve_request() {}
    //! For a block that works in another thread: true while that can take no more input, or has not
    //! given all of a stream that has ended. The scheduler asks again at once, so it should wait.
    virtual bool is_behind() { return false; }

    //! Any thread may call it.
    void request()
    {
        d_requested = true;
        if (const auto running = this->detail()) {
            running->d_tpb.notify_msg();
        }
    }

    //! Takes all the input that has arrived.
    void take_all() { take(input().count); }
    virtual void flush_for(const char* reason)
    {
        give_all(reason);
        release();
    }
    //! Lets the newest symbol go out too.
    void release() { d_batch.released = next_place(); }
    bool input_has_ended() const { return d_starts_afresh; }

    //! Adds to the batch. Its symbols must all have the same number of bits.
    void give(const gr_complex* symbols,
              std::size_t count,
              const std::vector<std::uint8_t>& bits,
              const std::vector<float>& soft = {})
    {
        d_batch.symbols.insert(d_batch.symbols.end(), symbols, symbols + count);
        d_batch.bits.insert(d_batch.bits.end(), bits.begin(), bits.end());
        d_batch.soft.insert(d_batch.soft.end(), soft.begin(), soft.end());
    }
    //! The symbols that may go out. The newest waits for a flush, since it may be the last and have
    //! to carry the tags that are left.
    std::size_t ready() const
    {
        return next_place() - d_batch.first - (next_place() > d_batch.released);
    }
    //! The place of the next symbol to be given.
    std::uint64_t next_place() const { return d_batch.first + d_batch.symbols.size(); }
    //! The scheduler's count of a symbol in a batch that has not begun to go out.
    std::uint64_t offset_of(std::uint64_t place)
    {
        return is_sink() ? place : this->nitems_written(0) + (place - d_batch.first);
    }
    gr::tag_t& pass_tag(std::uint64_t place, const gr::tag_t& tag)
    {
        return d_batch.tags.emplace(std::max(place, d_batch.released), tag)->second;
    }
    void add_tag(std::uint64_t place, const pmt::pmt_t& key, const pmt::pmt_t& value)
    {
        gr::tag_t& tag = pass_tag(place, {});
        tag.key = key;
        tag.value = value;
        tag.srcid = this->alias_pmt();
    }

private:
    struct Batch {
        std::uint64_t first;    // the place of its first symbol
        std::uint64_t released; // the place after the last flush
        std::size_t sent;       // bits, or symbols if there is no output of bits
        std::vector<gr_complex> symbols;
        std::vector<std::uint8_t> bits;
        std::vector<float> soft;
        std::multimap<std::uint64_t, gr::tag_t> tags; // by place
    };

    struct Input {
        int count;
        //! Also true once another reader of the buffer has ended, though more may then be written.
        bool ended;
    };

    bool is_sink() const { return this->detail()->sink_p(); }

    Input input() const
    {
        const auto reader = this->detail()->input(0);
        const gr::thread::scoped_lock lock(*reader->mutex());
        return { reader->items_available() - d_left_in_buffer, reader->done() };
    }

    //! A squelch tags the first sample that it mutes. If it gates, the next sample that it gives
    //! belongs to the next burst, so the tag must be read ahead of its sample.
    bool squelch_has_closed()
    {
        this->get_tags_in_window(
            d_input_tags, 0, d_left_in_buffer, d_left_in_buffer + 1, keys::squelch_eob);
        return !d_input_tags.empty() && holds_input();
    }

    void make_batch()
    {
        if (d_requested.exchange(false)) {
            serve_request();
        }
        if (ready() > 0 || d_starts_afresh || is_behind()) {
            return;
        }
        const auto [count, ended] = input();
        // Each batch wakes the threads on both sides, so a long backlog is taken in long batches.
        // Taking all of it would leave those threads with nothing to do meanwhile.
        constexpr int usual_batch = dsp::policy(1 << 16); // samples
        const int batch = std::min(count, std::max(usual_batch, count / 4));
        take(batch);
        if (ended && batch == count) {
            d_starts_afresh = true;
            flush_for(dsp::Chain::end_of_input);
        } else if (squelch_has_closed()) {
            flush_for(dsp::Chain::on_request);
        }
    }

    const gr_complex* next_samples(std::uint64_t count)
    {
        const void* items = this->detail()->input(0)->read_pointer();
        if (this->input_signature()->sizeof_stream_item(0) == sizeof(gr_complex)) {
            return static_cast<const gr_complex*>(items) + d_left_in_buffer;
        }
        const float* real = static_cast<const float*>(items) + d_left_in_buffer;
        d_real_samples.assign(real, real + count);
        return d_real_samples.data();
    }

    void take(std::uint64_t count)
    {
        const gr_complex* in = next_samples(count);
        const std::uint64_t first = this->nitems_read(0) + d_left_in_buffer;
        this->get_tags_in_range(d_input_tags, 0, first, first + count); // in order of offset
        auto tag = d_input_tags.begin();
        for (std::uint64_t done = 0; done < count;) {
            bool is_last = false; // of a burst
            for (; tag != d_input_tags.end() && tag->offset <= first + done; ++tag) {
                if (tag->key == keys::squelch_eob) {
                    flush_for(dsp::Chain::on_request);
                } else if (tag->key == keys::rx_eob || tag->key == keys::tx_eob) {
                    is_last = !pmt::is_false(tag->value);
                }
                note(*tag);
            }
            const std::uint64_t untagged = tag == d_input_tags.end() ? count : tag->offset - first;
            const std::uint64_t end = is_last ? done + 1 : untagged;
            push(in + done, end - done);
            done = end;
            if (is_last) {
                flush_for(dsp::Chain::on_request);
            }
        }
        const int taken = d_left_in_buffer + static_cast<int>(count);
        d_left_in_buffer = is_sink() && taken > 0;
        this->consume_each(taken - d_left_in_buffer);
    }

    //! Sends a range of the batch's symbols or bits. A symbol's tags go on its first bit.
    template <class Item>
    void send(int port, const std::vector<Item>& items, std::size_t from, std::size_t to, void* out)
    {
        const std::size_t width = items.size() / d_batch.symbols.size();
        const auto tags_from = [&](std::size_t item) {
            return d_batch.tags.lower_bound(d_batch.first + (item + width - 1) / width);
        };
        std::for_each(tags_from(from), tags_from(to), [&](auto entry) {
            auto& [place, tag] = entry;
            tag.offset = this->nitems_written(port) + (place - d_batch.first) * width - from;
            this->add_item_tag(port, tag);
        });
        std::copy(items.data() + from, items.data() + to, static_cast<Item*>(out));
        this->produce(port, static_cast<int>(to - from));
    }

    std::atomic<bool> d_requested = false;
    Batch d_batch{};
    std::vector<gr::tag_t> d_input_tags;
    std::vector<gr_complex> d_real_samples;
    int d_left_in_buffer = 0;    // samples that have been taken
    bool d_starts_afresh = true; // it has not run yet, or its input has ended
};

} // namespace gr::costasqpsk
