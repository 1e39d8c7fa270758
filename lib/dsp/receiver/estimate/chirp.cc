#include "chirp.h"

#include "chirp_kernels.h"
#include "dsp/core/vectors.h"

#include <numeric>

namespace gr::costasqpsk::dsp {
namespace {

constexpr int segments = 8;
constexpr int sums = 64; // of the values, once the line has been brought near zero
constexpr std::size_t candidates = 3;

//! The power spectra of the segments, each from one bin on and with room to slide.
class Spectrogram
{
public:
    Spectrogram(Fft& fft, const Symbols& values, double low, double high)
        : d_length(values.size() / segments),
          d_size(std::max<std::size_t>(16, next_power_of_two(d_length * 3 / 2))),
          d_slide(static_cast<int>(segments * d_size / d_length)),
          d_first(static_cast<int>(std::floor(low / bin_width()))),
          d_bins(static_cast<int>((high - low) / bin_width()) + 2),
          d_row(d_bins + d_slide + 2),
          d_powers(segments * d_row + max_lanes)
    {
        for (std::size_t segment = 0; segment < segments; segment++) {
            std::fill(std::copy_n(&values[segment * d_length], d_length, fft.input()),
                      fft.input() + d_size,
                      Sample{});
            const Sample* bins = fft.transform(d_size);
            for (std::size_t n = 0; n < d_row; n++) {
                d_powers[segment * d_row + n] =
                    power(bins[(d_first - d_slide / 2 - 1 + n) & (d_size - 1)]);
            }
        }
    }

    //! The straight lines with nearly the most power along them, the best first and none alike.
    std::vector<Chirp> ridges() const
    {
        std::vector<std::pair<float, int>> climbs;
        for (int climb = -d_slide; climb <= d_slide; climb++) {
            climbs.emplace_back(kernels::highest_column(rows_of(climb).data(), segments, d_bins),
                                -climb);
        }
        std::sort(climbs.rbegin(), climbs.rend());
        std::vector<Chirp> found;
        for (const auto& [height, fall] : climbs) {
            if (found.size() == candidates || height < 0.8F * climbs[0].first) {
                break;
            }
            const Chirp ridge = ridge_of(-fall, height);
            const auto near = [&](const Chirp& other) {
                return std::abs(other.frequency - ridge.frequency) * static_cast<double>(d_length) <
                       2 * pi;
            };
            if (std::none_of(found.begin(), found.end(), near)) {
                found.push_back(ridge);
            }
        }
        return found;
    }

private:
    std::array<const float*, segments> rows_of(int climb) const
    {
        std::array<const float*, segments> rows{};
        for (int segment = 0; segment < segments; segment++) {
            const auto aside = std::lround(climb * (segment + 0.5 - segments / 2.0) / segments);
            rows[segment] = &d_powers[segment * d_row + d_slide / 2 + 1 + aside];
        }
        return rows;
    }

    //! Finds by halves which bin has that height.
    Chirp ridge_of(int climb, float height) const
    {
        std::array<const float*, segments> rows = rows_of(climb);
        int bin = 0;
        for (int count = d_bins; count > 1;) {
            const int half = count / 2;
            const bool beyond = kernels::highest_column(rows.data(), segments, half) < height;
            for (const float*& row : rows) {
                row += beyond ? half : 0;
            }
            bin += beyond ? half : 0;
            count = beyond ? count - half : half;
        }
        return { (d_first + bin) * bin_width(),
                 climb * bin_width() / static_cast<double>(segments * d_length),
                 {},
                 height };
    }

    double bin_width() const { return 2 * pi / static_cast<double>(d_size); }

    std::size_t d_length; // of a segment
    std::size_t d_size;
    int d_slide; // bins that a line may climb in all
    int d_first;
    int d_bins;
    std::size_t d_row;
    std::vector<float> d_powers;
};

//! Searches near a rough chirp, on sums of the values.
class Refinement
{
public:
    Refinement(Fft& fft, const Symbols& values, const Chirp& rough)
        : d_fft(fft), d_rough(rough), d_step(static_cast<double>(values.size()) / sums)
    {
        Symbols turned = values;
        turn_back(turned, 0, rough.frequency, rough.rate);
        for (int n = 0; n < sums; n++) {
            const Sample* first = turned.data();
            d_sums[n] = std::accumulate(
                first + n * turned.size() / sums, first + (n + 1) * turned.size() / sums, Sample{});
        }
    }

    //! Its scores are still to be divided by the values' energy.
    Chirp best()
    {
        // Half a step leaves a quarter of a radian at the ends.
        const double step = 4 / (d_step * d_step * sums * sums);
        Chirp found = at(d_rough.rate);
        for (const double stride : { 3 * step, step }) {
            const double middle = found.rate;
            const int reach = stride > step ? 5 : 2;
            for (int n = -reach; n <= reach; n++) {
                const Chirp other = n == 0 ? found : at(middle + n * stride);
                found = other.score > found.score ? other : found;
            }
        }
        const double between =
            parabola_peak(at(found.rate - step).score, found.score, at(found.rate + step).score);
        found = at(found.rate + between * step);
        found.steady_score = at(0).score;
        return found;
    }

private:
    Chirp at(double rate)
    {
        constexpr int size = 4 * sums;
        Sweep back(0, 0, -(rate - d_rough.rate) * d_step * d_step, sums / 2.0 - 0.5);
        Sample* input = d_fft.input();
        for (int n = 0; n < sums; n++) {
            input[n] = times(d_sums[n], back.next());
        }
        std::fill(input + sums, input + size, Sample{});
        const Sample* bins = d_fft.transform(size);
        const auto height = [&](int bin) { return power(bins[bin & (size - 1)]); };
        int peak = 0;
        float highest = height(0);
        for (int bin = -size / 8; bin <= size / 8; bin++) {
            peak = height(bin) > highest ? bin : peak;
            highest = std::max(highest, height(bin));
        }
        const double between = parabola_peak(height(peak - 1), height(peak), height(peak + 1));
        return { d_rough.frequency + 2 * pi * (peak + between) / size / d_step,
                 rate,
                 {},
                 height(peak) + (height(peak + 1) - height(peak - 1)) * between / 4 };
    }

    Fft& d_fft;
    Chirp d_rough;
    double d_step; // values in a sum
    std::array<Sample, sums> d_sums{};
};

} // namespace

void turn_back(Symbols& values, double phase, double frequency, double rate)
{
    const std::size_t before = values.size() / 2;
    const auto middle = static_cast<double>(before);
    kernels::turn_back_sweep(values.data(),
                             static_cast<int>(values.size()),
                             to_phase(phase + (rate * middle / 2 - frequency) * middle),
                             to_phase(frequency + rate * (0.5 - middle)),
                             to_phase(rate));
}

Chirp strongest_chirp(Fft& fft, const Symbols& values, double low, double high)
{
    Chirp best;
    if (values.size() < sums) {
        return best;
    }
    const auto count = static_cast<double>(values.size());
    for (const Chirp& ridge : Spectrogram(fft, values, low, high).ridges()) {
        const Chirp found = Refinement(fft, values, ridge).best();
        best = found.score > best.score ? found : best;
    }

    Symbols turned = values;
    turn_back(turned, 0, best.frequency, best.rate);
    std::complex<double> sum;
    double energy = 1e-30;
    for (const Sample z : turned) {
        sum += z;
        energy += power(z);
    }
    best.amplitude = Sample(sum / count);
    best.steady_score *= std::norm(sum) / (best.score + 1e-30) / energy;
    best.score = std::norm(sum) / energy;
    return best;
}

} // namespace gr::costasqpsk::dsp
