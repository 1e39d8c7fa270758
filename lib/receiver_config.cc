#include "receiver_config.h"

#include "dsp/core/checks.h"

#include <spdlog/fmt/fmt.h>

namespace gr::costasqpsk {
namespace {

//! The part of the settings that needs neither rate.
dsp::ChainSettings without_rates(const receiver_settings& settings)
{
    const dsp::Modulation& modulation = dsp::modulation_named(settings.modulation);
    const bool differential = dsp::is_differential(modulation, settings.differential);
    const bit_mapping& given = settings.mapping;
    const bool gray =
        given.points.empty() && dsp::one_of("mapping", given.name, { "gray", "gnuradio" }) == 0;
    const dsp::Codes codes =
        gray ? dsp::gray_codes(modulation, differential)
             : dsp::modulator_codes(modulation,
                                    differential,
                                    { given.points.begin(), given.points.end() },
                                    given.symbol_map);
    const dsp::Demapper demapper(modulation, differential, codes);
    std::optional<dsp::SyncWord> word;
    if (settings.sync_word) {
        word.emplace(*settings.sync_word, settings.max_errors, modulation, demapper, gray);
    } else if (settings.frame_bits) {
        throw std::invalid_argument("frame_bits must be given with a sync word, which marks where "
                                    "each frame begins");
    }
    dsp::in_range("frame_bits", settings.frame_bits.value_or(1), 1, dsp::Framer::most_bits);
    return { { &modulation, 0, settings.rolloff, 0, 0, settings.offset != 0, settings.equalizer },
             0,
             dsp::receivers_loop(settings.loop.value_or(dsp::loops_for(modulation).front()),
                                 modulation,
                                 settings.loop_bw),
             word,
             demapper,
             settings.frame_bits.value_or(0) };
}

} // namespace

void check(const receiver_settings& settings)
{
    without_rates(settings);
    dsp::in_range("rolloff", settings.rolloff, 0.05, 1);
    dsp::in_range("loop_bw", settings.loop_bw.value_or(0), 0, 1);
    if (dsp::in_range("max_offset", settings.max_offset.value_or(1), 0, INFINITY) == 0) {
        throw std::invalid_argument("max_offset must be above 0. For the range of a QPSK loop "
                                    "alone, give an eighth of the symbol rate");
    }
    const double symbol_rate = dsp::positive("symbol_rate", settings.symbol_rate.value_or(1));
    dsp::positive("max_delay", settings.max_delay.value_or(1));
    if (!settings.sample_rate) {
        return;
    }
    const double sample_rate = dsp::positive("sample_rate", *settings.sample_rate);
    if (settings.symbol_rate) {
        const double ratio = dsp::in_range("sample_rate / symbol_rate",
                                           sample_rate / symbol_rate,
                                           dsp::least_ratio,
                                           dsp::greatest_ratio);
        const double least = dsp::Receiver::least_delay(ratio, settings.rolloff);
        constexpr double margin = dsp::derived(1.005); // so that three digits are never too little
        if (const double delay = settings.max_delay.value_or(INFINITY);
            delay * symbol_rate < least) {
            throw std::invalid_argument(
                fmt::format("max_delay must be at least {:.3g} s, which is {} symbols; got {:g}",
                            margin * least / symbol_rate,
                            least,
                            delay));
        }
    }
    dsp::in_range("offset", settings.offset, -sample_rate / 2, sample_rate / 2);
}

receiver_config config_of(const receiver_settings& settings)
{
    if (!settings.sample_rate || !settings.symbol_rate) {
        throw std::invalid_argument(settings.sample_rate ? "symbol_rate must be given"
                                                         : "sample_rate must be given");
    }
    check(settings);
    receiver_config config{ without_rates(settings), *settings.sample_rate, *settings.symbol_rate };
    const double ratio = config.sample_rate / config.symbol_rate;
    config.signal.samples_per_symbol = ratio;
    config.signal.hint = settings.offset / config.sample_rate * ratio;
    config.signal.max_offset =
        settings.max_offset.value_or(config.sample_rate) / config.sample_rate * ratio;
    config.max_delay = std::min(settings.max_delay.value_or(INFINITY) * config.symbol_rate,
                                dsp::Receiver::usual_delay(ratio, settings.rolloff));
    return config;
}

} // namespace gr::costasqpsk
