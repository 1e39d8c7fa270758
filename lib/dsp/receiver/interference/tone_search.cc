#include "tone_search.h"

#include "dsp/core/vectors.h"
#include "dsp/receiver/estimate/chirp.h"
#include "dsp/receiver/estimate/constellation.h"

namespace gr::costasqpsk::dsp {
namespace {

// A tone must have lasted this long, which is longer than most preambles.
constexpr double shortest = fitted(560.0);

//! How steady a tone is, from values that have been mixed down by it. The score is the power of
//! their mean over the variance of that mean, which is estimated from the scatter of their parts.
//! The score is 0 if the tone is missing from any quarter, as a preamble's line would be.
double steadiness(const Symbols& values, Sample mean)
{
    constexpr int parts = policy(32);
    constexpr float least_in_quarter = fitted(0.4F); // of the tone's amplitude
    double scatter = least_power;
    std::array<float, 4> quarters{};
    for (int part = 0; part < parts; part++) {
        const auto [first, count] = part_of(values, part, parts);
        const Sample own =
            kernels::sum_of(first, count) * (parts / static_cast<float>(values.size()));
        scatter += power(own - mean) / (parts - 1);
        quarters[4 * part / parts] += dot(own, mean) * 4 / parts;
    }
    const bool throughout =
        *std::min_element(quarters.begin(), quarters.end()) > least_in_quarter * power(mean);
    return throughout ? parts * power(mean) / scatter : 0;
}

} // namespace

ToneSearch::ToneSearch(SpectrumHistory& history,
                       ChannelFilter& filter,
                       const SignalDescription& signal,
                       Trace& trace)
    : d_history(history), d_filter(filter), d_signal(signal), d_trace(trace), d_fft(16, 8192)
{
}

bool ToneSearch::after_failure(double frequency)
{
    // Most failures have other causes, so the wait between searches grows while failures go on.
    constexpr double least_patience = policy(128.0);
    constexpr double most_patience = policy(2 * reach);
    constexpr double growth = policy(1.5);
    constexpr double forgotten_after = policy(4 * reach);
    const double now = d_history.end_time();
    // Removing a tone restarts the search for signals, which may fail again. To rule out an endless
    // round of the two, each block gets one search at most.
    if (now < shortest || now == d_last_failure ||
        (now < d_last_failure + d_patience && !d_history.finished())) {
        return false;
    }
    d_patience = now > d_last_failure + forgotten_after
                     ? least_patience
                     : std::clamp(growth * d_patience, least_patience, most_patience);
    d_last_failure = now;

    // The share of the channel's power with which a tone can keep a signal from locking. A dense
    // constellation is harmed by less: by a little more than the noise that it bears with ease.
    constexpr double harmful_share = fitted(0.08);
    constexpr double harmful_over_noise = fitted(1.3);
    const double bearable_noise = from_db(-ample_esn0_db(*d_signal.modulation));
    return search(frequency, std::min(harmful_share, harmful_over_noise * bearable_noise));
}

bool ToneSearch::on_suspicion(double frequency)
{
    const double now = d_history.end_time();
    d_trace.add({ "tone", "suspect", { now, now }, frequency });
    return search(frequency, 0);
}

//! Removes tones one by one, the strongest first. The long window finds weak tones, and the short
//! one finds those that began recently.
bool ToneSearch::search(double frequency, double least_share)
{
    constexpr int most_at_once = policy(4);
    const double now = d_history.end_time();
    const double held = std::min(reach, now - d_history.layout().start_of(d_history.begin()));
    int found = 0;
    while (held >= shortest && found < most_at_once &&
           (remove_one({ now - held, now }, frequency, least_share) ||
            (held > 2 * shortest && remove_one({ now - shortest, now }, frequency, least_share)))) {
        found++;
    }
    return found > 0;
}

bool ToneSearch::remove_one(Window window, double frequency, double least_share)
{
    const double rate = d_filter.samples_per_symbol();
    Baseband matched(d_filter, { window.middle(), 1, frequency });
    const Baseband::Samples samples = matched.between(window);
    Symbols values(samples.data, samples.data + samples.count);
    const double edge = pi * (1 + d_signal.rolloff) / rate;
    const double least = least_share * samples.count;
    const Chirp chirp = strongest_chirp(d_fft, values, -edge, edge, least);
    const auto accepts = [&](const Check& refusal) {
        return d_trace.accepts(
            "tone", window, frequency + chirp.frequency * rate / (2 * pi), refusal);
    };
    if (const Check refusal = need_above("tone_share", chirp.score / samples.count, least_share)) {
        return accepts(refusal);
    }
    constexpr double least_steadiness = fitted(32.0); // a chance peak scores about ln(bins), or 10
    turn_back(values, 0, chirp.frequency, chirp.rate);
    if (const Check refusal = need_at_least(
            "tone_steadiness", steadiness(values, chirp.amplitude), least_steadiness)) {
        return accepts(refusal);
    }

    // The matched filter weakens a tone on its slope, so a flat filter measures the amplitude.
    Baseband wide(d_filter, { window.middle(), 1, frequency }, Passband::wide);
    std::copy_n(wide.between(window).data, samples.count, values.begin());
    const Sample mean =
        turned_sum(values, 0, chirp.frequency, chirp.rate) / static_cast<float>(samples.count);
    const int middle = samples.count / 2;
    const double time = samples.time + middle / rate;
    const double input_rate = d_signal.samples_per_symbol;
    const Tone tone{ time * input_rate,
                     std::abs(mean),
                     std::arg(mean) + wide.phase_at(time),
                     (2 * pi * frequency + chirp.frequency * rate) / input_rate,
                     chirp.rate * std::pow(rate / input_rate, 2) };
    return accepts(d_history.tones().remove(tone, window.length()));
}

bool ToneSearch::has_line(const TrainingBlock& training)
{
    // In noise, each bin's power is exponential with the errors' energy as its mean. So one of
    // 2,048 bins passes this limit in one block of 12,000.
    constexpr double least_score = fitted(17.0);
    // The errors are taken before the equaliser, which would hide a tone in a notch.
    const std::vector<Sample> errors = training.errors_of(training.heard, 0);
    const Spectrum spectrum(d_fft, errors, count_of(errors));
    std::vector<float> powers(spectrum.size);
    return kernels::powers_of(spectrum.bins, spectrum.size, powers.data()) >
           least_score * energy_of(errors);
}

} // namespace gr::costasqpsk::dsp
