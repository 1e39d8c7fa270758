#include "chain.h"

namespace gr::costasqpsk::dsp {

LoopSettings
receivers_loop(const std::string& name, const Modulation& modulation, std::optional<double> loop_bw)
{
    return {
        choose_detector(name, std::nullopt, modulation.name), loop_bw, usual_damping, 1, true
    };
}

std::unique_ptr<CarrierLoop>
changed_loop(const CarrierLoop& loop, const LoopSettings& before, const LoopSettings& after)
{
    auto changed = std::make_unique<CarrierLoop>(after);
    changed->set_damping(loop.damping());
    changed->set_loop_bandwidth(loop.fixed_bw());
    if (loop.fixed_bw()) {
        changed->set_gains(loop.costas().gains());
    }
    // The usual limits depend on the modulation.
    const auto limits = [](const CarrierLoop& of) {
        return std::pair(of.costas().min_freq(), of.costas().max_freq());
    };
    if (const auto [least, greatest] = limits(loop); limits(loop) != limits(CarrierLoop(before))) {
        changed->set_limits(-pi, pi);
        changed->set_limits(least, greatest);
    }
    return changed;
}

// Full funds are little beside the start of a process, and a short recording may need them all.
Chain::Chain(const SignalDescription& signal,
             double max_delay,
             const LoopSettings& loop,
             const std::optional<std::string>& word,
             std::vector<Mark> marks)
    : d_loop(loop),
      d_receiver(signal, max_delay, d_loop, Allowance::Funds::full()),
      d_word(word ? make_sync_word(*word, std::nullopt, *signal.modulation) : nullptr),
      d_locks(*signal.modulation),
      d_keeps_uncorrected(signal.draws_eye),
      d_marks(std::move(marks))
{
}

void Chain::push(const Sample* samples, std::size_t count)
{
    // A block at a time, so that it is still in the cache when it is needed.
    for (const Sample* end = samples + count; samples < end;) {
        const std::int64_t unmarked = pass_marks();
        const auto part = std::min<std::int64_t>({ end - samples, unmarked, d_receiver.missing() });
        d_receiver.push(samples, part);
        d_pushed += part;
        samples += part;
        draw_out();
    }
    release_reports(d_given);
}

//! Carries out those at the next sample, and returns the samples up to the one after.
std::int64_t Chain::pass_marks()
{
    for (; d_marks_reached < d_marks.size(); d_marks_reached++) {
        const Mark& mark = d_marks[d_marks_reached];
        if (mark.sample > d_pushed) {
            return mark.sample - d_pushed;
        }
        d_receiver.retune(mark.retune);
    }
    return INT64_MAX;
}

void Chain::finish()
{
    d_receiver.finish();
    draw_out();
    d_locks.finish();
    if (d_packetiser) {
        d_packetiser->finish();
    }
    if (d_word) {
        d_word->finish();
        draw_out();
    }
    release_reports(d_given + 1);
}

void Chain::clear_output()
{
    d_output.symbols.keep_first(0);
    d_output.uncorrected.clear();
    d_output.reports.clear();
    d_output.words.clear();
    d_output.marks.clear();
    d_output.locks.clear();
    d_output.packets.clear();
}

void Chain::draw_out()
{
    const auto give = [this] {
        const std::vector<Sample>& symbols = d_segment.samples;
        d_output.symbols.append(symbols.data(), symbols.size());
        d_given += static_cast<std::int64_t>(symbols.size());
    };
    while (d_receiver.next(d_segment)) {
        take_delivery();
        if (d_word) {
            d_word->push(d_segment.samples.data(), d_segment.samples.size());
        } else {
            give();
        }
    }
    while (d_word && d_word->next(d_segment)) {
        for (const Segment::Mark& mark : d_segment.marks) {
            d_output.words.push_back(d_given + static_cast<std::int64_t>(mark.index));
        }
        give();
    }
}

void Chain::take_delivery()
{
    const auto count = static_cast<std::int64_t>(d_segment.samples.size());
    const Delivery& delivery = d_receiver.delivery();
    d_locks.add(delivery, d_segment);
    if (d_packetiser) {
        d_packetiser->add(delivery, d_segment);
    }
    for (const Delivery::Report& report : delivery.reports) {
        d_reports.push_back(report);
        d_has_locked = d_has_locked || report.status.locked;
        if (d_word && report.lock_changed && report.status.locked) {
            d_word->note_lock(report.status.symbol);
        }
    }
    for (; d_marks_placed < d_marks.size(); d_marks_placed++) {
        const std::int64_t index = d_segment.index_of(d_marks[d_marks_placed].sample);
        if (index >= count) {
            break;
        }
        d_output.marks.push_back(d_received + index);
    }
    if (d_keeps_uncorrected) {
        std::copy_n(delivery.uncorrected.begin(), count, std::back_inserter(d_output.uncorrected));
    }
    d_received += count;
}

void Chain::release_reports(std::int64_t end)
{
    for (; !d_reports.empty() && d_reports.front().status.symbol < end; d_reports.pop_front()) {
        d_output.reports.push_back(d_reports.front());
    }
    std::deque<LockRecord>& locks = d_locks.ended();
    for (; !locks.empty() && locks.front().first_symbol + locks.front().symbols < end;
         locks.pop_front()) {
        d_output.locks.push_back(locks.front());
    }
    for (Packet& packet : d_packetiser ? d_packetiser->take() : std::vector<Packet>{}) {
        d_output.packets.push_back(std::move(packet));
    }
}

} // namespace gr::costasqpsk::dsp
