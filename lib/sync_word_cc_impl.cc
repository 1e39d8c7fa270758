#include "decoding_blocks.h"
#include "dsp/receiver/output/word_stages.h"
#include "receiver_tags.h"
#include "stage_block.h"
#include "tag_keys.h"

#include <gnuradio/costasqpsk/sync_word_cc.h>
#include <gnuradio/io_signature.h>

#include <functional>

namespace gr::costasqpsk {
namespace {

class sync_word_cc_impl final : public stage_block<sync_word_cc, dsp::WordStages>
{
public:
    using Factory = std::function<std::unique_ptr<dsp::WordStage>(const std::string& modulation)>;

    sync_word_cc_impl(Factory make_stage, std::string modulation, bool follows_tags)
        : gr::block("sync_word_cc",
                    gr::io_signature::make(1, 1, sizeof(gr_complex)),
                    gr::io_signature::make(1, 1, sizeof(gr_complex))),
          d_make_stage(std::move(make_stage)),
          d_modulation(std::move(modulation)),
          d_follows_tags(follows_tags),
          d_stages(d_make_stage(d_modulation))
    {
    }

private:
    dsp::WordStages& stage() override { return d_stages; }
    void renew_stage() override { d_stages = dsp::WordStages(d_make_stage(d_modulation)); }

    bool next_segment(dsp::Segment& segment) override
    {
        if (!d_stages.next(segment)) {
            return false;
        }
        for (const auto& mark : segment.marks) {
            gr::tag_t tag;
            tag.offset = output_end() + mark.index;
            tag.key = tag_keys::get().sync_word;
            tag.value = pmt::from_double(mark.value);
            tag_output(tag);
        }
        return true;
    }

    bool pass_tag(gr::tag_t& tag) override
    {
        if (const auto name = receiver_tags::new_modulation(tag);
            d_follows_tags && name && *name != d_modulation) {
            d_modulation = *name;
            d_stages.change(d_make_stage(d_modulation));
        }
        if (pmt::eq(tag.key, tag_keys::get().lock) && pmt::eq(tag.value, pmt::PMT_T)) {
            d_stages.note_lock(static_cast<std::int64_t>(tag.offset));
        }
        return true;
    }

    Factory d_make_stage;
    std::string d_modulation;
    bool d_follows_tags;
    dsp::WordStages d_stages;
};

} // namespace

sync_word_cc::sptr sync_word_cc::make(const std::string& word,
                                      std::optional<int> max_errors,
                                      bool staggered,
                                      const std::string& modulation)
{
    const auto make_stage = [=](const std::string& name) {
        return dsp::make_sync_word(word, max_errors, dsp::modulation_named(name), staggered);
    };
    return gnuradio::make_block_sptr<sync_word_cc_impl>(make_stage, modulation, false);
}

gr::block_sptr make_sync_word_block(const receiver_settings& settings)
{
    const auto make_stage = [changed = settings](const std::string& name) mutable {
        changed.modulation = name;
        const decoding bits = decoding_of(changed);
        return dsp::make_sync_word(bits.word.value_or(""), std::nullopt, *bits.modulation);
    };
    return gnuradio::make_block_sptr<sync_word_cc_impl>(make_stage, settings.modulation, true);
}

} // namespace gr::costasqpsk
