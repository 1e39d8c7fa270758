#include "trial_demodulation.h"

#include "chain.h"
#include "dsp/core/processor.h"
#include "dsp/receiver/acquire/power_segments.h"
#include "dsp/receiver/acquire/rival_checks.h"
#include "dsp/receiver/estimate/evidence.h"

namespace gr::costasqpsk::dsp {
namespace {

// In symbols. Short windows are cheap, and suit a carrier that wanders. Only a long one shows a
// weak signal.
constexpr double shortest_window = policy(400.0);
constexpr double window_growth = policy(5.0);

//! The longest burst in a window that stands far above the gaps beside it, if there is one. A burst
//! that is shorter than every window would otherwise be verified only together with its gaps.
std::optional<Window> burst_within(ChannelFilter& filter, Window window, double frequency)
{
    constexpr double over_gap = policy(4.0);    // in power
    constexpr double edge_margin = policy(3.0); // symbols
    const std::vector<PowerSegment> segments = cut_at_edges(filter, window, frequency);
    double quietest = INFINITY;
    for (const PowerSegment& segment : segments) {
        quietest = std::min(quietest, segment.power);
    }
    std::optional<Window> longest;
    for (const PowerSegment& segment : segments) {
        const Window inside{ segment.window.from + edge_margin, segment.window.to - edge_margin };
        if (segment.power > over_gap * quietest &&
            inside.length() > (longest ? longest->length() : shortest_burst)) {
            longest = inside;
        }
    }
    return longest;
}

//! Passes if any of a few windows at the hint passes the verifier. Otherwise it gives the refusal
//! of the longest.
Check verify_windows(const SignalDescription& signal,
                     const Sample* samples,
                     std::size_t count,
                     double focus)
{
    SpectrumHistory history(signal);
    history.add_all(samples, count, signal.hint);
    const double end = history.end_time();
    ChannelFilter filter(history, signal.rolloff);
    Trace trace;
    trace.set_wanted(true);
    Verifier verifier(filter, signal, end + history.layout().hop_symbols(), trace);
    const auto passes = [&](double middle, double span) {
        return verifier.verify({ middle - span / 2, middle + span / 2 }, signal.hint, Chance::last);
    };
    const double side = std::min(shortest_window, end - 2) / 2;
    const double around = std::clamp(focus, side, end - side);
    const auto burst = burst_within(filter, { around - side, around + side }, signal.hint);
    const auto any_passes = [&] {
        if (burst && verifier.verify(*burst, signal.hint, Chance::last)) {
            return passed;
        }
        for (double span = shortest_window; span < end / 2; span *= window_growth) {
            if (passes(std::clamp(focus, span / 2, end - span / 2), span) ||
                (span < end / 3 && passes(end - span, span))) {
                return passed;
            }
        }
        passes(end / 2, end - 2);
        return trace.take().back().refusal;
    };
    const Check refusal = any_passes();
    // BPSK beside a residual carrier lies on a ring until that carrier is taken out.
    if (refusal && signal.modulation->symmetry == 2 &&
        std::string_view(refusal->reason) == "ring_margin" &&
        ToneSearch(history, filter, signal, trace).after_failure(signal.hint)) {
        return any_passes();
    }
    return refusal;
}

} // namespace

TrialResult try_demodulation(const SignalDescription& signal,
                             const Sample* samples,
                             std::size_t count,
                             double focus)
{
    if (const FlushDenormals fast_arithmetic;
        const Check refusal = verify_windows(signal, samples, count, focus)) {
        return { {}, refusal };
    }
    const Modulation& modulation = *signal.modulation;
    ChainSettings settings{ signal,
                            Receiver::usual_delay(signal.samples_per_symbol, signal.rolloff),
                            receivers_loop(loops_for(modulation).front(), modulation),
                            std::nullopt,
                            { modulation, false, gray_codes(modulation, false) } };
    // A slip says nothing against a reading, and the pieces of a lock would hide that it repeats.
    settings.signal.counts_symbols = false;
    // The chain has the full budget of the receiver whose result it predicts. An idle pattern can
    // take a third of that before the data comes.
    Chain chain(settings);
    chain.push(samples, count);
    chain.flush(Chain::end_of_input);

    const Slicer slicer(modulation);
    std::vector<TrialLock> locks;
    Symbols in_lock;
    for (const LockRecord& lock : chain.output().locks) {
        const Sample* first = chain.output().symbols.data() + lock.first_symbol;
        const Symbols symbols(first, first + lock.symbols);
        in_lock.insert(in_lock.end(), symbols.begin(), symbols.end());
        Symbols errors = symbols;
        for (Sample& z : errors) {
            z -= slicer(z);
        }
        Fft fft(Spectrum::size_for(count_of(symbols)));
        const auto length = static_cast<double>(lock.symbols);
        locks.push_back({ lock.symbols,
                          lock.frequency,
                          lock.tracked_db,
                          (lock.end - lock.start) / signal.samples_per_symbol / length,
                          lock.start / signal.samples_per_symbol,
                          lock.highest - lock.lowest,
                          independent_count(fft, symbols) / length,
                          independent_count(fft, errors) / length });
    }
    if (const Check refusal =
            in_lock.empty() ? passed : check_weak_qam(std::move(in_lock), modulation)) {
        return { {}, refusal };
    }
    return { locks, passed };
}

} // namespace gr::costasqpsk::dsp
