#include "power_segments.h"

#include "dsp/core/array_kernels.h"

#include "dsp/core/work.h"
#include <numeric>

namespace gr::costasqpsk::dsp {
namespace {

constexpr double finest = policy(4.0);         // symbols
constexpr double most_groups = policy(1024.0); // in a window
constexpr double true_edge = fitted(14.0);     // log likelihood
constexpr double least_step = fitted(1.6);     // in power; less is fading

constexpr auto lesser_edges = policy(std::array{ 0.5, 1.5, 4.0, 8.0 }); // log likelihood

//! Some groups of samples, with their power on the scale of the window's.
struct Stretch {
    Stretch(int groups_, double energy_)
        : groups(groups_),
          energy(energy_),
          cost(groups * double{ std::log(static_cast<float>(power())) })
    {
    }
    double power() const { return energy / groups; }

    int groups;
    double energy;
    double cost; // the negative log likelihood for each symbol of a group, if they scatter as noise
                 // does
};

//! alike is given the two, and what an edge between them would save.
template <class Alike>
void join_where(std::vector<Stretch>& all, Alike alike)
{
    std::size_t kept = 0;
    for (const Stretch& next : all) {
        all[kept++] = next;
        for (; kept > 1; kept--) {
            const Stretch& a = all[kept - 2];
            const Stretch& b = all[kept - 1];
            const Stretch both(a.groups + b.groups, a.energy + b.energy);
            if (!alike(a, b, both.cost - a.cost - b.cost)) {
                break;
            }
            all[kept - 2] = both;
        }
    }
    all.erase(all.begin() + static_cast<std::ptrdiff_t>(kept), all.end());
}

} // namespace

std::vector<PowerSegment> cut_at_edges(ChannelFilter& filter, Window window, double frequency)
{
    Baseband matched(filter, frequency, window.middle(), Passband::matched);
    const Baseband::Samples samples = matched.between(window.from, window.to);
    const auto groups = static_cast<int>(std::clamp(window.length() / finest, 1.0, most_groups));
    std::vector<float> powers(samples.count);
    const double unit = kernels::powers_of(samples.data, samples.count, powers.data()) + 1e-35;
    std::vector<Stretch> stretches;
    stretches.reserve(groups);
    count_work(Step::power_group, groups);
    const double samples_in_group = 1.0 * samples.count / groups;
    for (int group = 0, first = 0; group < groups; group++) {
        const auto end = static_cast<int>((group + 1) * samples_in_group + 1e-6);
        const float sum = std::accumulate(powers.begin() + first, powers.begin() + end, 0.0F);
        stretches.emplace_back(1, sum / (unit * (end - first)) + 1e-30);
        first = end;
    }

    // The most alike join first, so that a short piece goes to the side that it belongs to.
    const double step = window.length() / groups;
    for (const double bar : lesser_edges) {
        join_where(stretches, [=](auto&, auto&, double saved) { return saved * step < bar; });
    }
    join_where(stretches, [step](const Stretch& a, const Stretch& b, double saved) {
        return saved * step < true_edge ||
               std::max(a.power() / b.power(), b.power() / a.power()) < least_step;
    });
    std::vector<PowerSegment> segments;
    int done = 0;
    for (const Stretch& stretch : stretches) {
        const double from = window.from + step * done;
        done += stretch.groups;
        segments.push_back({ { from, window.from + step * done }, stretch.power() * unit });
    }
    return segments;
}

} // namespace gr::costasqpsk::dsp
