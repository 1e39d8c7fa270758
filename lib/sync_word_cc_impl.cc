#include "dsp/receiver/word/sync_word.h"
#include "stage_block.h"

#include <gnuradio/costasqpsk/sync_word_cc.h>

namespace gr::costasqpsk {
namespace {

class sync_word_cc_impl final : public sync_word_cc, public stage_block
{
public:
    explicit sync_word_cc_impl(StageFactory make_stage)
        : gr::block("sync_word_cc", one_complex_port(), one_complex_port()),
          stage_block("sync_word_cc", std::move(make_stage), "sync_word")
    {
    }
};

} // namespace

sync_word_cc::sptr sync_word_cc::make(const std::string& word,
                                      std::optional<int> max_errors,
                                      bool staggered,
                                      const std::string& modulation)
{
    return gnuradio::make_block_sptr<sync_word_cc_impl>([=] {
        return dsp::make_sync_word(word, max_errors, dsp::modulation_named(modulation), staggered);
    });
}

} // namespace gr::costasqpsk
