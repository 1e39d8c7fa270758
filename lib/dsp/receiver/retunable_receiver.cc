#include "retunable_receiver.h"

namespace gr::costasqpsk::dsp {
namespace {

// In symbol rates. A smaller step, as of Doppler correction, leaves every signal well within
// the half symbol rate by which the receiver knows it again, and the lock may go on through it.
constexpr double least_retune = policy(0.25);

} // namespace

RetunableReceiver::RetunableReceiver(const SignalDescription& signal,
                                     double max_delay,
                                     CarrierLoop& loop,
                                     const Allowance::Funds& funds)
    : d_signal(signal),
      d_max_delay(max_delay),
      d_loop(&loop),
      d_receiver(std::make_unique<Receiver>(
          signal, max_delay, loop, d_trace, Receiver::Handover{ {}, {}, funds })),
      d_searched_hint(signal.hint),
      d_delivery(d_receiver->delivery())
{
}

void RetunableReceiver::push(const Sample* in, std::size_t count)
{
    d_receiver->push(in, count);
    d_pushed += static_cast<std::int64_t>(count);
}

void RetunableReceiver::finish()
{
    d_receiver->finish();
    d_finished = true;
}

bool RetunableReceiver::next(Segment& segment)
{
    if (!d_drawn_out.empty()) {
        d_delivery = std::move(d_drawn_out.front());
        d_drawn_out.pop_front();
    } else if (!take(d_delivery)) {
        return false;
    }
    std::swap(segment, d_delivery.segment);
    return true;
}

//! The present receiver's next segment that has symbols.
bool RetunableReceiver::take(Delivery& delivery)
{
    while (d_receiver->next(delivery.segment)) {
        if (!delivery.segment.samples.empty()) {
            const Delivery& given = d_receiver->delivery();
            delivery.segment.first_input += static_cast<double>(d_origin);
            delivery.uncorrected = given.uncorrected;
            delivery.means = given.means;
            delivery.reports = given.reports;
            delivery.status = given.status;
            return true;
        }
    }
    return false;
}

void RetunableReceiver::retune(double step)
{
    if (std::abs(step) >= least_retune) {
        start_again();
    }
}

void RetunableReceiver::set_max_delay(double max_delay)
{
    if (max_delay != std::exchange(d_max_delay, max_delay)) {
        start_again();
    }
}

void RetunableReceiver::set_hint(double frequency)
{
    d_signal.hint = frequency;
    d_receiver->set_hint(frequency);
    if (d_delivery.status.locked && d_signal.covers_hint(d_delivery.status.frequency)) {
        d_searched_hint = frequency;
    }
}

bool RetunableReceiver::can_follow(double hint) const
{
    const bool near = std::abs(hint - d_searched_hint) < least_retune;
    const ReceiverStatus& status = d_delivery.status;
    if (!status.locked) {
        return near;
    }
    SignalDescription moved = d_signal;
    moved.hint = hint;
    return !moved.check_range(status.frequency) && (near || moved.covers_hint(status.frequency));
}

void RetunableReceiver::begin(const SignalDescription& signal, double max_delay, CarrierLoop& loop)
{
    Receiver::Handover handover = d_receiver->handover();
    if (signal.samples_per_symbol != d_signal.samples_per_symbol) {
        handover.origin.time = SymbolStream::Origin{}.time;
    }
    d_signal = signal;
    d_max_delay = max_delay;
    d_loop = &loop;
    replace_receiver(handover);
    d_delivery.status = { handover.origin.symbol, false, signal.hint, signal.hint };
    d_delivery.status.slips = handover.origin.slips;
}

void RetunableReceiver::start_again()
{
    draw_out();
    replace_receiver(d_receiver->handover());
}

void RetunableReceiver::replace_receiver(const Receiver::Handover& handover)
{
    d_diagnosis = diagnosis();
    d_eye = take_eye();
    d_receiver = std::make_unique<Receiver>(d_signal, d_max_delay, *d_loop, d_trace, handover);
    d_searched_hint = d_signal.hint;
    d_origin = d_pushed;
    d_trace.set_origin(static_cast<double>(d_origin) / d_signal.samples_per_symbol);
}

//! The next symbol may begin a lock, so the last one carries the end of this.
void RetunableReceiver::draw_out()
{
    d_receiver->finish_for_retune();
    for (Delivery delivery; take(delivery);) {
        d_drawn_out.push_back(delivery);
    }
    if (!d_drawn_out.empty() && d_drawn_out.back().status.locked) {
        Delivery& last = d_drawn_out.back();
        last.reports.push_back(Delivery::closing(last.status, "retune"));
        last.status.locked = false;
    }
}

std::optional<Diagnosis> RetunableReceiver::diagnosis() const
{
    return d_receiver->diagnosis() ? d_receiver->diagnosis() : d_diagnosis;
}

std::vector<float> RetunableReceiver::take_eye()
{
    std::vector<float> traces = std::exchange(d_eye, {});
    const std::vector<float> more = d_receiver->take_eye();
    traces.insert(traces.end(), more.begin(), more.end());
    return traces;
}

} // namespace gr::costasqpsk::dsp
