#include "receiver_stages.h"

#include "dsp/receiver/front_end.h"
#include "dsp/receiver/symbol_timing.h"
#include "large_buffers.h"
#include "stage_block.h"

namespace gr::costasqpsk {

gr::block_sptr make_front_end(double samples_per_symbol,
                              double rolloff,
                              double hint,
                              double max_offset,
                              double tag_scale,
                              const std::vector<dsp::FilterDesign>& filters)
{
    const dsp::SignalDescription signal{ samples_per_symbol, rolloff, hint, max_offset };
    const auto stage = [=] { return std::make_unique<dsp::FrontEnd>(signal, filters, tag_scale); };
    // These describe the carrier and the clock of the input. After mixing and resampling they are
    // false, and would mislead our loop and any block after it.
    const std::vector<std::string> outdated = {
        "phase_est", "freq_est", "freq_shift", "timing_lock", "lock"
    };
    auto block = gnuradio::make_block_sptr<stage_block>("front_end", stage, "freq_shift", outdated);
    int down = 1;
    for (const dsp::FilterDesign& filter : filters) {
        down *= filter.down;
    }
    block->set_relative_rate(filters.back().up, down);
    ask_for_large_buffers(*block, std::max(2, (1 << 17) / down)); // at the input
    return block;
}

gr::block_sptr make_symbol_timing(double samples_per_symbol, bool staggered)
{
    const auto stage = [=] {
        return std::make_unique<dsp::SymbolTiming>(samples_per_symbol, staggered);
    };
    auto block = gnuradio::make_block_sptr<stage_block>("symbol_timing", stage, "timing_lock");
    block->set_relative_rate((staggered ? 2 : 1) / samples_per_symbol);
    ask_for_large_buffers(*block, 1 << 14);
    return block;
}

} // namespace gr::costasqpsk
