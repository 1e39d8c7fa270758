#include "decoding_blocks.h"
#include "receiver_tags.h"

#include <gnuradio/io_signature.h>

namespace gr::costasqpsk {
namespace {

class demapper_block final : public gr::block
{
public:
    explicit demapper_block(const receiver_settings& settings)
        : gr::block("demapper",
                    gr::io_signature::make(1, 1, sizeof(gr_complex)),
                    gr::io_signature::make(1, 1, sizeof(std::uint8_t))),
          d_settings(settings),
          d_demapper(decoding_of(settings).demapper)
    {
        int widest = 0;
        for (const dsp::Modulation& modulation : dsp::modulations()) {
            widest = std::max(widest, modulation.bits_per_symbol);
        }
        set_output_multiple(widest); // so that there is always room for a symbol
        set_relative_rate(d_demapper.bits_per_symbol(), 1);
        set_tag_propagation_policy(TPP_DONT);
    }

    void forecast(int /*count*/, gr_vector_int& required) override { required[0] = 1; }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const std::uint64_t first = nitems_read(0);
        get_tags_in_range(d_tags, 0, first, first + 1);
        for (const gr::tag_t& tag : d_tags) {
            follow(tag);
        }
        const int width = d_demapper.bits_per_symbol();
        int count = std::min(available[0], room / width);
        get_tags_in_range(d_tags, 0, first, first + count); // in order of offset
        for (const gr::tag_t& tag : d_tags) {
            if (tag.offset > first && receiver_tags::new_modulation(tag)) {
                count = static_cast<int>(tag.offset - first);
                break;
            }
        }
        for (gr::tag_t& tag : d_tags) {
            if (tag.offset < first + count) {
                tag.offset = nitems_written(0) + (tag.offset - first) * width;
                add_item_tag(0, tag);
            }
        }
        d_demapper.process(static_cast<const gr_complex*>(inputs[0]),
                           count,
                           static_cast<std::uint8_t*>(outputs[0]));
        consume_each(count);
        return count * width;
    }

private:
    void follow(const gr::tag_t& tag)
    {
        if (const auto name = receiver_tags::new_modulation(tag);
            name && *name != d_settings.modulation) {
            d_settings.modulation = *name;
            d_demapper = decoding_of(d_settings).demapper;
            set_relative_rate(d_demapper.bits_per_symbol(), 1);
        }
    }

    receiver_settings d_settings;
    dsp::Demapper d_demapper;
    std::vector<gr::tag_t> d_tags;
};

} // namespace

gr::block_sptr make_demapper_block(const receiver_settings& settings)
{
    return gnuradio::make_block_sptr<demapper_block>(settings);
}

} // namespace gr::costasqpsk
