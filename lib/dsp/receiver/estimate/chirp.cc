#include "chirp.h"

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
          d_powers(segments * d_row)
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

    //! The straight lines with the most power along them, which is their score here.
    std::vector<Chirp> ridges() const
    {
        std::vector<Chirp> found;
        std::vector<float> along(d_bins);
        for (int climb = -d_slide; climb <= d_slide; climb++) {
            std::fill(along.begin(), along.end(), 0);
            for (int segment = 0; segment < segments; segment++) {
                const auto aside = std::lround(climb * (segment + 0.5 - segments / 2.0) / segments);
                const float* row = &d_powers[segment * d_row + d_slide / 2 + 1 + aside];
                for (int bin = 0; bin < d_bins; bin++) {
                    along[bin] += row[bin];
                }
            }
            const auto peak = std::max_element(along.begin(), along.end());
            found.push_back({ static_cast<double>(d_first + (peak - along.begin())) * bin_width(),
                              climb * bin_width() / static_cast<double>(segments * d_length),
                              {},
                              *peak });
        }
        std::sort(found.begin(), found.end(), [](auto& a, auto& b) { return a.score > b.score; });
        return found;
    }

private:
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
            for (auto k = n * turned.size() / sums; k < (n + 1) * turned.size() / sums; k++) {
                d_sums[n] += turned[k];
            }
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
        for (int bin = -size / 8; bin <= size / 8; bin++) {
            peak = height(bin) > height(peak) ? bin : peak;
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
    const std::size_t middle = values.size() / 2;
    Sweep back(-phase, -frequency, -rate, static_cast<double>(middle));
    for (Sample& z : values) {
        z = times(z, back.next());
    }
}

Chirp strongest_chirp(Fft& fft, const Symbols& values, double low, double high)
{
    Chirp best;
    if (values.size() < sums) {
        return best;
    }
    const auto count = static_cast<double>(values.size());
    std::vector<double> tried;
    const std::vector<Chirp> ridges = Spectrogram(fft, values, low, high).ridges();
    for (const Chirp& ridge : ridges) {
        const auto near = [&](double frequency) {
            return std::abs(frequency - ridge.frequency) * count < 2 * pi * segments;
        };
        if (tried.size() == candidates || ridge.score < 0.8 * ridges[0].score) {
            break;
        }
        if (std::none_of(tried.begin(), tried.end(), near)) {
            tried.push_back(ridge.frequency);
            const Chirp found = Refinement(fft, values, ridge).best();
            best = found.score > best.score ? found : best;
        }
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
