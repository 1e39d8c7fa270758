#include "energy_detector.h"

namespace gr::costasqpsk::dsp {
namespace {

constexpr float dynamic_range = fitted(1e-7F); // of power; what lies below is leakage
constexpr double significant = fitted(7.0);    // deviations of one level
constexpr double least_rise = policy(0.1);     // a signal 10 dB under the noise
constexpr double narrow_band = fitted(2.5);    // symbol rates, in which no noise may be left to see

constexpr float narrow_allowance = fitted(0.6F); // of the least change, in such a band
// In symbol rates.
constexpr double peak_reach = fitted(0.4); // within which a peak is the highest
constexpr double same_peak = fitted(0.3);
constexpr double to_flank = fitted(1.2);
constexpr double own_band = fitted(0.7); // no other signal's centre lies nearer

float median(float a, float b, float c)
{
    return std::max(std::min(a, b), std::min(std::max(a, b), c));
}

float median(const float* five)
{
    return median(five[2],
                  std::max(std::min(five[0], five[1]), std::min(five[3], five[4])),
                  std::min(std::max(five[0], five[1]), std::max(five[3], five[4])));
}

//! The mean over so many cells to each side, around a circle of a power of two.
void smooth(const std::vector<float>& in, int side, std::vector<float>& out)
{
    const int mask = static_cast<int>(out.size()) - 1;
    const double share = 1.0 / (2 * side + 1);
    double sum = 0;
    for (int cell = -side; cell < side; cell++) {
        sum += in[cell & mask];
    }
    for (int cell = 0; cell <= mask; cell++) {
        sum += in[(cell + side) & mask];
        out[cell] = static_cast<float>(sum * share);
        sum -= in[(cell - side) & mask];
    }
}

} // namespace

EnergyDetector::EnergyDetector(const SpectrumHistory& history, const SignalDescription& signal)
    : d_history(history),
      d_signal(signal),
      d_mask(history.layout().size / SpectrumHistory::bins_per_cell - 1),
      d_cells_per_rate(history.layout().symbols() / SpectrumHistory::bins_per_cell),
      d_levels(d_mask + 1),
      d_scratch(d_mask + 5)
{
}

void EnergyDetector::measure(std::int64_t first, std::int64_t end)
{
    const int count = d_mask + 1;
    float* sums = &d_scratch[2];
    std::fill_n(sums, count, 0);
    const float share = 1 / static_cast<float>(end - first);
    for (std::int64_t block = first; block < end; block++) {
        const float* cells = d_history.cells(block).data();
        for (int cell = 0; cell < count; cell++) {
            sums[cell] += cells[cell] * share;
        }
    }
    std::copy_n(sums, 2, sums + count);
    std::copy_n(sums + count - 2, 2, sums - 2);
    const float least = *std::max_element(sums, sums + count) * dynamic_range + 1e-35F;
    for (int cell = 0; cell < count; cell++) {
        d_levels[cell] = std::log(median(&d_scratch[cell]) + least);
    }
    // Together these two weigh the cells much as the signal's own spectrum would.
    d_scratch.resize(count);
    smooth(d_levels, static_cast<int>(d_cells_per_rate / 2), d_scratch);
    smooth(d_scratch, static_cast<int>(std::lround(d_cells_per_rate / 4)), d_levels);
    d_scratch.resize(count + 4);

    d_floor = *std::min_element(d_levels.begin(), d_levels.end());
    const double bins = d_history.layout().hop_symbols() * static_cast<double>(end - first);
    d_least_change = static_cast<float>(std::max(significant / std::sqrt(bins), least_rise));
}

double EnergyDetector::floor_power() const
{
    return d_signal.samples_per_symbol < narrow_band ? 0 : power_at(d_floor);
}

float EnergyDetector::lower_flank(int cell) const
{
    const auto beside =
        static_cast<int>(std::min(to_flank, d_signal.samples_per_symbol / 2) * d_cells_per_rate);
    return std::min(level(cell - beside), level(cell + beside));
}

double EnergyDetector::most_noise_at(double centre) const
{
    return power_at(lower_flank(cell_at(centre)) + d_least_change);
}

template <class Height, class Base>
void EnergyDetector::add_peaks(Height height, Base base, std::vector<Candidate>& candidates) const
{
    const double reach = d_signal.max_offset + 0.5;
    const double edge = d_signal.samples_per_symbol / 2;
    const auto cell_at = [this](double frequency) {
        return static_cast<int>(std::floor(frequency * d_cells_per_rate));
    };
    const int side = cell_at(peak_reach);
    const int last = std::min(cell_at(d_signal.hint + reach), d_mask / 2);
    for (int cell = cell_at(std::max(d_signal.hint - reach, -edge)); cell <= last; cell++) {
        const float own = height(cell);
        bool peak = own - base(cell) > d_least_change;
        for (int apart = 1; peak && apart <= side; apart++) {
            peak = own >= height(cell - apart) && own > height(cell + apart);
        }
        if (!peak) {
            continue;
        }
        const double centre =
            (cell + 0.5 + parabola_peak(height(cell - 1), own, height(cell + 1))) /
            d_cells_per_rate;
        const auto near = [centre](const Candidate& candidate) {
            return std::abs(candidate.centre - centre) < same_peak;
        };
        if (std::none_of(candidates.begin(), candidates.end(), near)) {
            candidates.push_back({ centre,
                                   level(cell),
                                   (own - base(cell)) / d_least_change,
                                   rank_of(centre, level(cell)) });
        }
    }
}

std::vector<Candidate> EnergyDetector::candidates(const std::vector<float>& earlier) const
{
    const float allowance =
        d_signal.samples_per_symbol < narrow_band ? narrow_allowance * d_least_change : 0;
    std::vector<Candidate> found;
    add_peaks([this](int cell) { return level(cell); },
              [&](int cell) { return lower_flank(cell) - allowance; },
              found);
    if (!earlier.empty()) {
        add_peaks([&](int cell) { return level(cell) - earlier[cell & d_mask]; },
                  [](int) { return 0.0F; },
                  found);
    }
    return found;
}

bool EnergyDetector::has_risen(const Candidate& candidate, const std::vector<float>& earlier) const
{
    const int cell = cell_at(candidate.centre);
    return earlier.empty() || level(cell) - earlier[cell & d_mask] > d_least_change;
}

Candidate EnergyDetector::at(double centre) const
{
    const float own = level(cell_at(centre));
    const float margin = (own - d_floor) / d_least_change;
    return { centre,
             own,
             d_signal.samples_per_symbol < narrow_band ? std::max(margin, 1.0F) : margin,
             rank_of(centre, own) };
}

std::vector<double>
EnergyDetector::stronger_than(double centre, float margin, std::size_t most) const
{
    const float least = at(centre).level + margin;
    std::vector<std::pair<float, double>> peaks;
    for (int cell = -(d_mask + 1) / 2; cell <= d_mask / 2; cell++) {
        const float own = level(cell);
        if (own > least && own >= level(cell - 1) && own > level(cell + 1)) {
            peaks.emplace_back(own, (cell + 0.5) / d_cells_per_rate);
        }
    }
    std::sort(peaks.rbegin(), peaks.rend());
    std::vector<double> centres;
    for (const auto& peak : peaks) {
        const auto near = [&peak](double other) {
            return std::abs(other - peak.second) < own_band;
        };
        if (centres.size() < most && !near(centre) &&
            std::none_of(centres.begin(), centres.end(), near)) {
            centres.push_back(peak.second);
        }
    }
    return centres;
}

} // namespace gr::costasqpsk::dsp
