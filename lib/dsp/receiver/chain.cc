#include "chain.h"

namespace gr::costasqpsk::dsp {

LoopSettings
receivers_loop(const std::string& name, const Modulation& modulation, std::optional<double> loop_bw)
{
    return {
        choose_detector(name, std::nullopt, modulation.name), loop_bw, usual_damping, 1, true
    };
}

Chain::Chain(const ChainSettings& settings, const Allowance::Funds& funds)
    : d_settings(settings), d_handover{ {}, {}, funds }
{
    change(settings);
}

void Chain::begin_stretch()
{
    d_stretch.reset(); // first, so that the new one can have its memory
    const auto& [signal, max_delay, loop, word, demapper, frame_bits] = d_settings;
    const Modulation& modulation = *signal.modulation;
    // NOLINTNEXTLINE(modernize-make-unique): before C++20, it cannot make an aggregate
    d_stretch.reset(new Stretch{ d_pushed,
                                 d_given,
                                 signal.hint,
                                 { signal, max_delay, *d_loop, d_trace, d_handover },
                                 LockLog(modulation),
                                 { modulation, d_given },
                                 nullptr,
                                 nullptr,
                                 {} });
    if (word) {
        auto& framer = d_stretch->framer;
        if (frame_bits > 0) {
            framer = std::make_unique<Framer>(frame_bits, word->span(), modulation.bits_per_symbol);
        }
        d_stretch->synchroniser = std::make_unique<FrameSynchroniser>(
            *word, framer ? framer->symbols() : 0, std::llround(max_delay));
    }
    d_status = d_stretch->receiver.delivery().status;
    d_trace.set_origin(static_cast<double>(d_pushed) / signal.samples_per_symbol);
}

void Chain::push(const Sample* samples, std::size_t count)
{
    if (count > 0 && flushed()) {
        begin_stretch();
    }
    // The samples go in a block at a time, so that they are still in the cache when they are
    // needed.
    Receiver& receiver = d_stretch->receiver;
    for (const Sample* end = samples + count; samples < end;) {
        const auto part = std::min<std::int64_t>(end - samples, receiver.missing());
        receiver.push(samples, part);
        d_pushed += part;
        samples += part;
        draw_out();
    }
    release(d_given);
}

void Chain::flush(const char* reason)
{
    if (!holds_input()) {
        return;
    }
    Stretch& stretch = *d_stretch;
    stretch.receiver.finish(reason);
    draw_out();
    if (stretch.synchroniser) {
        stretch.synchroniser->finish();
        drain_synchroniser();
    }
    if (d_status.locked) {
        d_reports.push_back({ d_status, true, reason });
        d_reports.back().status.locked = false;
        d_status.locked = std::string_view(reason) == end_of_input;
    }
    stretch.locks.close(reason);
    stretch.packetiser.locks.close(reason);
    // A mark on the last few samples is nearest to a symbol that will now never come.
    for (; d_given > 0 && !d_marks.empty() && d_marks.front() < d_pushed; d_marks.pop_front()) {
        d_output.marks.push_back(d_given - 1);
    }
    release(d_given + 1);
    d_handover = stretch.receiver.handover();
}

void Chain::retune(double step)
{
    if (std::abs(step) >= least_retune) {
        flush("retune");
    }
}

bool Chain::adjust(const ChainSettings& settings)
{
    const auto search_of = [](const ChainSettings& of) {
        const SignalDescription& signal = of.signal;
        return std::tie(signal.modulation,
                        signal.samples_per_symbol,
                        signal.max_offset,
                        signal.named,
                        of.max_delay);
    };
    const SignalDescription& signal = settings.signal;
    Stretch& stretch = *d_stretch;
    const bool on_signal = d_status.locked && signal.covers_hint(d_status.frequency);
    const bool near = signal.hint == d_settings.signal.hint ||
                      std::abs(signal.hint - stretch.searched_hint) < least_retune;
    if (search_of(settings) != search_of(d_settings) || !(near || on_signal) ||
        (d_status.locked && signal.check_range(d_status.frequency))) {
        return false;
    }
    d_settings.signal.hint = signal.hint;
    stretch.receiver.set_hint(signal.hint);
    if (on_signal) {
        stretch.searched_hint = signal.hint;
    }
    if (settings.loop.loop_bw != d_loop->fixed_bw()) {
        d_loop->set_loop_bandwidth(settings.loop.loop_bw);
    }
    return true;
}

void Chain::change(const ChainSettings& settings)
{
    if (settings.signal.samples_per_symbol != d_settings.signal.samples_per_symbol) {
        d_handover.origin.time = SymbolStream::Origin{}.time;
    }
    d_settings = settings;
    d_stretch.reset(); // its receiver refers to the loop
    d_loop = std::make_unique<CarrierLoop>(settings.loop);
    begin_stretch();
}

void Chain::clear_output()
{
    SampleQueue room = std::move(d_output.symbols);
    room.keep_first(0);
    d_output = {};
    d_output.symbols = std::move(room);
}

//! Passes on all that the receiver has ready.
void Chain::draw_out()
{
    Stretch& stretch = *d_stretch;
    bool took_block = false;
    while (stretch.receiver.next(d_segment)) {
        took_block = true;
        if (d_segment.samples.empty()) {
            continue;
        }
        // Note what the receiver says of the segment: its locks, reports, marks and eye.
        const Delivery& delivery = stretch.receiver.delivery();
        const auto count = static_cast<std::int64_t>(d_segment.samples.size());
        const bool was_locked = std::exchange(d_status, delivery.status).locked;
        d_segment.first_input += static_cast<double>(stretch.first_sample);
        stretch.locks.add(delivery, d_segment);
        if (d_wanted.packets) {
            stretch.packetiser.locks.add(delivery, d_segment);
        }
        for (; !d_marks.empty() && d_segment.index_of(d_marks.front()) < count;
             d_marks.pop_front()) {
            d_output.marks.push_back(d_status.symbol - count + d_segment.index_of(d_marks.front()));
        }
        if (d_settings.signal.draws_eye) {
            const std::vector<float> eye = stretch.receiver.take_eye();
            d_output.eye.insert(d_output.eye.end(), eye.begin(), eye.end());
            std::copy_n(
                delivery.uncorrected.begin(), count, std::back_inserter(d_output.uncorrected));
        }

        // Pass its symbols on, in one span between each two changes of lock.
        const std::int64_t first = d_status.symbol - count;
        SymbolSpan span{ first,
                         0,
                         d_segment.first_input,
                         d_segment.input_step,
                         delivery.means.frequency,
                         delivery.means.esn0_db,
                         was_locked };
        const auto pass_to = [&](std::int64_t end) {
            span.count = end - span.first;
            pass_on(span, d_segment.samples.data() + (span.first - first));
            span.start = span.time_of(end);
            span.first = end;
        };
        for (const Delivery::Report& report : delivery.reports) {
            d_reports.push_back(report);
            d_has_locked = d_has_locked || report.status.locked;
            if (report.lock_changed) {
                pass_to(report.status.symbol);
                span.locked = report.status.locked;
                if (stretch.synchroniser) {
                    stretch.synchroniser->note_lock(span.locked);
                }
            }
        }
        pass_to(d_status.symbol);
    }

    // The synchroniser may use what the receiver has left of the delay.
    if (took_block && !stretch.held.empty()) {
        const SignalDescription& signal = d_settings.signal;
        const SymbolSpan& newest = stretch.held.back();
        const double used = (pushed() - newest.time_of(newest.end())) / signal.samples_per_symbol +
                            Receiver::least_delay(signal.samples_per_symbol, signal.rolloff);
        stretch.synchroniser->hurry(std::llround(std::max(0.0, d_settings.max_delay - used)));
        drain_synchroniser();
    }
}

//! Gives a span to the synchroniser if there is one, and otherwise to the output.
void Chain::pass_on(const SymbolSpan& span, const Sample* symbols)
{
    if (auto& synchroniser = d_stretch->synchroniser) {
        d_stretch->held.push_back(span);
        synchroniser->set_level(1, span.esn0_db);
        synchroniser->push(symbols, span.count, span.locked);
    } else {
        give(span, symbols);
    }
}

void Chain::drain_synchroniser()
{
    Stretch& stretch = *d_stretch;
    for (auto [place, errors] : std::exchange(stretch.synchroniser->words, {})) {
        place += stretch.first_symbol;
        d_output.words.emplace_back(place, errors);
        if (stretch.framer && (d_wanted.frames || d_wanted.soft_frames)) {
            stretch.framer->begin({ place, errors });
        }
    }
    for (SampleQueue& symbols = stretch.synchroniser->symbols; symbols.size() > 0;) {
        SymbolSpan& rest = stretch.held.front();
        SymbolSpan span = rest;
        span.count = std::min(rest.count, static_cast<std::int64_t>(symbols.size()));
        give(span, symbols.data());
        symbols.drop_first(span.count);
        rest.start = rest.time_of(span.end());
        rest.first += span.count;
        rest.count -= span.count;
        if (rest.count == 0) {
            stretch.held.pop_front();
        }
    }
}

//! Adds symbols to the output, in their final rotation, with all that is made from them.
void Chain::give(const SymbolSpan& span, const Sample* symbols)
{
    d_output.symbols.append(symbols, span.count);
    d_given += span.count;
    const auto& framer = d_stretch->framer;
    const bool frames = framer && (d_wanted.frames || d_wanted.soft_frames);
    const bool hard = d_wanted.bits || d_wanted.packets || frames;
    const bool soft = d_wanted.soft || (frames && d_wanted.soft_frames);
    if (!hard && !soft) {
        return;
    }
    d_symbols = { d_symbols.back() };
    d_symbols.insert(d_symbols.end(), symbols, symbols + span.count);
    const std::size_t bits = span.count * d_settings.signal.modulation->bits_per_symbol;
    d_bits.resize(hard ? bits : 0);
    d_soft.resize(soft ? bits : 0);
    if (hard) {
        d_settings.demapper.decide(d_symbols.data() + 1, span.count, d_bits.data());
    }
    if (soft) {
        const double gain = span.locked ? gain_at(span.esn0_db) : 1;
        d_settings.demapper.soften(d_symbols.data() + 1,
                                   static_cast<int>(span.count),
                                   static_cast<float>(gain),
                                   d_soft.data());
        // Out of lock, a bit is all but an erasure. Its sign stays, for a lock that came late.
        constexpr float unlocked_weight = policy(1.0F / 16);
        for (std::size_t n = 0; !span.locked && n < bits; n++) {
            d_soft[n] *= unlocked_weight;
        }
    }

    const auto append = [](bool wanted, auto& to, const auto& from) {
        if (wanted) {
            to.insert(to.end(), from.begin(), from.end());
        }
    };
    append(d_wanted.bits, d_output.bits, d_bits);
    append(d_wanted.soft, d_output.soft, d_soft);
    append(d_wanted.packets, d_stretch->packetiser.bits, d_bits);
    if (frames) {
        framer->add(span, d_bits, d_soft, d_output.frames);
    }
}

//! Adds to the output the reports, locks and packets that lie before this place.
void Chain::release(std::int64_t end)
{
    for (; !d_reports.empty() && d_reports.front().status.symbol < end; d_reports.pop_front()) {
        d_output.reports.push_back(d_reports.front());
    }
    std::deque<LockRecord>& locks = d_stretch->locks.ended;
    for (; !locks.empty() && locks.front().first_symbol + locks.front().symbols < end;
         locks.pop_front()) {
        d_output.locks.push_back(locks.front());
    }
    d_stretch->packetiser.take(d_output.packets);
}

} // namespace gr::costasqpsk::dsp
