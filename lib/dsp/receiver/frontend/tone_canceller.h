#pragma once

#include "blanker.h"
#include "block_spectra.h"
#include "dsp/core/array_kernels.h"
#include "dsp/core/work.h"
#include "dsp/receiver/types/check.h"
#include "tone_tracker.h"

#include <list>
#include <map>

namespace gr::costasqpsk::dsp {

//! Names some of the things that have been removed from the input.
struct Cleaning {
    static constexpr int dc = 0; // the DC spur's number among the tones

    std::vector<int> tones; // their numbers
    bool image = false;
};

//! Removes interfering carriers ("tones") by subtracting a replica of each.
//!
//! A notch filter would also cut the signal, and ring. Subtraction takes only what a ToneTracker's
//! smooth model of the tone explains. A tone is found only after it has lasted a while, so it is
//! first followed backwards and forwards through the stored blocks, and then through each new one.
//!
//! Each tone has a number, and its replica is recorded for each block. A tone that proves to be a
//! signal's own spectral line can therefore be put back exactly. The DC spur is recorded likewise.
class ToneCanceller
{
public:
    ToneCanceller(BlockSpectra& spectra, const Blanker& blanker)
        : d_spectra(spectra), d_blanker(blanker)
    {
    }

    //! Removes a tone from the stored blocks and from those to come, for as long as it lasts.
    //! `symbols` is the length over which the tone was measured.
    Check remove(const Tone& tone, double symbols)
    {
        // Each costs several passes at the full sample rate.
        constexpr int most_followed = policy(6);
        if (const Check refusal = need_below("tone_count", followed(), most_followed)) {
            return refusal;
        }
        const BlockLayout& layout = d_spectra.layout();
        const std::int64_t middle = layout.block_at(tone.time / layout.samples_per_symbol);
        d_last_number++;
        for (const int direction : { -1, 1 }) {
            Followed one{ d_last_number, { tone, symbols / layout.hop_symbols(), direction } };
            for (std::int64_t block = middle + std::min(direction, 0);
                 d_spectra.bins(block) != nullptr && !one.tracker.gone();
                 block += direction) {
                d_spectra.open(block);
                find_weights(block);
                subtract(one, block);
                d_spectra.close(block);
            }
            if (direction > 0 && !one.tracker.gone()) {
                d_followed.push_back(std::move(one));
            }
        }
        return passed;
    }

    //! Removes the followed tones from the newest block, which is open and has already lost `dc`.
    void clean_newest(Sample dc)
    {
        const std::int64_t block = d_spectra.end() - 1;
        if (dc != Sample{}) {
            const Tone spur{ 0, std::abs(dc), std::arg(dc), 0, 0 };
            d_removals[{ block, Cleaning::dc }] = { spur, 0, d_spectra.layout().size };
        }
        if (d_followed.empty()) {
            return;
        }
        find_weights(block);
        for (Followed& tone : d_followed) {
            subtract(tone, block);
        }
        d_followed.remove_if([](const Followed& tone) { return tone.tracker.gone(); });
    }

    //! Restores a tone to the stored blocks, and stops following it.
    void put_back(int tone)
    {
        d_followed.remove_if([tone](const Followed& one) { return one.number == tone; });
        for (std::int64_t block = d_spectra.begin(); block < d_spectra.end(); block++) {
            if (const auto removal = d_removals.extract({ block, tone })) {
                d_spectra.open(block);
                find_weights(block);
                add_replica(removal.mapped(), 1);
                d_spectra.close(block);
            }
        }
    }

    void forget_before(std::int64_t block)
    {
        d_removals.erase(d_removals.begin(), d_removals.lower_bound({ block, Cleaning::dc }));
    }

    //! The numbers of the tones that were removed from any of the blocks first to last, within
    //! `reach` of a frequency. Both are in rad/sample.
    std::vector<int>
    removed_near(std::int64_t first, std::int64_t last, double frequency, double reach) const
    {
        std::vector<int> tones;
        for (auto entry = d_removals.lower_bound({ first, Cleaning::dc });
             entry != d_removals.end() && entry->first.first <= last;
             ++entry) {
            const int tone = entry->first.second;
            if (std::abs(wrapped(entry->second.tone.frequency - frequency)) < reach &&
                std::count(tones.begin(), tones.end(), tone) == 0) {
                tones.push_back(tone);
            }
        }
        return tones;
    }

    //! What was subtracted from a block for this tone, or null if nothing was.
    const Replica* removed(int tone, std::int64_t block) const
    {
        const auto found = d_removals.find({ block, tone });
        return found == d_removals.end() ? nullptr : &found->second;
    }
    //! How many tones were removed from a block, not counting the DC spur.
    int count_in(std::int64_t block) const
    {
        return static_cast<int>(std::distance(d_removals.upper_bound({ block, Cleaning::dc }),
                                              d_removals.lower_bound({ block + 1, Cleaning::dc })));
    }
    int followed() const { return static_cast<int>(d_followed.size()); }

private:
    struct Followed {
        int number;
        ToneTracker tracker;
    };

    // These three work on the open block, and the first prepares for the others.
    //! A replica must be weighted as the tone was. Where the input has been blanked or padded there
    //! is no tone, and subtracting one would leave an impulse.
    void find_weights(std::int64_t block)
    {
        d_weights.assign(d_spectra.window().begin(), d_spectra.window().end());
        const std::int64_t first = d_spectra.layout().first_sample(block);
        const std::int64_t end = first + d_spectra.layout().size;
        const auto clear = [&](std::int64_t from, std::int64_t to) {
            for (std::int64_t n = std::max(from, first); n < std::min(to, end); n++) {
                d_weights[n - first] = 0;
            }
        };
        clear(first, 0);
        clear(d_spectra.length(), end);
        for (auto hole = d_blanker.first_hole_after(first);
             hole != d_blanker.holes().end() && hole->first < end;
             ++hole) {
            clear(hole->first, hole->end);
        }
    }

    void subtract(Followed& tone, std::int64_t block)
    {
        const BlockLayout& layout = d_spectra.layout();
        const Replica replica = tone.tracker.follow(static_cast<double>(layout.first_sample(block)),
                                                    d_spectra.open_samples(),
                                                    d_weights,
                                                    layout.margin);
        add_replica(replica, -1);
        d_removals[{ block, tone.number }] = replica;
    }

    void add_replica(const Replica& replica, float sign)
    {
        const int size = d_spectra.layout().size;
        count_work(Step::tone_sample, size);
        const Tone& tone = replica.tone;
        const auto mix_up = kernels::Turning::about(0, -tone.phase, -tone.frequency, -tone.rate);
        d_waveform.resize(size);
        kernels::unturn(d_weights.data(), size, mix_up, d_waveform.data());
        std::fill_n(d_waveform.begin(), replica.first, Sample{});
        std::fill(d_waveform.begin() + replica.end, d_waveform.end(), Sample{});
        kernels::add_multiple(d_waveform.data(),
                              size,
                              sign * static_cast<float>(tone.amplitude),
                              d_spectra.open_samples());
    }

    BlockSpectra& d_spectra;
    const Blanker& d_blanker;
    std::list<Followed> d_followed;
    std::map<std::pair<std::int64_t, int>, Replica> d_removals; // by block and tone
    std::vector<Sample> d_weights; // the window, with zeros at blanked samples and padding
    std::vector<Sample> d_waveform;
    int d_last_number = Cleaning::dc;
};

} // namespace gr::costasqpsk::dsp
