#include "dsp/core/running_mean.h"
#include "holding_block.h"

#include <gnuradio/costasqpsk/sync_word_cc.h>

namespace gr::costasqpsk {
namespace {

//! Runs a FrameSynchroniser on a loop's output, whose level and Es/N0 it has to measure.
class sync_word_cc_impl final : public holding_block<sync_word_cc>
{
public:
    explicit sync_word_cc_impl(dsp::SyncWord word)
        : gr::block("sync_word_cc",
                    gr::io_signature::make(1, 1, sizeof(gr_complex)),
                    gr::io_signature::make(1, 1, sizeof(gr_complex))),
          d_word(std::move(word))
    {
    }

    //! A branch of the flowgraph that rejoins the output can wait only so long.
    bool start() override
    {
        constexpr double usual_patience = dsp::policy(32768.0); // symbols
        d_patience =
            std::llround(std::min(usual_patience, detail() ? greatest_lead(*this) / 2 : 0));
        holding_block::start();
        renew(); // after a rewiring too, when all has been flushed
        return true;
    }

private:
    static constexpr int measured = dsp::policy(256); // symbols, for each level

    void renew() override
    {
        d_synchroniser = std::make_unique<dsp::FrameSynchroniser>(d_word, 0, d_patience);
        d_first = d_pushed = next_place();
        d_esn0_db.restart(0);
        d_latest.clear();
    }

    void note(const gr::tag_t& tag) override
    {
        pass_tag(d_pushed, tag);
        if (tag.key == keys::lock && pmt::is_bool(tag.value)) {
            d_synchroniser->note_lock(pmt::to_bool(tag.value));
            d_esn0_db.restart(0);
        }
    }

    void push(const gr_complex* samples, std::size_t count) override
    {
        d_pushed += count;
        for (const gr_complex* end = samples + count; samples < end;) {
            const auto part = std::min<std::size_t>(end - samples, measured - d_latest.size());
            d_synchroniser->push(samples, part, true);
            d_latest.insert(d_latest.end(), samples, samples + part);
            samples += part;
            if (d_latest.size() == measured) {
                measure();
            }
        }
        draw_out();
    }

    void measure()
    {
        const auto gain = static_cast<float>(std::sqrt(measured / dsp::energy_of(d_latest)));
        if (std::isnormal(gain)) {
            dsp::kernels::scale(d_latest.data(), measured, gain, INFINITY, d_latest.data());
            // One measurement of a weak signal is 1 dB off, so those at one level are averaged.
            constexpr float same_level = dsp::policy(0.2F); // of the gain
            if (std::abs(gain / std::exchange(d_gain, gain) - 1) >= same_level) {
                d_esn0_db.restart(0);
            }
            d_esn0_db.add(dsp::envelope_esn0_db(d_latest.data(), measured), 1);
            d_synchroniser->set_level(gain, d_esn0_db.value());
        }
        d_latest.clear();
    }

    void give_all(const char* /*reason*/) override
    {
        d_synchroniser->finish();
        draw_out();
        renew();
    }

    bool holds_input() const override { return d_pushed > d_first; }

    void draw_out()
    {
        for (const auto& [place, errors] : std::exchange(d_synchroniser->words, {})) {
            add_tag(d_first + place, keys::sync_word, pmt::from_double(errors));
        }
        dsp::SampleQueue& symbols = d_synchroniser->symbols;
        give(symbols.data(), symbols.size(), {});
        symbols.drop_first(symbols.size());
    }

    dsp::SyncWord d_word;
    std::int64_t d_patience = 0;
    std::unique_ptr<dsp::FrameSynchroniser> d_synchroniser;
    dsp::Symbols d_latest; // since the last measurement
    float d_gain = 1;
    dsp::RunningMean d_esn0_db{ dsp::policy(16) }; // over so many measurements
    // Places: of the synchroniser's first symbol, and of the next to be pushed.
    std::uint64_t d_first = 0;
    std::uint64_t d_pushed = 0;
};

} // namespace

sync_word_cc::sptr sync_word_cc::make(const std::string& word,
                                      std::optional<int> max_errors,
                                      const std::string& modulation)
{
    const dsp::Modulation& kind = dsp::modulation_named(modulation);
    return gnuradio::make_block_sptr<sync_word_cc_impl>(
        dsp::SyncWord(word, max_errors, kind, { kind, false, dsp::gray_codes(kind, false) }, true));
}

} // namespace gr::costasqpsk
