#include "clock_estimator.h"

namespace gr::costasqpsk::dsp {
namespace {

constexpr int window = 2 * ClockEstimator::half_window;
constexpr int fft_size = 2 * window;
constexpr int middle = fft_size / 2;
// One bin is 1/4096 of the symbol rate.
constexpr int drift_reach = 44;    // a clock error of 1 %
constexpr int carrier_reach = 400; // twice a carrier offset of 5 % of the symbol rate
constexpr int floor_reach = 192;
constexpr double contrast_memory = 16; // estimates
constexpr float score_share = 0.25F;   // the clock error changes slowly, so its score is averaged

} // namespace

ClockEstimator::ClockEstimator(double samples_per_symbol, bool staggered)
    : d_samples_per_symbol(samples_per_symbol),
      d_staggered(staggered),
      d_mixer(std::lround(4 * samples_per_symbol)),
      d_blocks(window),
      d_fft(fft_size),
      d_magnitudes{ std::vector<float>(fft_size), std::vector<float>(fft_size) },
      d_drift_scores(2 * drift_reach + 1),
      d_contrasts(d_drift_scores.size(), RunningMean(contrast_memory))
{
    // A block is not a whole number of symbols, so the mixer's mean is taken out. It would
    // let through the mean power, which is 20 times the line.
    Sample mean;
    for (int n = 0; n < block_size(); n++) {
        d_mixer[n] = std::polar(1.0, -2 * pi * n / samples_per_symbol);
        mean += d_mixer[n] / static_cast<float>(block_size());
    }
    for (Sample& value : d_mixer) {
        value -= mean;
    }
    for (int n = 0; n < window; n++) {
        d_taper.push_back(1 - std::cos(2 * pi * (n + 0.5) / window));
    }
}

void ClockEstimator::add_block(const Sample* samples, double real_share)
{
    float power = 0;
    Sample upper;
    Sample lower;
    for (int n = 0; n < block_size(); n++) {
        const Sample x = samples[n];
        const float own = x.real() * x.real() + x.imag() * x.imag();
        power += own;
        if (d_staggered) {
            upper += x * x * d_mixer[n];
            lower += x * x * std::conj(d_mixer[n]);
        } else {
            upper += own * d_mixer[n];
        }
    }
    const Value turn(std::polar(1.0F, static_cast<float>(-2 * pi * d_block_phase)));
    d_block_phase += block_size() / d_samples_per_symbol;
    d_block_phase -= std::floor(d_block_phase);
    d_blocks.pop_front();
    d_blocks.push_back(
        { { Value(upper) * turn, Value(lower) * std::conj(turn) }, power, real_share });
}

void ClockEstimator::shift_carrier(double frequency)
{
    const Value step = std::polar(1.0, 2 * frequency * block_size());
    d_carrier_bin -= frequency * block_size() / pi * fft_size;
    Value turn = std::polar(1.0, frequency * block_size());
    for (auto block = d_blocks.rbegin(); block != d_blocks.rend(); ++block, turn *= step) {
        block->lines[0] *= turn;
        block->lines[1] *= turn;
    }
}

void ClockEstimator::find_spectrum(int side, double scale)
{
    Sample* input = d_fft.input();
    int n = 0;
    for (const Block& block : d_blocks) {
        input[n] = block.lines.at(side) * (d_taper[n] * scale);
        n++;
    }
    std::fill(input + window, input + fft_size, Sample{});
    const Sample* bins = d_fft.transform(fft_size);
    const int reach = d_staggered ? drift_reach + carrier_reach + 1 : floor_reach;
    for (int bin = -reach; bin <= reach; bin++) {
        const Sample z = bins[bin & (fft_size - 1)];
        d_magnitudes.at(side)[middle + bin] = std::sqrt(z.real() * z.real() + z.imag() * z.imag());
    }
}

int ClockEstimator::carrier_bin(int drift_bin) const
{
    int best = 0;
    float best_score = 0;
    for (int bin = -carrier_reach; d_staggered && bin <= carrier_reach; bin++) {
        // Noise wins somewhere among so many bins now and then, but seldom by this much.
        const float favour = d_present && std::abs(bin - d_carrier_bin) < 8 ? 4 : 1;
        const float score = favour * d_magnitudes[0][middle + bin + drift_bin] *
                            d_magnitudes[1][middle + bin - drift_bin];
        if (score > best_score) {
            best_score = score;
            best = bin;
        }
    }
    return best;
}

double ClockEstimator::floor_power() const
{
    std::array<float, floor_reach> sizes{};
    for (int n = 0; n < floor_reach; n++) {
        sizes[n] = d_magnitudes[0][middle - floor_reach + 2 * n];
    }
    const auto median = sizes.begin() + floor_reach / 2;
    std::nth_element(sizes.begin(), median, sizes.end());
    return *median * *median / std::log(2.0) + 1e-30;
}

bool ClockEstimator::judge_presence()
{
    double best = 0;
    for (const RunningMean& contrast : d_contrasts) {
        best = std::max(best, contrast.value());
    }
    // Fits to the level that noise passes about once in 10,000 tries. The windows overlap, so
    // two count as one. OQPSK's score is the best of many carriers, which lifts that of noise.
    const double looks = (1 + d_contrasts[0].weight()) / 2;
    const double threshold =
        d_staggered ? 4 + 7 / std::sqrt(looks) : 1 + 5 / std::sqrt(looks) + 6 / looks;
    d_present = best > threshold * (d_present ? 0.8 : 1);
    return d_present;
}

int ClockEstimator::choose_drift_bin()
{
    const double floor = floor_power();
    int best = 0;
    for (int bin = -drift_reach; bin <= drift_reach; bin++) {
        const int carrier = middle + carrier_bin(bin);
        const float upper = d_magnitudes[0][carrier + bin];
        const float score = upper * (d_staggered ? d_magnitudes[1][carrier - bin] : upper);
        float& mean = d_drift_scores[drift_reach + bin];
        mean += (score - mean) * score_share;
        d_contrasts[drift_reach + bin].add(std::min(score / floor, 1e4), 1);
    }
    for (int bin = -drift_reach; bin <= drift_reach; bin++) {
        if (d_drift_scores[drift_reach + bin] > d_drift_scores[drift_reach + best]) {
            best = bin;
        }
    }
    return best;
}

ClockEstimator::Line ClockEstimator::refine(int side, int bin) const
{
    const float* near = &d_magnitudes.at(side)[middle + bin];
    const double frequency = (bin + parabola_peak(near[-1], near[0], near[1])) / fft_size;
    // Time counts from the middle of the window to the middle of each block.
    const double first_time = 0.5 - 0.5 / block_size() - half_window;
    const Value step = std::polar(1.0, -2 * pi * frequency);
    Value turn = std::polar(1.0, -2 * pi * frequency * first_time);
    Value sum;
    int n = 0;
    for (const Block& block : d_blocks) {
        sum += block.lines.at(side) * turn * d_taper[n++];
        turn *= step;
    }
    return { frequency, sum };
}

ClockEstimator::Estimate ClockEstimator::estimate()
{
    double power = 0;
    double samples = 0;
    int n = 0;
    for (const Block& block : d_blocks) {
        power += block.power * d_taper[n];
        samples += block.real_share * block_size() * d_taper[n++];
    }
    if (power < 1e-30 || samples == 0) {
        return { 0, 0, 0, false };
    }
    find_spectrum(0, 1 / power);
    if (d_staggered) {
        find_spectrum(1, 1 / power);
    }
    const int drift = choose_drift_bin();
    const bool present = judge_presence();
    const int carrier = carrier_bin(drift);
    d_carrier_bin = carrier;
    const Line upper = refine(0, carrier + drift);
    const double peak_power = (power + 2 * std::abs(upper.amplitude)) / samples;
    if (!d_staggered) {
        return { std::arg(upper.amplitude) / (2 * pi),
                 upper.frequency / block_size(),
                 peak_power,
                 present };
    }
    const Line lower = refine(1, carrier - drift);
    return { std::arg(upper.amplitude * std::conj(lower.amplitude)) / (4 * pi),
             (upper.frequency - lower.frequency) / (2 * block_size()),
             peak_power,
             present };
}

} // namespace gr::costasqpsk::dsp
