#include "image_check.h"

namespace gr::costasqpsk::dsp {
namespace {

// In the log of the power, from a signal to what is made of it.
constexpr float least_fall = fitted(1.0F);
constexpr float least_fall_by_limiter =
    fitted(-0.1F);                               // one that a carrier drives makes an equal twin
constexpr float fall_to_products = fitted(2.0F); // of several signals, which copy none of them
constexpr double on_hint = fitted(0.25);         // symbol rates
constexpr std::size_t most_sources = policy(4);
constexpr float least_surprise =
    fitted(0.4F); // in power, from a symbol to what those around it foretell
// The line in the product of two signals, over its power.
constexpr double line_by_chance = fitted(14.0);
constexpr double least_line_share = fitted(0.05); // of the symbols, where the source too is garbled

//! Zeroes what repeats every two symbols, at whatever frequency. Two signals may well share a
//! preamble.
std::vector<Sample> data_alone(const std::vector<Sample>& symbols)
{
    std::vector<Sample> data(symbols.size());
    for (std::size_t n = 2; n + 2 < symbols.size(); n++) {
        const Sample outer = times(symbols[n - 2], symbols[n + 2]);
        const Sample inner = times(symbols[n], symbols[n]);
        data[n] =
            power(outer - inner) > least_surprise * (power(outer) + power(inner)) ? symbols[n] : 0;
    }
    return data;
}

} // namespace

bool ImageCheck::is_image(const Acquisition& acquisition, const EnergyDetector& detector)
{
    const int count = std::min(acquisition.span, longest);
    const double frequency = acquisition.sync.frequency;
    const bool suspect = d_filter.history().clipping().noticeable() &&
                         !(d_signal.named && d_signal.distance(frequency) < on_hint);
    const auto refuses = [&](double source, const Check& refusal) {
        d_trace.add({ "image",
                      refusal ? "reject" : "accept",
                      acquisition.window(),
                      frequency,
                      refusal,
                      acquisition.esn0_db,
                      source });
        return refusal.has_value();
    };
    if (const auto far_stronger = suspect ? detector.stronger_than(frequency, fall_to_products, 1)
                                          : std::vector<double>{};
        !far_stronger.empty()) {
        return refuses(far_stronger[0], Refusal{ "clipping_product", 1, 0 });
    }
    const float fall = suspect ? least_fall_by_limiter : least_fall;
    const double signal_share = 1 / (1 + from_db(-acquisition.esn0_db)); // noise copies nothing
    std::vector<Sample> own;
    for (const double source : detector.stronger_than(frequency, fall, most_sources)) {
        if (own.empty()) {
            own = read(acquisition.sync, count);
        }
        SyncState there = acquisition.sync;
        there.frequency = source;
        const auto check = [&](double later) {
            SyncState shifted = there;
            shifted.time += later;
            const std::vector<Sample> other = data_alone(read(shifted, count));
            const Check as_image = check_copy(own, other, true, signal_share);
            return as_image ? as_image : check_copy(own, other, false, signal_share);
        };
        // A pulse's sidelobes come from its edges, half a symbol from its middle.
        const Check in_step = check(0);
        if (refuses(source, in_step ? in_step : check(0.5))) {
            return true;
        }
    }
    return false;
}

std::vector<Sample> ImageCheck::read(const SyncState& middle, int count)
{
    std::vector<Sample> symbols(count);
    const int before = count / 2;
    Baseband(d_filter, middle)
        .read(middle.time - before * middle.period,
              middle.period,
              count,
              middle.gain,
              symbols.data());
    return symbols;
}

//! The product of a signal and its copy is a tone.
Check ImageCheck::check_copy(const std::vector<Sample>& weak,
                             const std::vector<Sample>& strong,
                             bool mirrored,
                             double signal_share)
{
    Sample* products = d_fft.input();
    std::fill_n(products, 2 * longest, Sample{});
    double energy = 1e-30;
    int count = 0;
    for (std::size_t n = 0; n < weak.size(); n++) {
        if (const float size = std::abs(strong[n]); size > 0) {
            products[n] = times(weak[n], mirrored ? strong[n] : std::conj(strong[n])) / size;
            energy += power(products[n]);
            count++;
        }
    }
    const Sample* bins = d_fft.transform(2UL * longest);
    const Sample peak = *std::max_element(
        bins, bins + 2L * longest, [](Sample a, Sample b) { return power(a) < power(b); });
    return need_at_most("copy_of_stronger",
                        power(peak) / energy,
                        line_by_chance + least_line_share * signal_share * count);
}

} // namespace gr::costasqpsk::dsp
