#include "rehearsal.h"

#include "receiver.h"

namespace gr::costasqpsk::dsp {

std::vector<RehearsedLock>
rehearse(const SignalDescription& signal, const Sample* samples, std::size_t count)
{
    const Modulation& modulation = *signal.modulation;
    CarrierLoop loop(
        { choose_detector(loops_for(modulation).front(), std::nullopt, modulation.name),
          std::nullopt,
          0.7071,
          1,
          true });
    Receiver receiver(
        signal, Receiver::usual_delay(signal.samples_per_symbol, signal.rolloff), loop);
    receiver.push(samples, count);
    receiver.finish();

    std::vector<RehearsedLock> locks;
    bool locked = false;
    for (Segment segment; receiver.next(segment);) {
        const Delivery& delivery = receiver.delivery();
        for (const auto& [status, lock_changed] : delivery.reports) {
            if (lock_changed) {
                locked = status.locked;
            }
            if (lock_changed && locked) {
                const double from = segment.first_input / signal.samples_per_symbol;
                locks.push_back({ from, from, 0, status.frequency, status.esn0_db });
            }
        }
        // A segment lies wholly in a lock, or wholly outside.
        if (const auto symbols = static_cast<double>(segment.samples.size());
            locked && symbols > 0) {
            RehearsedLock& lock = locks.back();
            lock.to =
                (segment.first_input + symbols * segment.input_step) / signal.samples_per_symbol;
            lock.symbols += static_cast<std::int64_t>(symbols);
            lock.frequency = delivery.status.frequency;
            lock.esn0_db = delivery.status.esn0_db;
        }
    }
    return locks;
}

} // namespace gr::costasqpsk::dsp
