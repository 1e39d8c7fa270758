#include "receiver_config.h"

#include "dsp/core/checks.h"
#include "dsp/receiver/chain.h"
#include "dsp/receiver/output/bit_mapping.h"

#include <iomanip>
#include <sstream>

namespace gr::costasqpsk {
namespace {

double required(const std::string& name, const std::optional<double>& value)
{
    if (!value) {
        throw std::invalid_argument(name + " must be given");
    }
    return *value;
}

dsp::LoopSettings loop_of(const receiver_settings& settings)
{
    const dsp::Modulation& modulation = dsp::modulation_named(settings.modulation);
    return dsp::receivers_loop(
        settings.loop.value_or(dsp::loops_for(modulation).front()), modulation, settings.loop_bw);
}

std::string with_commas(double count)
{
    std::string text = std::to_string(std::llround(count));
    for (auto place = static_cast<int>(text.size()) - 3; place > 0; place -= 3) {
        text.insert(place, ",");
    }
    return text;
}

void check_delay(double max_delay, double ratio, double symbol_rate, double rolloff)
{
    const double least = dsp::Receiver::least_delay(ratio, rolloff);
    if (max_delay * symbol_rate >= least) {
        return;
    }
    constexpr double margin = dsp::derived(1.005); // so that three digits are never too little
    std::stringstream rounded;
    rounded << std::setprecision(3) << margin * least / symbol_rate;
    double seconds = 0;
    rounded >> seconds;
    std::ostringstream message;
    message << "max_delay must be at least " << seconds << " s, which is " << with_commas(least)
            << " symbols; got " << max_delay;
    throw std::invalid_argument(message.str());
}

} // namespace

decoding decoding_of(const receiver_settings& settings)
{
    const dsp::Modulation& modulation = dsp::modulation_named(settings.modulation);
    const std::optional<std::string>& word = settings.sync_word;
    const bool differential =
        dsp::is_differential(modulation, settings.differential, word.has_value());
    const bit_mapping& given = settings.mapping;
    const dsp::BitMapping mapping = given.points.empty()
                                        ? dsp::BitMapping(given.name)
                                        : dsp::BitMapping(given.points, given.symbol_map);
    dsp::Demapper demapper = mapping.demapper(modulation, differential);
    return { &modulation,
             word ? std::optional(mapping.word_in_gray(*word, modulation)) : std::nullopt,
             std::move(demapper) };
}

void check(const receiver_settings& settings)
{
    decoding_of(settings);
    loop_of(settings);
    dsp::in_range("rolloff", settings.rolloff, 0.05, 1);
    dsp::in_range("loop_bw", settings.loop_bw.value_or(0), 0, 1);
    dsp::in_range("max_offset", settings.max_offset.value_or(0), 0, INFINITY);
    dsp::positive("symbol_rate", settings.symbol_rate.value_or(1));
    dsp::positive("max_delay", settings.max_delay.value_or(1));
    if (!settings.sample_rate) {
        return;
    }
    const double sample_rate = dsp::positive("sample_rate", *settings.sample_rate);
    if (settings.symbol_rate) {
        const double ratio = sample_rate / *settings.symbol_rate;
        dsp::in_range("sample_rate / symbol_rate", ratio, least_ratio, greatest_ratio);
        check_delay(
            settings.max_delay.value_or(INFINITY), ratio, *settings.symbol_rate, settings.rolloff);
    }
    dsp::in_range("offset", settings.offset, -sample_rate / 2, sample_rate / 2);
}

receiver_config config_of(const receiver_settings& settings)
{
    const double sample_rate = required("sample_rate", settings.sample_rate);
    const double symbol_rate = required("symbol_rate", settings.symbol_rate);
    check(settings);
    const dsp::Modulation& modulation = dsp::modulation_named(settings.modulation);
    const double ratio = sample_rate / symbol_rate;
    const double range = settings.max_offset.value_or(sample_rate) / sample_rate * ratio;
    const bool loop_only = range == 0;
    return { { &modulation,
               ratio,
               settings.rolloff,
               settings.offset / sample_rate * ratio,
               loop_only ? 0.5 / modulation.symmetry : range,
               settings.offset != 0,
               settings.equalizer },
             sample_rate,
             symbol_rate,
             std::min(settings.max_delay.value_or(INFINITY) * symbol_rate,
                      dsp::Receiver::usual_delay(ratio, settings.rolloff)),
             loop_of(settings),
             loop_only,
             decoding_of(settings) };
}

} // namespace gr::costasqpsk
