#pragma once

#include "clipping.h"
#include "direct_conversion.h"
#include "dsp/receiver/types/description.h"
#include "tone_canceller.h"

namespace gr::costasqpsk::dsp {

//! The receiver's memory of its input: cleaned, and stored as the spectrum of each block.
//!
//!     samples ─► Blanker ─► less the DcSpur ─► window ─► ToneCanceller ─► FFT ─► spectra
//!                        └─► Clipping                                  └─► Imbalance
//!
//! The receiver reads the same stretch of input many times and at many frequencies: to search it,
//! to verify a signal, and to go back to the signal's start. So the one costly step at the full
//! sample rate, the forward transform, is done once, here. ChannelFilter then draws any channel
//! from the spectra, at a cost that depends only on the symbol rate.
//!
//! What looks like a spur, a tone or an image may be part of a signal. The history therefore
//! records what it has removed, and can put it back. Times are in symbols, and frequencies in
//! symbol rates.
class SpectrumHistory : public BlockSpectra
{
public:
    explicit SpectrumHistory(const SignalDescription& signal)
        : BlockSpectra({ signal.samples_per_symbol, signal.rolloff }),
          d_modulation(*signal.modulation),
          d_band_edge((1 + signal.rolloff) / 2),
          d_blanker(signal.samples_per_symbol),
          d_tones(*this, d_blanker)
    {
    }

    SpectrumHistory(const SpectrumHistory&) = delete;
    SpectrumHistory& operator=(const SpectrumHistory&) = delete;

    //! Cleans and stores the next block. `samples` points to next_sample(), and has the layout's
    //! context on both sides. The input has `length` samples so far. The receiver is following a
    //! signal at `frequency`, or else seeks one there.
    void add(Sample* samples, std::int64_t length, double frequency, bool following)
    {
        const int size = layout().size;
        const int margin = layout().margin;
        d_dc_is_signal = d_dc_is_signal && following;
        d_image_is_signal = d_image_is_signal && following;

        d_blanker.blank_to(next_sample() + size, samples + size, { d_spur.value(), frequency });
        d_clipping.measure(samples + margin);
        if (!d_dc_is_signal) {
            const auto count =
                std::min<std::int64_t>(layout().hop(), length - next_sample() - margin);
            d_spur.measure(samples + margin, static_cast<int>(count), following);
        }
        open_next(samples, d_spur.value(), length);
        d_tones.clean_newest(d_spur.value());

        // BPSK and OQPSK are not circular. Their squares have spectral lines one symbol rate to
        // each side of twice the carrier, and BPSK's has one between those. A line that falls on
        // zero frequency would pass for imbalance.
        const auto line_at_zero = [&](double line) {
            constexpr double near_zero = fitted(0.01);
            return std::abs(std::remainder(2 * frequency + line, layout().samples_per_symbol)) <
                   near_zero;
        };
        const bool bpsk = d_modulation.symmetry == 2;
        if (d_image_is_signal || (bpsk && line_at_zero(0)) ||
            ((bpsk || d_modulation.staggered) && (line_at_zero(1) || line_at_zero(-1)))) {
            d_imbalance = {};
        } else {
            d_imbalance.measure(open_samples(), size, following);
        }
        close(end() - 1);
    }

    //! Adds a whole input, and finishes.
    void add_all(const Sample* samples, std::size_t count, double frequency)
    {
        const auto length = static_cast<std::int64_t>(count);
        const int lead = layout().context + layout().margin;
        std::vector<Sample> padded(count + 2UL * (layout().size + layout().context));
        std::copy_n(samples, count, &padded[lead]);
        while (end() * layout().hop() < length) {
            add(&padded[lead + next_sample()], length, frequency, false);
        }
        finish(length);
    }

    //! No block will follow, and the input had `length` samples.
    void finish(std::int64_t length) { d_final_length = length; }
    void discard_before(std::int64_t block)
    {
        drop_before(block);
        d_tones.forget_before(begin());
        d_blanker.forget_before(layout().first_sample(begin()));
    }

    bool finished() const { return d_final_length >= 0; }
    double end_time() const
    {
        return finished() ? static_cast<double>(d_final_length) / layout().samples_per_symbol
                          : layout().start_of(end());
    }

    const Blanker& blanker() const { return d_blanker; }
    const Clipping& clipping() const { return d_clipping; }
    ToneCanceller& tones() { return d_tones; }
    const ToneCanceller& tones() const { return d_tones; }
    int tones_at(double time) const { return d_tones.count_in(layout().block_at(time)); }
    //! The I/Q image's factor. The spectra still hold that image; ChannelFilter removes it.
    Sample image() const { return d_imbalance.image(); }

    //! The power that the matched filter would give of the band beside a channel, on its quieter
    //! side. Infinite if the input is too narrow to have such a band.
    double power_beside(double frequency, double time) const
    {
        constexpr double usual_width = policy(0.4); // of the band on each side that is measured
        const double width = std::min(usual_width, layout().samples_per_symbol - 2 * d_band_edge);
        const double cells_per_rate = layout().symbols() / bins_per_cell;
        const int count = static_cast<int>(width * cells_per_rate);
        if (count < 1) {
            return INFINITY;
        }
        const std::vector<float>& powers =
            cells(std::clamp(layout().block_at(time), begin(), end() - 1));
        const auto mean_on = [&](int side) {
            const double edge = frequency + side * d_band_edge;
            const auto first = static_cast<std::int64_t>(std::floor(edge * cells_per_rate));
            double sum = 0;
            for (std::int64_t n = 0; n < count; n++) {
                sum += powers[(first + side * n) & (powers.size() - 1)];
            }
            return sum / count;
        };
        return std::min(mean_on(-1), mean_on(1)) * cells_per_rate;
    }

    //! What has been removed from the channel at this frequency, during a window.
    Cleaning cleaning_of(Window window, double frequency) const
    {
        const double per_sample = 2 * pi / layout().samples_per_symbol; // rad, at one symbol rate
        return { d_tones.removed_near(layout().block_at(window.from),
                                      layout().block_at(window.to),
                                      frequency * per_sample,
                                      d_band_edge * per_sample),
                 image() != Sample{} };
    }

    //! Undoes cleaning that has proved to remove part of a signal. The DC and the image are not
    //! measured again until that signal has ended.
    void put_back(const Cleaning& cleaning)
    {
        for (const int tone : cleaning.tones) {
            d_tones.put_back(tone);
            if (tone == Cleaning::dc) {
                d_spur = {};
                d_dc_is_signal = true;
            }
        }
        if (cleaning.image) {
            d_imbalance = {};
            d_image_is_signal = true;
        }
    }

private:
    const Modulation& d_modulation;
    double d_band_edge; // from a channel's centre
    Blanker d_blanker;
    Clipping d_clipping;
    DcSpur d_spur;
    ToneCanceller d_tones;
    Imbalance d_imbalance;
    bool d_dc_is_signal = false;
    bool d_image_is_signal = false;
    std::int64_t d_final_length = -1;
};

} // namespace gr::costasqpsk::dsp
