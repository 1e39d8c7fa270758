#pragma once

#include "clipping.h"
#include "dc_spur.h"
#include "dsp/receiver/types/description.h"
#include "dsp/receiver/types/window.h"
#include "imbalance.h"
#include "tone_canceller.h"

namespace gr::costasqpsk::dsp {

//! The cleaned input that the receiver may still go back to, as the spectrum of each block.
//! Any channel can be drawn from those at a cost that does not depend on the sample rate.
class SpectrumHistory
{
public:
    static constexpr int bins_per_cell = BlockSpectra::bins_per_cell;

    explicit SpectrumHistory(const SignalDescription& signal);
    SpectrumHistory(const SpectrumHistory&) = delete;
    SpectrumHistory& operator=(const SpectrumHistory&) = delete;

    //! The next block's samples begin at this one of the input.
    std::int64_t next_sample() const { return layout().first_sample(end()); }
    //! The next block, with its margins and context, of an input that has so many samples so far.
    //! The cleaning favours the channel at this frequency, in which a signal is being followed or
    //! is sought.
    void add(Sample* samples, std::int64_t length, double frequency, bool following);
    //! A whole input at once.
    void add_all(const Sample* samples, std::size_t count, double frequency);
    //! The input had so many samples, and no block will follow.
    void finish(std::int64_t length) { d_length = length; }
    void discard_before(std::int64_t block);

    const BlockLayout& layout() const { return d_spectra.layout(); }
    bool finished() const { return d_length >= 0; }
    std::int64_t begin() const { return d_spectra.begin(); }
    std::int64_t end() const { return d_spectra.end(); }
    double end_time() const;
    const Sample* bins(std::int64_t block) const { return d_spectra.bins(block); }
    const std::vector<float>& cells(std::int64_t block) const { return d_spectra.cells(block); }

    const Blanker& blanker() const { return d_blanker; }
    const Clipping& clipping() const { return d_clipping; }
    ToneCanceller& tones() { return d_tones; }
    const ToneCanceller& tones() const { return d_tones; }
    int tones_at(double time) const { return d_tones.count_in(layout().block_at(time)); }
    //! The bins still hold this much of their mirror image.
    Sample image() const { return d_imbalance.image(); }

    //! What has been taken out of the channel at a frequency, in a window.
    //! What the matched filter would give of the band on the quieter side of a channel, at this
    //! time. Infinite if the input is too narrow to show that.
    double power_beside(double frequency, double time) const;
    Cleaning cleaning_of(Window window, double frequency) const;
    //! It was a signal's own. DC and image are measured anew once that is no longer followed.
    void put_back(const Cleaning& cleaning);

private:
    const Modulation& d_modulation;
    double d_rolloff;
    BlockSpectra d_spectra;
    Blanker d_blanker;
    Clipping d_clipping;
    DcSpur d_spur;
    ToneCanceller d_tones;
    Imbalance d_imbalance;
    bool d_own_dc = false; // these two of the signal that is being followed
    bool d_own_image = false;
    std::int64_t d_length = -1;
};

} // namespace gr::costasqpsk::dsp
