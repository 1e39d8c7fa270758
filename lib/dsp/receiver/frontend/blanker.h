#pragma once

#include "dsp/core/limits.h"
#include "dsp/core/phase.h"
#include "dsp/core/products.h"
#include "dsp/core/vectors.h"
#include "input_kernels.h"

#include <algorithm>
#include <deque>
#include <numeric>
#include <vector>

namespace gr::costasqpsk::dsp {

//! A noise blanker. It cuts impulses and invalid samples out of the input, before a filter can
//! smear them over many symbols.
//!
//! The difficulty is that a strong burst also begins with a jump in power. Length tells the two
//! apart. The input is covered by overlapping stretches, each twice as long as the longest impulse.
//! An impulse fills less than half of any stretch, so it stands far above the median power of every
//! stretch that holds it. A burst is longer, and so sets the median of at least one.
//!
//! Power is measured in cells of 16 samples, and only a raised cell is examined sample by sample.
//! A hole takes the signal with it, so a run of raised samples is blanked only if it would do harm
//! in the wanted channel. The holes are recorded, so that the demodulator can coast through them.
class Blanker
{
public:
    struct Hole {
        std::int64_t first; // samples of the input
        std::int64_t end;
    };
    //! What the receiver knows as the samples come.
    struct Context {
        Sample dc;        // fills the holes, which are then zero once the DC is removed
        double frequency; // of the wanted channel, in symbol rates
    };

    explicit Blanker(double samples_per_symbol)
        : d_samples_per_symbol(samples_per_symbol),
          d_step(static_cast<int>(
              std::ceil(2 * longest_impulse * samples_per_symbol / (cell * steps_in_stretch)))),
          d_span(steps_in_stretch * d_step)
    {
    }

    //! How many samples it reads, and may change, on each side of those that it is asked to blank.
    int reach() const { return (d_span + 2) * cell; }

    //! Blanks in place, from where the last call ended up to the sample `end`, which is at
    //! `at_end`.
    void blank_to(std::int64_t end, Sample* at_end, const Context& context)
    {
        d_end = end;
        d_at_end = at_end;
        d_context = context;
        const std::int64_t end_cell = (end + cell - 1) / cell;

        // Keep the cells' powers from one stretch before the cells to be judged to one stretch
        // after.
        const auto stale = std::max<std::int64_t>(0, d_next_cell - d_span - d_first_cell);
        d_powers.erase(d_powers.begin(), d_powers.begin() + stale);
        d_first_cell += stale;
        const auto known = static_cast<int>(d_powers.size());
        d_powers.resize(end_cell + d_span - d_first_cell);
        const int fresh = static_cast<int>(d_powers.size()) - known;
        Sample* samples = at((d_first_cell + known) * cell);
        if (!(kernels::cell_powers(samples, fresh, &d_powers[known]) < greatest_power)) {
            const auto invalid = [](Sample z) { return !(power(z) < greatest_power); }; // NaN too
            std::replace_if(samples, samples + fresh * cell, invalid, context.dc);
            kernels::cell_powers(samples, fresh, &d_powers[known]);
        }

        // Medians are slow to find, so they are sought only if some cell is well above the mean.
        constexpr float suspicious = fitted(3.0F);
        const float* first = &d_powers[d_next_cell - d_first_cell];
        const float* last = first + std::max<std::int64_t>(0, end_cell - d_next_cell);
        const float peak =
            std::reduce(first, last, 0.0F, [](float a, float b) { return std::max(a, b); });
        if (peak * static_cast<float>(last - first) > suspicious * std::reduce(first, last)) {
            const float least = *std::min_element(first, last);
            d_medians.assign(d_powers.size() / d_step + 2, -1);
            for (; d_next_cell < end_cell; d_next_cell++) {
                const float limit = power_in(d_next_cell) / raised; // on the level, if it is raised
                const float level = least < limit ? level_at(d_next_cell, limit) : limit;
                if (level < limit) {
                    const std::int64_t done = blank_runs(d_next_cell * cell, level / cell);
                    d_next_cell = std::max(d_next_cell, done / cell - 1);
                }
            }
        }
        d_next_cell = std::max(d_next_cell, end_cell);
    }

    //! The oldest is first.
    const std::deque<Hole>& holes() const { return d_holes; }
    //! The first hole that ends at this sample or later.
    std::deque<Hole>::const_iterator first_hole_after(std::int64_t sample) const
    {
        return std::partition_point(
            d_holes.begin(), d_holes.end(), [sample](Hole hole) { return hole.end < sample; });
    }

    void forget_before(std::int64_t sample)
    {
        d_holes.erase(d_holes.begin(), first_hole_after(sample));
    }

    //! How many samples have ever been blanked.
    std::int64_t blanked() const { return d_blanked; }

private:
    static constexpr int cell = kernels::cell_size;
    static constexpr double longest_impulse = policy(24.0); // symbols
    static constexpr int steps_in_stretch = policy(6); // and so the stretches that hold each cell
    static constexpr float raised = fitted(4.0F);      // times the median power
    static constexpr int longest_lull = fitted(3); // samples within an impulse that are not raised

    Sample* at(std::int64_t sample) const { return d_at_end + (sample - d_end); }
    float power_in(std::int64_t index) const { return d_powers[index - d_first_cell]; }
    //! The highest median power of the stretches that hold a cell. It stops early at any median
    //! that reaches `enough`.
    float level_at(std::int64_t index, float enough)
    {
        const std::int64_t last = index / d_step;
        const auto first = std::max<std::int64_t>(0, last + 1 - steps_in_stretch);
        float* medians = &d_medians[first - d_first_cell / d_step];
        float level = *std::max_element(medians, medians + (last + 1 - first));
        for (std::int64_t stretch = last; stretch >= first && level < enough; stretch--) {
            float& median = medians[stretch - first];
            if (median < 0) {
                // A few cells, evenly spread, stand for the stretch at any sample rate.
                std::array<float, policy(17)> some{};
                const int count = std::min<int>(some.size(), d_span);
                for (int n = 0; n < count; n++) {
                    some[n] = power_in(stretch * d_step + (2 * n + 1) * d_span / (2 * count));
                }
                std::nth_element(some.begin(), some.begin() + count / 2, some.begin() + count);
                median = some[count / 2];
            }
            level = std::max(level, median);
        }
        return level;
    }

    //! Finds each run of raised samples that begins in the cell at `first` or in the one before,
    //! and blanks it if it is an impulse. `level` is the usual power of one sample. Returns the
    //! first sample that is still to be judged.
    std::int64_t blank_runs(std::int64_t first, float level)
    {
        const auto is_raised = [&](std::int64_t sample) {
            return power(*at(sample)) > raised * level;
        };
        const std::int64_t limit = first + d_span * cell;
        std::int64_t next = std::max(first - cell, d_holes.empty() ? 0 : d_holes.back().end);
        while (next < first + cell) {
            if (!is_raised(next++)) {
                continue;
            }
            Hole run{ next - 1, next };
            for (; next < limit && next <= run.end + longest_lull; next++) {
                run.end = is_raised(next) ? next + 1 : run.end;
            }
            if (is_impulse(run, level)) {
                std::fill(at(run.first), at(run.end), d_context.dc);
                d_holes.push_back(run);
                d_blanked += run.end - run.first;
            }
            next = run.end;
        }
        return next;
    }

    bool is_impulse(Hole run, float level) const
    {
        const auto count = static_cast<int>(run.end - run.first);
        if (count > longest_impulse * d_samples_per_symbol + longest_lull) {
            return false;
        }

        // A signal's own peaks reach 7 times its mean power. They are smooth, though, while
        // adjacent samples of noise are uncorrelated. So a smooth run must be stronger than any
        // signal's peak.
        constexpr double smooth = fitted(0.6);
        constexpr double beyond_any_peak = fitted(16.0);
        const Sample* samples = at(run.first);
        double energy = power(samples[0]);
        std::complex<double> correlation;
        for (int n = 1; n < count; n++) {
            energy += power(samples[n]);
            correlation += times_conjugate(samples[n], samples[n - 1]);
        }
        if (std::abs(correlation) >= smooth * energy && energy < beyond_any_peak * level * count) {
            return false;
        }

        // A hole is worse than an impulse that the channel filter would shut out, such as a pulse
        // on another frequency. So the run's energy in the channel is compared with that of the
        // runs of equal length before it. A short DFT at frequencies across the channel measures
        // each.
        const int lines = 1 + static_cast<int>(count / d_samples_per_symbol);
        const auto in_channel = [&](const Sample* from) {
            double sum = 0;
            for (int line = 0; line < lines; line++) {
                const double frequency = d_context.frequency + (line + 0.5) / lines - 0.5;
                Rotator mixer(0, -2 * pi * frequency / d_samples_per_symbol);
                Sample bin;
                for (int n = 0; n < count; n++) {
                    bin += times(from[n] - d_context.dc, mixer.next());
                }
                sum += std::norm(std::complex<double>(bin));
            }
            return sum;
        };
        constexpr int most_earlier = fitted(4);
        constexpr double harmful = fitted(3.0); // times the usual energy
        const int earlier = std::min(most_earlier, d_span * cell / count);
        double usual = 0;
        for (int n = 1; n <= earlier; n++) {
            usual += in_channel(samples - n * count);
        }
        return in_channel(samples) * earlier > harmful * usual;
    }

    double d_samples_per_symbol;
    int d_step; // cells from one stretch to the next
    int d_span; // cells in a stretch
    Context d_context{};
    std::int64_t d_end = 0;
    Sample* d_at_end = nullptr;
    std::vector<float> d_powers; // of each cell, from d_first_cell on
    std::int64_t d_first_cell = 0;
    std::int64_t d_next_cell = 0; // to be judged
    std::vector<float> d_medians; // of the stretches in this call; negative until needed
    std::deque<Hole> d_holes;
    std::int64_t d_blanked = 0;
};

} // namespace gr::costasqpsk::dsp
