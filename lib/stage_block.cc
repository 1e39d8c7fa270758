#include "stage_block.h"

#include "large_buffers.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <algorithm>

namespace gr::costasqpsk {

stage_block::stage_block(const std::string& name,
                         StageFactory make_stage,
                         const std::string& mark_key,
                         const std::vector<std::string>& dropped_keys)
    : gr::block(name, one_complex_port(), one_complex_port()),
      d_make_stage(std::move(make_stage)),
      d_stage(d_make_stage()),
      d_mark_key(pmt::intern(mark_key))
{
    set_tag_propagation_policy(TPP_DONT);
    for (const std::string& key : dropped_keys) {
        d_dropped_keys.push_back(pmt::intern(key));
    }
}

gr::io_signature::sptr stage_block::one_complex_port()
{
    return gr::io_signature::make(1, 1, sizeof(gr_complex));
}

bool stage_block::start()
{
    accept_any_count(*this);
    if (d_stage->finished()) {
        d_stage = d_make_stage();
        d_segment = {};
        d_sent = 0;
        d_taken = 0;
        d_waiting_tags.clear();
    }
    return true;
}

bool stage_block::input_ended(int taken) const
{
    const auto reader = detail()->input(0);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done() && reader->items_available() == taken;
}

void stage_block::forecast(int, gr_vector_int& required)
{
    // Asking for nothing is what keeps the scheduler calling once the input has ended.
    const bool has_work = d_sent < d_segment.samples.size() || d_stage->missing() == 0;
    required[0] = has_work || input_ended(0) ? 0 : 1;
}

void stage_block::take(const gr_complex* in, std::uint64_t stream_offset, int count)
{
    get_tags_in_range(d_new_tags, 0, stream_offset, stream_offset + count);
    for (gr::tag_t& tag : d_new_tags) {
        if (std::count(d_dropped_keys.begin(), d_dropped_keys.end(), tag.key) != 0) {
            continue;
        }
        tag.offset += d_taken - stream_offset;
        d_waiting_tags.push_back(tag);
        if (pmt::eq(tag.key, d_mixer_key) && pmt::is_real(tag.value)) {
            d_stage->note_mixer(static_cast<std::int64_t>(tag.offset), pmt::to_double(tag.value));
        }
    }
    d_stage->push(in, count);
    d_taken += count;
}

void stage_block::tag_segment(std::uint64_t stream_offset)
{
    for (; !d_waiting_tags.empty(); d_waiting_tags.pop_front()) {
        gr::tag_t& tag = d_waiting_tags.front();
        const double position =
            (static_cast<double>(tag.offset) - d_segment.first_input) / d_segment.input_step;
        const auto index = static_cast<std::size_t>(std::max(0LL, std::llround(position)));
        if (index >= d_segment.samples.size()) {
            break;
        }
        tag.offset = stream_offset + index;
        add_item_tag(0, tag);
    }
    for (const auto& mark : d_segment.marks) {
        add_item_tag(
            0, stream_offset + mark.index, d_mark_key, pmt::from_double(mark.value), alias_pmt());
    }
}

int stage_block::general_work(int count,
                              gr_vector_int& available,
                              gr_vector_const_void_star& inputs,
                              gr_vector_void_star& outputs)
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
        } else if (d_stage->next(d_segment)) {
            d_sent = 0;
            tag_segment(nitems_written(0) + made);
        } else if (taken < available[0]) {
            const auto part =
                static_cast<int>(std::min<std::int64_t>(available[0] - taken, d_stage->missing()));
            take(in + taken, nitems_read(0) + taken, part);
            taken += part;
        } else if (!d_stage->finished() && input_ended(taken)) {
            d_stage->finish();
        } else {
            break;
        }
    }
    consume_each(taken);
    return made == 0 && d_stage->finished() ? WORK_DONE : made;
}

} // namespace gr::costasqpsk
