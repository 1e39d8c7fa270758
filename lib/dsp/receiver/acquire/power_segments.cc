#include "power_segments.h"

#include "dsp/core/array_kernels.h"
#include "dsp/core/vectors.h"
#include "dsp/core/work.h"

#include <numeric>

namespace gr::costasqpsk::dsp {

std::vector<PowerSegment> cut_at_edges(ChannelFilter& filter, Window window, double frequency)
{
    constexpr double finest = policy(4.0); // symbols in a piece
    constexpr double most_pieces = policy(1024.0);
    constexpr double true_edge = fitted(14.0); // log likelihood
    constexpr double least_step = fitted(1.6); // in power; a smaller step is fading

    // Some consecutive pieces. Their energy is on the scale of the window's highest sample.
    struct Stretch {
        int pieces;
        double energy;
        double cost = pieces * double{ std::log(static_cast<float>(power())) }; // -log likelihood
        double power() const { return energy / pieces; }
    };
    Baseband matched(filter, { window.middle(), 1, frequency });
    const Baseband::Samples samples = matched.between(window);
    std::vector<float> powers(samples.count);
    const double unit = kernels::powers_of(samples.data, samples.count, powers.data()) + 1e-35;
    const auto pieces = static_cast<int>(std::clamp(window.length() / finest, 1.0, most_pieces));
    count_work(Step::power_group, pieces);
    std::vector<Stretch> all;
    all.reserve(pieces);
    for (std::int64_t piece = 1, first = 0; piece <= pieces; piece++) {
        const std::int64_t end = piece * samples.count / pieces;
        const float sum = std::accumulate(powers.begin() + first, powers.begin() + end, 0.0F);
        all.push_back({ 1, sum / (unit * static_cast<double>(end - first)) + least_power });
        first = end;
    }

    // The threshold rises from pass to pass. The most alike thus merge first, and a short piece
    // goes to the side that it belongs to.
    const double step = window.length() / pieces;
    for (const double threshold :
         { policy(0.5), policy(1.5), policy(4.0), policy(8.0), true_edge }) {
        auto end = all.begin(); // of those that are kept
        for (Stretch next : all) {
            for (; end != all.begin(); end--) {
                const Stretch& last = end[-1];
                const Stretch both{ last.pieces + next.pieces, last.energy + next.energy };
                if ((both.cost - last.cost - next.cost) * step >= threshold &&
                    (threshold < true_edge ||
                     std::max(last.power() / next.power(), next.power() / last.power()) >=
                         least_step)) {
                    break;
                }
                next = both;
            }
            *end++ = next;
        }
        all.erase(end, all.end());
    }

    std::vector<PowerSegment> segments;
    double time = window.from;
    for (const Stretch& stretch : all) {
        segments.push_back({ { time, time + step * stretch.pieces }, stretch.power() * unit });
        time = segments.back().window.to;
    }
    return segments;
}

} // namespace gr::costasqpsk::dsp
