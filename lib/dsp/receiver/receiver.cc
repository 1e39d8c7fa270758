#include "receiver.h"

#include "dsp/core/processor.h"

namespace gr::costasqpsk::dsp {
namespace {

// So many symbols of the gap follow a transmission at once, to push it through the blocks
// downstream.
constexpr double flush_length = policy(192.0);
// The last symbol lies at least this far before the input's end, in symbols.
constexpr double end_margin = policy(0.1);
// The blocks until a signal is in view: the 2 of the shortest window, and its stride of 1.
constexpr int to_see_a_signal = derived(3);

//! What the delay holds besides the history: the block being filled, and the flush after a
//! transmission, which also covers the longest sync word.
double overhead(const BlockLayout& layout)
{
    return layout.symbols() + layout.context / layout.samples_per_symbol + flush_length;
}

//! The samples that a block reads on each side of its own.
int overhang(const BlockLayout& layout) { return layout.margin + layout.context; }

} // namespace

double Receiver::least_delay(double samples_per_symbol, double rolloff)
{
    const BlockLayout layout(samples_per_symbol, rolloff);
    return std::ceil(to_see_a_signal * layout.hop_symbols() + overhead(layout));
}

double Receiver::usual_delay(double samples_per_symbol, double rolloff)
{
    constexpr double usual_symbols = policy(32768.0); // enough to find the weakest signals
    constexpr double most_samples = policy(1 << 22);  // bounds the memory at high sample rates
    return std::max(std::min(usual_symbols, std::floor(most_samples / samples_per_symbol)),
                    least_delay(samples_per_symbol, rolloff));
}

Receiver::Receiver(const SignalDescription& signal,
                   double max_delay,
                   CarrierLoop& loop,
                   Trace& trace,
                   const Handover& before)
    : d_tools{ signal, loop, trace },
      d_hold(max_delay - overhead(d_history.layout())),
      d_stream(d_tools, before.origin, d_waiting),
      d_finder(d_tools, d_stream, d_hold, before.funds),
      d_eye(d_tools.filter, *signal.modulation),
      d_log(before.log)
{
    d_delivery.status.frequency = d_delivery.status.mixer = signal.hint;
    const int before_start = overhang(d_history.layout());
    std::fill_n(d_input.grow(before_start), before_start, Sample{});
}

std::int64_t Receiver::missing() const
{
    const BlockLayout& layout = d_history.layout();
    const std::int64_t needed = layout.hop() + 2 * overhang(layout);
    return d_waiting.empty()
               ? std::max<std::int64_t>(0, needed - static_cast<std::int64_t>(d_input.size()))
               : 0;
}

//! One block can give several deliveries, and the next block is taken only when all have gone out.
bool Receiver::next(Segment& segment)
{
    if (finished() ? d_length == 0 || (d_history.finished() && d_waiting.empty()) : missing() > 0) {
        return false;
    }
    const FlushDenormals fast_arithmetic;
    const SignalDescription& signal = d_tools.signal;
    const BlockLayout& layout = d_history.layout();
    if (d_waiting.empty()) {
        // Clean and store the next block.
        if (d_history.end() == 0) {
            d_tools.trace.add({ "search", "begin", { 0, 0 }, signal.hint });
        }
        const std::int64_t past_end = missing();
        std::fill_n(d_input.grow(past_end), past_end, Sample{});
        d_history.add(
            d_input.data() + layout.context, d_length, d_stream.frequency(), d_current.has_value());
        d_input.drop_first(layout.hop());
        if (finished() && d_history.end() * layout.hop() >= d_length) {
            d_history.finish(d_length);
        }
        const double now = d_history.end_time();

        // Search and demodulate in turn, until the stored input is used up.
        while (d_current ? follow(*d_current) : begin(d_finder.find_next())) {
        }

        // Fill the gap as far as the delay demands. After a transmission, go further once a strong
        // signal that came straight back would have been found, or if nothing is in view.
        if (!d_current || !d_current->open) {
            constexpr double soon_found_db = fitted(4.0); // below an ample Es/N0
            double until = now - (d_history.finished() ? end_margin : d_hold);
            const auto& last = d_finder.last();
            if (d_current) {
                until = std::min(until, d_current->start - 1);
            } else if (last && now > last->sync.time + layout.start_of(to_see_a_signal + 1) &&
                       (last->esn0_db > ample_esn0_db(*signal.modulation) - soon_found_db ||
                        !d_finder.search().suspicion())) {
                until = std::max(until, last->sync.time + flush_length);
            }
            d_stream.fill(until);
        }
        if (d_history.finished()) {
            d_stream.finish();
        }
        d_history.discard_before(layout.block_at(
            std::min(d_stream.frontier() - d_finder.reach(flush_length), now - ToneSearch::reach)));
    }

    if (d_waiting.empty()) {
        d_delivery.reports.clear();
        segment.samples.clear();
        return true;
    }
    d_delivery = std::move(d_waiting.front());
    d_waiting.pop_front();
    segment = std::move(d_delivery.segment);
    segment.first_input *= signal.samples_per_symbol;
    segment.input_step *= signal.samples_per_symbol;
    return true;
}

//! Makes the arrival the present transmission. Returns false if there is none.
bool Receiver::begin(std::optional<Arrival> arrival)
{
    if (arrival) {
        d_finder.note_start(*arrival);
        d_current.emplace(d_tools, std::move(*arrival));
    }
    return arrival.has_value();
}

//! Demodulates to the end of the stored input, and gives the stream the symbols that are sure.
//! Returns true if the transmission has ended, or a rival has taken its place.
bool Receiver::follow(Transmission& current)
{
    Demodulator& demodulator = current.demodulator;
    Track& track = demodulator.track();
    const auto commit = [&](std::int64_t end) {
        if (end > track.begin() && !std::exchange(current.open, true)) {
            d_stream.open(track, current.acquisition);
        }
        if (d_tools.signal.draws_eye) {
            d_eye.add(track, end);
        }
        d_stream.take(track, end);
    };

    const double now = d_history.end_time();
    const std::int64_t followed = track.end();
    if (d_history.finished()) {
        demodulator.finish_at(now - end_margin, d_why_finished);
    } else {
        demodulator.run_to(now);
    }
    d_log.add(demodulator, d_history, track.end() - followed);
    const Track::SyncPoint latest = track.at(track.end());
    const std::optional<Ending> ending = demodulator.ending();

    std::int64_t sure = demodulator.certain();
    if (d_finder.choice().has_rivals(latest.sync.frequency)) {
        if (auto rival = d_finder.find_rival(current.start, latest.sync, ending.has_value())) {
            constexpr double before_rival = policy(1.5); // symbols, so that none is given twice
            commit(track.symbol_at(rival->start() - before_rival));
            if (current.open) {
                d_stream.close({ EndCause::limit, { "displaced" } });
            }
            return begin(std::move(rival));
        }
        // Hold back the symbols that a rival may yet displace. One may be in view and unverified,
        // or may have begun in the last blocks.
        if (!d_history.finished() && !d_finder.successor_heard()) {
            const double unseen = d_history.layout().start_of(d_history.end() - to_see_a_signal);
            sure = std::min(sure,
                            track.symbol_at(d_finder.search().suspicion().value_or(
                                ending ? INFINITY : unseen)));
        }
    }
    commit(std::max(sure, track.symbol_at(now - d_hold)));
    if (!ending || track.begin() < track.end()) {
        return false;
    }

    d_stream.close(*ending);
    d_finder.note_end(latest, demodulator.noise_power());
    d_current.reset();
    return true;
}

} // namespace gr::costasqpsk::dsp
