#include "tentative_acquisition.h"

#include "candidate_tracks.h"

namespace gr::costasqpsk::dsp {
namespace {

// In lengths of the window that found the signal, which may have begun before it.
constexpr double look_before = policy(2.0);
constexpr double longest_wait = policy(10.0);
constexpr double worth_a_try = policy(1.2);
constexpr double longest_before = policy(0.75); // of the longest window

} // namespace

bool TentativeAcquisition::holds_back(const Acquisition& acquisition, Window window)
{
    const double frequency = acquisition.sync.frequency;
    const Check refusal = need_at_least("confidence", acquisition.confidence, 1);
    if (!refusal) {
        return false;
    }
    d_trace.add(
        { "confirm", "wait", acquisition.window(), frequency, refusal, acquisition.esn0_db });
    if (!d_held) {
        const double from = std::max({ window.from - look_before * window.length(),
                                       window.to - longest_before * d_longest,
                                       0.0 });
        d_held = { acquisition,
                   { from, from + std::min(longest_wait * window.length(), d_longest) } };
    } else if (waits_at(frequency) && acquisition.confidence > d_held->acquisition.confidence) {
        d_held->acquisition = acquisition;
    }
    return true;
}

bool TentativeAcquisition::waits_at(double frequency) const
{
    return d_held && std::abs(frequency - d_held->acquisition.sync.frequency) < same_place;
}

std::vector<Acquisition> TentativeAcquisition::release(Window bounds)
{
    if (!d_held) {
        return {};
    }
    const auto& [held, wait] = *d_held;
    const Window last{ std::max(wait.from, bounds.from), std::min(wait.to, bounds.to) };
    const std::optional<Acquisition> longer =
        last.length() > worth_a_try * held.span
            ? d_verifier.verify(last, held.sync.frequency, Chance::last)
            : std::nullopt;
    std::vector<Acquisition> offers;
    if (longer && !holds_back(*longer, last)) {
        offers.push_back(*longer);
    }
    if (held.sync.time > bounds.from) {
        offers.push_back(held);
    }
    d_held.reset();
    return offers;
}

} // namespace gr::costasqpsk::dsp
