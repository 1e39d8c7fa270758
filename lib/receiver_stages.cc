#include "receiver_stages.h"

#include "dsp/centring.h"
#include "dsp/symbol_timing.h"
#include "stage_block.h"

namespace gr::costasqpsk {

gr::block_sptr make_centring(double samples_per_symbol,
                             double rolloff,
                             double hint,
                             double max_offset,
                             double tag_scale,
                             int tail)
{
    const dsp::SignalDescription signal{ samples_per_symbol, rolloff, hint, max_offset };
    const auto stage = [=] { return std::make_unique<dsp::Centring>(signal, tag_scale, tail); };
    return gnuradio::make_block_sptr<stage_block>("centring", stage, "freq_shift");
}

gr::block_sptr make_symbol_timing(double samples_per_symbol, bool staggered, double delay)
{
    const auto stage = [=] {
        return std::make_unique<dsp::SymbolTiming>(samples_per_symbol, staggered, delay);
    };
    auto block = gnuradio::make_block_sptr<stage_block>("symbol_timing", stage, "");
    block->set_relative_rate((staggered ? 2 : 1) / samples_per_symbol);
    return block;
}

} // namespace gr::costasqpsk
