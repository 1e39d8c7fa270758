#include "spectrum_history.h"

namespace gr::costasqpsk::dsp {
namespace {

constexpr double near_zero = fitted(0.01); // symbol rates

//! BPSK and OQPSK have lines in their squares. At zero frequency one would pass for an image.
bool squares_to_a_constant(const Modulation& modulation, double frequency, double sample_rate)
{
    const auto at_zero = [&](double line) {
        return std::abs(std::remainder(2 * frequency + line, sample_rate)) < near_zero;
    };
    return modulation.symmetry == 2 ? at_zero(0) || at_zero(1) || at_zero(-1)
                                    : modulation.staggered && (at_zero(1) || at_zero(-1));
}

} // namespace

SpectrumHistory::SpectrumHistory(const SignalDescription& signal)
    : d_modulation(*signal.modulation),
      d_rolloff(signal.rolloff),
      d_spectra({ signal.samples_per_symbol, signal.rolloff }),
      d_blanker(signal.samples_per_symbol),
      d_tones(d_spectra, d_blanker)
{
}

void SpectrumHistory::add(Sample* samples, std::int64_t length, double frequency, bool following)
{
    const BlockLayout& layout = d_spectra.layout();
    const std::int64_t block = end();
    const auto real_end =
        static_cast<int>(std::min<std::int64_t>(length - next_sample(), layout.size));
    d_blanker.blank_to(
        next_sample() + layout.size, samples + layout.size, { d_spur.value(), frequency });
    d_clipping.measure(samples + layout.margin);
    d_own_dc = d_own_dc && following;
    d_own_image = d_own_image && following;
    if (!d_own_dc) {
        d_spur.measure(
            samples + layout.margin, std::min(layout.hop(), real_end - layout.margin), following);
    }
    d_spectra.add(samples, d_spur.value(), real_end);
    d_tones.note_dc(d_spur.value());
    d_tones.clean_newest();
    if (d_own_image || squares_to_a_constant(d_modulation, frequency, layout.samples_per_symbol)) {
        d_imbalance = {};
    } else {
        d_imbalance.measure(d_spectra.samples(), layout.size, following);
    }
    d_spectra.close(block);
}

void SpectrumHistory::add_all(const Sample* samples, std::size_t count, double frequency)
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

double SpectrumHistory::power_beside(double frequency, double time) const
{
    constexpr double usual_width = policy(0.4); // symbol rates
    const double edge = (1 + d_rolloff) / 2;
    const double per_rate = layout().symbols() / bins_per_cell;
    const int count =
        static_cast<int>(std::min(usual_width, layout().samples_per_symbol - 2 * edge) * per_rate);
    if (count < 1) {
        return INFINITY;
    }
    const std::vector<float>& powers =
        cells(std::clamp(layout().block_at(time), begin(), end() - 1));
    const auto mean_from = [&](double place, int step) {
        const auto first = static_cast<std::int64_t>(std::floor(place * per_rate));
        double sum = 0;
        for (std::int64_t n = 0; n < count; n++) {
            sum += powers[(first + step * n) & (powers.size() - 1)];
        }
        return sum / count;
    };
    return std::min(mean_from(frequency - edge, -1), mean_from(frequency + edge, 1)) * per_rate;
}

Cleaning SpectrumHistory::cleaning_of(Window window, double frequency) const
{
    const double to_radians = 2 * pi / layout().samples_per_symbol;
    return { d_tones.removed_near(layout().block_at(window.from),
                                  layout().block_at(window.to),
                                  frequency * to_radians,
                                  (1 + d_rolloff) / 2 * to_radians),
             image() != Sample{} };
}

void SpectrumHistory::put_back(const Cleaning& cleaning)
{
    for (const int tone : cleaning.tones) {
        d_tones.put_back(tone);
        if (tone == Cleaning::dc) {
            d_spur = {};
            d_own_dc = true;
        }
    }
    if (cleaning.image) {
        d_imbalance = {};
        d_own_image = true;
    }
}

void SpectrumHistory::discard_before(std::int64_t block)
{
    d_spectra.discard_before(block);
    d_tones.forget_before(begin());
    d_blanker.forget_before(layout().first_sample(begin()));
}

double SpectrumHistory::end_time() const
{
    return finished() ? static_cast<double>(d_length) / layout().samples_per_symbol
                      : layout().start_of(end());
}

} // namespace gr::costasqpsk::dsp
