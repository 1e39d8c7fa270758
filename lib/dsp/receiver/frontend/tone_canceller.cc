#include "tone_canceller.h"

#include "dsp/core/array_kernels.h"
#include "dsp/core/work.h"

#include <algorithm>

namespace gr::costasqpsk::dsp {
namespace {

constexpr int most_followed = policy(6);

} // namespace

Check ToneCanceller::remove(const Tone& tone, double symbols)
{
    if (const Check refusal =
            need_below("tone_count", static_cast<double>(d_tones.size()), most_followed)) {
        return refusal;
    }
    const BlockLayout& layout = d_spectra.layout();
    const std::int64_t middle = layout.block_at(tone.time / layout.samples_per_symbol);
    d_tones_found++;
    for (const int direction : { -1, 1 }) {
        FollowedTone followed{ d_tones_found, { tone, symbols / layout.hop_symbols(), direction } };
        for (std::int64_t block = middle + std::min(direction, 0);
             d_spectra.bins(block) != nullptr && !followed.tracker.gone();
             block += direction) {
            d_spectra.open(block);
            weigh(block);
            take_out(followed, block);
            d_spectra.close(block);
        }
        if (direction > 0) {
            d_tones.push_back(std::move(followed));
        }
    }
    drop_ended_tones();
    return passed;
}

void ToneCanceller::clean_newest()
{
    if (d_tones.empty()) {
        return;
    }
    const std::int64_t block = d_spectra.end() - 1;
    weigh(block);
    for (FollowedTone& tone : d_tones) {
        take_out(tone, block);
    }
    drop_ended_tones();
}

void ToneCanceller::note_dc(Sample dc)
{
    if (dc != Sample{}) {
        const std::int64_t block = d_spectra.end() - 1;
        const auto time = static_cast<double>(d_spectra.layout().first_sample(block));
        const Tone spur{ time, std::abs(dc), std::arg(dc), 0, 0 };
        d_removals.emplace(block, Removal{ Cleaning::dc, { spur, 0, d_spectra.layout().size } });
    }
}

std::vector<int> ToneCanceller::removed_near(std::int64_t first,
                                             std::int64_t last,
                                             double frequency,
                                             double reach) const
{
    std::vector<int> tones;
    for (auto entry = d_removals.lower_bound(first);
         entry != d_removals.end() && entry->first <= last;
         ++entry) {
        const auto& [tone, presence] = entry->second;
        if (std::abs(std::remainder(presence.tone.frequency - frequency, 2 * pi)) < reach &&
            std::find(tones.begin(), tones.end(), tone) == tones.end()) {
            tones.push_back(tone);
        }
    }
    return tones;
}

const ToneTracker::Presence* ToneCanceller::removed(int tone, std::int64_t block) const
{
    const auto [first, end] = d_removals.equal_range(block);
    const auto found =
        std::find_if(first, end, [tone](const auto& entry) { return entry.second.tone == tone; });
    return found == end ? nullptr : &found->second.presence;
}

void ToneCanceller::put_back(int tone)
{
    const auto is_it = [tone](const FollowedTone& one) { return one.number == tone; };
    d_tones.erase(std::remove_if(d_tones.begin(), d_tones.end(), is_it), d_tones.end());
    for (auto entry = d_removals.begin(); entry != d_removals.end();) {
        const auto& [block, removal] = *entry;
        if (removal.tone == tone) {
            d_spectra.open(block);
            weigh(block);
            add_tone(removal.presence, 1);
            d_spectra.close(block);
            entry = d_removals.erase(entry);
        } else {
            ++entry;
        }
    }
}

void ToneCanceller::weigh(std::int64_t block)
{
    const int size = d_spectra.layout().size;
    d_weights.assign(d_spectra.window().begin(), d_spectra.window().end());
    const std::int64_t first = d_spectra.layout().first_sample(block);
    const auto clear = [&](std::int64_t from, std::int64_t to) {
        const auto place = [&](std::int64_t sample) {
            return d_weights.begin() + std::clamp<std::int64_t>(sample - first, 0, size);
        };
        std::fill(place(from), place(std::max(from, to)), Sample{});
    };
    clear(first, 0);
    clear(first + d_spectra.real_end(block), first + size);
    for (auto hole = d_blanker.first_hole_after(first);
         hole != d_blanker.holes().end() && hole->first < first + size;
         ++hole) {
        clear(hole->first, hole->end);
    }
}

void ToneCanceller::take_out(FollowedTone& tone, std::int64_t block)
{
    const BlockLayout& layout = d_spectra.layout();
    const ToneTracker::Presence presence =
        tone.tracker.follow({ static_cast<double>(layout.first_sample(block)),
                              d_spectra.samples(),
                              d_weights,
                              layout.margin });
    add_tone(presence, -1);
    d_removals.emplace(block, Removal{ tone.number, presence });
}

void ToneCanceller::add_tone(const ToneTracker::Presence& presence, float sign)
{
    const int size = d_spectra.layout().size;
    d_mixed.resize(size);
    count_work(Step::tone_sample, size);
    const Tone& tone = presence.tone;
    Tone{ tone.time, tone.amplitude, -tone.phase, -tone.frequency, -tone.rate }.mix_down(
        d_weights.data(), size, d_mixed.data());
    std::fill_n(d_mixed.begin(), presence.first, Sample{});
    std::fill(d_mixed.begin() + presence.end, d_mixed.end(), Sample{});
    kernels::add_multiple(
        d_mixed.data(), size, sign * static_cast<float>(tone.amplitude), d_spectra.samples());
}

void ToneCanceller::drop_ended_tones()
{
    const auto gone = [](const FollowedTone& tone) { return tone.tracker.gone(); };
    d_tones.erase(std::remove_if(d_tones.begin(), d_tones.end(), gone), d_tones.end());
}

} // namespace gr::costasqpsk::dsp
