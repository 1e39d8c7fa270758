#include "lock_log.h"

namespace gr::costasqpsk::dsp {

namespace {

// In symbols. The tracker's Es/N0 leans on its first guess, so a short lock is measured as a whole.
constexpr std::int64_t longest_measured = policy(4096);
constexpr std::int64_t shortest_measured = policy(16);
// Only the tracker knows that a header between the points is no noise.
constexpr double most_below_db = policy(0.5);

} // namespace

void LockLog::add(const Delivery& delivery, const Segment& segment)
{
    for (const Delivery::Report& report : delivery.reports) {
        if (report.lock_changed) {
            extend(delivery, segment, report.status.symbol);
            close(report.ending);
            d_open = report.status.locked ? std::optional(LockRecord{}) : std::nullopt;
        }
    }
    extend(delivery, segment, delivery.status.symbol);
}

//! Over the delivery's symbols before this one.
void LockLog::extend(const Delivery& delivery, const Segment& segment, std::int64_t end)
{
    const auto first = delivery.status.symbol - static_cast<std::int64_t>(segment.samples.size());
    const auto sample_at = [&](std::int64_t symbol) {
        return segment.first_input + static_cast<double>(symbol - first) * segment.input_step;
    };
    while (d_open && d_seen < end) {
        if (d_open->symbols == d_longest) {
            close("cut");
            d_open = LockRecord{};
        }
        LockRecord& lock = *d_open;
        if (lock.symbols == 0) {
            lock.first_symbol = d_seen;
            lock.start = sample_at(d_seen);
        }
        const std::int64_t count = std::min(end - d_seen, d_longest - lock.symbols);
        if (lock.symbols + count <= longest_measured) {
            const Sample* symbols = &segment.samples[d_seen - first];
            d_first_symbols.insert(d_first_symbols.end(), symbols, symbols + count);
        }
        d_seen += count;
        lock.symbols += count;
        lock.end = sample_at(d_seen);
        const double share = static_cast<double>(count) / static_cast<double>(lock.symbols);
        lock.frequency += (delivery.means.frequency - lock.frequency) * share;
        lock.tracked_db += (delivery.means.esn0_db - lock.tracked_db) * share;
        lock.esn0_db = lock.tracked_db;
        lock.lowest = std::min(lock.lowest, delivery.means.frequency);
        lock.highest = std::max(lock.highest, delivery.means.frequency);
    }
    d_seen = end;
}

void LockLog::close(const char* ending)
{
    if (d_open && d_open->symbols > 0) {
        if (d_open->symbols >= shortest_measured && d_open->symbols <= longest_measured) {
            d_open->esn0_db = std::max(match_locked(d_first_symbols, d_modulation).esn0_db,
                                       d_open->tracked_db - most_below_db);
        }
        d_open->ending = ending;
        d_ended.push_back(*d_open);
    }
    d_open.reset();
    d_first_symbols.clear();
}

std::int64_t LockLog::first_needed() const
{
    if (!d_ended.empty()) {
        return d_ended.front().first_symbol;
    }
    return d_open ? d_seen - d_open->symbols : d_seen;
}

} // namespace gr::costasqpsk::dsp
