#include "pieces.h"

#include <numeric>

namespace gr::costasqpsk::dsp {
namespace {

constexpr double finest = 4;         // symbols
constexpr double most_groups = 1024; // in a window
constexpr double true_edge = 14;     // log likelihood
constexpr double least_step = 1.6;   // in power; less is fading

//! The log likelihood of an edge between them, if each symbol's power scatters as noise's does.
double evidence_of_edge(const Piece& a, const Piece& b)
{
    const double first = a.window.length();
    const double second = b.window.length();
    const double mean = (first * a.power + second * b.power) / (first + second);
    const auto log_of = [](double ratio) {
        return std::log(static_cast<float>(std::min(ratio, 1e30)));
    };
    return first * log_of(mean / a.power) + second * log_of(mean / b.power);
}

Piece joined(const Piece& a, const Piece& b)
{
    const Window window{ a.window.from, b.window.to };
    return { window,
             (a.power * a.window.length() + b.power * b.window.length()) / window.length() };
}

template <class Alike>
void join_where(std::vector<Piece>& pieces, Alike alike)
{
    std::size_t kept = 0;
    for (const Piece& next : pieces) {
        pieces[kept++] = next;
        for (; kept > 1 && alike(pieces[kept - 2], pieces[kept - 1]); kept--) {
            pieces[kept - 2] = joined(pieces[kept - 2], pieces[kept - 1]);
        }
    }
    pieces.resize(kept);
}

} // namespace

std::vector<Piece> cut_at_edges(ChannelFilter& filter, Window window, double frequency)
{
    Baseband matched(filter, frequency, window.middle(), Passband::matched);
    const Baseband::Samples samples = matched.between(window.from, window.to);
    const auto groups =
        static_cast<std::int64_t>(std::clamp(window.length() / finest, 1.0, most_groups));
    const double step = window.length() / static_cast<double>(groups);
    std::vector<float> powers(samples.count);
    kernels::powers_of(samples.data, samples.count, powers.data());
    std::vector<Piece> pieces;
    pieces.reserve(groups);
    for (std::int64_t group = 0; group < groups; group++) {
        const std::int64_t first = group * samples.count / groups;
        const std::int64_t end = (group + 1) * samples.count / groups;
        const double sum = std::accumulate(powers.begin() + first, powers.begin() + end, 1e-35);
        const double from = window.from + step * static_cast<double>(group);
        pieces.push_back({ { from, from + step }, sum / static_cast<double>(end - first) });
    }
    // The most alike join first, so that a short piece goes to the side that it belongs to.
    for (const double bar : { 0.5, 1.5, 4.0, 8.0 }) {
        join_where(pieces, [bar](auto& a, auto& b) { return evidence_of_edge(a, b) < bar; });
    }
    join_where(pieces, [](const Piece& a, const Piece& b) {
        return evidence_of_edge(a, b) < true_edge ||
               std::max(a.power / b.power, b.power / a.power) < least_step;
    });
    return pieces;
}

} // namespace gr::costasqpsk::dsp
