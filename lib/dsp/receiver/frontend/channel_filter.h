#pragma once

#include "dsp/core/array_kernels.h"
#include "dsp/core/limits.h"
#include "dsp/core/products.h"
#include "dsp/core/work.h"
#include "dsp/receiver/types/description.h"
#include "input_kernels.h"
#include "pulse_spectra.h"
#include "spectrum_history.h"

#include <array>
#include <functional>

namespace gr::costasqpsk::dsp {

enum class Passband : std::uint8_t {
    // Matched filters, in the order of Pulse.
    matched, // to a root raised cosine
    rectangular,
    half_sine,
    wide, // flat to 1.25 symbol rates on each side, for measurements that the pulse must not shape
};

inline Passband matched_to(Pulse pulse) { return static_cast<Passband>(pulse); }

//! Mixes, filters and decimates one channel of the history, by fast convolution (overlap-save).
//!
//! The bins around the channel are multiplied by the filter's response, and a small inverse
//! transform turns them into 3 to 6 samples a symbol. A pulse with sidelobes gets up to three times
//! as many. The block's margins, which circular convolution has spoilt, are dropped. Choosing bins
//! tunes only in whole bins, so a mixer after the transform does the rest. The response is centred
//! to an eighth of a bin. The I/Q image is removed here too, since only these bins need it.
//!
//! M. Borgerding, "Turning overlap-save into a multiband mixing, downsampling filter bank", IEEE
//! Signal Processing Magazine 23(2), 2006.
class ChannelFilter
{
public:
    ChannelFilter(const SpectrumHistory& history, double rolloff)
        : d_history(history),
          d_responses{
              Response(history.layout(),
                       (1 + rolloff) / 2,
                       [rolloff](double f) { return root_raised_cosine(f, rolloff); }),
              Response(history.layout(), within(history.layout(), rectangular_reach), rectangular),
              Response(history.layout(), within(history.layout(), half_sine_reach), half_sine),
              Response(history.layout(),
                       wide_reach,
                       [](double f) { return std::pow(sloped(f, wide_edge, wide_reach), 2); })
          },
          d_fft(
              response(Passband::matched).size, response(Passband::rectangular).size, Fft::inverse)
    {
    }

    const SpectrumHistory& history() const { return d_history; }
    double samples_per_symbol(Passband passband = Passband::matched) const
    {
        return response(passband).size / d_history.layout().symbols();
    }
    //! The samples that render() gives for each block.
    int hop(Passband passband) const { return response(passband).hop(); }

    //! Writes one block of the channel at `frequency`, in symbol rates. The mixer has `phase`, in
    //! rad, at the first of these samples. A block that is not held gives zeros.
    void render(std::int64_t block, Passband passband, double frequency, double phase, Sample* out)
    {
        const Response& own = response(passband);
        const Sample* bins = d_history.bins(block);
        if (bins == nullptr) {
            std::fill_n(out, own.hop(), Sample{});
            return;
        }
        const BlockLayout& layout = d_history.layout();
        count_work(Step::rendered_sample, own.size);

        // Weight the bins of the channel, which may wrap around the end of the spectrum.
        const double place = frequency * layout.symbols();
        const auto steps = static_cast<int>(std::lround(place * shifts));
        const int shift = steps & (shifts - 1);
        const int lowest = (steps - shift) / shifts - own.side;
        const std::vector<Sample>& weights = own.weights(shift);
        Sample* input = d_fft.input();
        const int count = 2 * own.side + 1;
        for (int n = 0, part = 0; n < count; n += part) {
            const int bin = (lowest + n) & (layout.size - 1);
            part = std::min(count - n, layout.size - bin);
            kernels::multiply(bins + bin, &weights[n], part, input + n);
        }
        std::fill(input + count, input + own.size, Sample{});

        // The spectrum of conj(z) at a frequency is the conjugate of z's at the opposite frequency.
        if (const Sample image = d_history.image(); image != Sample{} && !d_undone.image) {
            for (int n = 0; n < count; n++) {
                const Sample mirror = bins[-(lowest + n) & (layout.size - 1)];
                input[n] -= times_conjugate(image, mirror) * weights[n].real();
            }
        }

        // The transform moves the lowest bin to zero frequency, with phase zero at the start of the
        // margin. The mixer turns that into the frequency and the phase that were asked for.
        const Sample* samples = d_fft.transform(own.size) + own.margin;
        const double lead =
            2 * pi * static_cast<double>(std::int64_t{ lowest } * own.margin % own.size);
        kernels::mix_down(samples,
                          own.hop(),
                          to_angle(to_phase(phase - lead / own.size)),
                          to_angle(to_phase(2 * pi * (place - lowest) / own.size)),
                          out);

        // Add back each tone as the filter would have passed it, but for the transients at its
        // ends.
        for (const int number : d_undone.tones) {
            const Replica* replica = d_history.tones().removed(number, block);
            if (replica == nullptr) {
                continue;
            }
            count_work(Step::tone_sample, own.hop());
            const Tone tone = replica->tone.at(replica->tone.time + layout.size / 2.0);
            const double per_rate = 2 * pi / layout.samples_per_symbol; // rad/sample
            const double offset = wrapped(tone.frequency - frequency * per_rate);
            const auto amplitude =
                static_cast<float>(tone.amplitude * own.spectrum(offset / per_rate));
            const double step = 1.0 * layout.size / own.size; // samples of the input
            Rotator turn(tone.phase - tone.frequency * layout.hop() / 2 - phase, offset * step);
            for (int n = 0; n < own.hop(); n++) {
                const Sample value = turn.next() * amplitude;
                const double sample = layout.margin + n * step; // of the block
                out[n] += sample >= replica->first && sample < replica->end ? value : 0;
            }
        }
    }

    //! Calls `work`, and returns its result. Meanwhile render() gives the channel as it would be
    //! without this cleaning. The history is not changed.
    template <class Work>
    auto without(const Cleaning& cleaning, Work work)
    {
        d_undone = cleaning;
        auto result = work();
        d_undone = {};
        return result;
    }

private:
    // In symbol rates from the centre. The wide passband ends just within 3 samples a symbol.
    static constexpr double wide_edge = policy(1.25);
    static constexpr double wide_reach = policy(1.49);
    // The sidelobes beyond these hold 0.11 dB of a rectangle's energy, and 0.01 dB of a half
    // sine's.
    static constexpr double rectangular_reach = policy(4.0);
    static constexpr double half_sine_reach = policy(2.5);

    // Samples a symbol, for Baseband's interpolator.
    static constexpr double least_rate = policy(3.0);
    // The Nyquist rate, and a little for rounding.
    static constexpr double rate_over_reach = policy(2.01);

    //! Limits a passband's reach to the input's band.
    static double within(const BlockLayout& layout, double reach)
    {
        return std::min(reach, layout.samples_per_symbol / 2 - 2 / layout.symbols());
    }

    static constexpr int shifts = policy(8); // places of the response within one bin

    struct Response {
        Response(const BlockLayout& layout, double reach, std::function<double(double)> spectrum_)
            : size(static_cast<int>(next_power_of_two(static_cast<std::size_t>(
                  std::ceil(std::max(least_rate, rate_over_reach * reach) * layout.symbols()))))),
              margin(static_cast<int>(std::int64_t{ layout.margin } * size / layout.size)),
              bins(layout.symbols()),
              side(static_cast<int>(reach * bins) + 1),
              spectrum(std::move(spectrum_))
        {
        }

        int hop() const { return size - 2 * margin; }
        //! The response at each bin, from the lowest up. It is computed on first use, since most
        //! passbands are never used, and a receiver behind a squelch is made anew for each burst.
        const std::vector<Sample>& weights(int shift) const
        {
            std::vector<Sample>& known = known_weights.at(shift);
            if (known.empty()) {
                for (int bin = -side; bin <= side; bin++) {
                    known.emplace_back(spectrum((bin - 1.0 * shift / shifts) / bins));
                }
            }
            return known;
        }

        int size; // of the inverse transform
        int margin;
        double bins; // in a symbol rate
        int side;    // bins on each side of the middle
        std::function<double(double)> spectrum;
        mutable std::array<std::vector<Sample>, shifts> known_weights;
    };

    const Response& response(Passband passband) const
    {
        return d_responses.at(static_cast<std::size_t>(passband));
    }

    const SpectrumHistory& d_history;
    std::array<Response, 4> d_responses; // by passband
    Fft d_fft;
    Cleaning d_undone; // during without()
};

} // namespace gr::costasqpsk::dsp
