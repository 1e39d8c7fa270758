#pragma once

#include "blanker.h"
#include "block_spectra.h"
#include "cleaning.h"
#include "dsp/receiver/types/check.h"
#include "tone_tracker.h"
#include <functional>
#include <map>

namespace gr::costasqpsk::dsp {

//! Subtracts tones from the held blocks, and can put them back.
class ToneCanceller
{
public:
    ToneCanceller(BlockSpectra& spectra, const Blanker& blanker)
        : d_spectra(spectra), d_blanker(blanker)
    {
    }

    //! Takes a tone out of the blocks that are held and of those to come, for as long as it lasts.
    //! It was measured over so many symbols.
    Check remove(const Tone& tone, double symbols);
    //! The newest block is open.
    void clean_newest();
    //! The newest block came without this DC, which can then be put back like a tone.
    void note_dc(Sample dc);
    //! It is followed no further.
    void put_back(int tone);

    //! The numbers of those that are out of some blocks, within a reach of a frequency in
    //! rad/sample.
    std::vector<int>
    removed_near(std::int64_t first, std::int64_t last, double frequency, double reach) const;
    //! Null if it is not out of that block.
    const ToneTracker::Presence* removed(int tone, std::int64_t block) const;
    //! How many have been taken out of it, besides the DC.
    int count_in(std::int64_t block) const
    {
        return static_cast<int>(d_removals.count(block)) - (removed(Cleaning::dc, block) ? 1 : 0);
    }
    void forget_before(std::int64_t block)
    {
        d_removals.erase(d_removals.begin(), d_removals.lower_bound(block));
    }

    int followed() const { return static_cast<int>(d_tones.size()); }

private:
    struct Removal {
        int tone; // its number
        ToneTracker::Presence presence;
    };
    struct FollowedTone {
        int number;
        ToneTracker tracker;
    };

    // These work on the open block.
    void weigh(std::int64_t block);
    void take_out(FollowedTone& tone, std::int64_t block);
    void add_tone(const ToneTracker::Presence& presence, float sign);

    void drop_ended_tones();

    BlockSpectra& d_spectra;
    const Blanker& d_blanker;
    std::vector<FollowedTone> d_tones;
    std::multimap<std::int64_t, Removal> d_removals; // by block
    std::vector<Sample> d_weights; // of the open block: the window, with its holes and padding
    std::vector<Sample> d_mixed;
    int d_tones_found = 0;
};

} // namespace gr::costasqpsk::dsp
