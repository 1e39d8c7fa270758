// The signal processing on every instruction set that this processor has.
#include "checks.h"
#include "dsp/carrier/carrier_loop.h"
#include "dsp/circuit/passband_circuit.h"
#include "dsp/core/processor.h"
#include "dsp/receiver/output/frame_synchroniser.h"
#include "dsp/receiver/receiver.h"
#include "estimate_checks.h"
#include "kernel_checks.h"

#include <algorithm>

using namespace gr::costasqpsk::dsp;

static std::size_t allocations = 0;

// Not inlined, or GCC takes the malloc and free inside for a mismatch with new and delete.
[[gnu::noinline]] void* operator new(std::size_t size)
{
    allocations++;
    return std::malloc(size);
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }

namespace {

Samples run(CarrierLoop& loop, const Samples& in, std::size_t chunk)
{
    // Each chunk has an allocation of its own, so that a sanitizer sees any overrun.
    Samples out;
    for (std::size_t start = 0; start < in.size(); start += chunk) {
        Samples part(&in[start], &in[start] + std::min(chunk, in.size() - start));
        Samples turned(part.size());
        std::vector<float> trace(part.size());
        // Every other chunk goes without the frequency, which takes another path.
        float* frequency = start / chunk % 2 == 0 ? nullptr : trace.data();
        loop.process(
            part.data(), turned.data(), part.size(), { frequency, trace.data(), trace.data() });
        out.insert(out.end(), turned.begin(), turned.end());
    }
    return out;
}

CarrierLoop automatic(const std::string& loop,
                      const std::optional<std::string>& level = {},
                      const std::string& modulation = "qpsk")
{
    return CarrierLoop({ choose_detector(loop, level, modulation), {}, 0.7071, 1, false });
}

void check_automatic(Tally& tally, const std::string& name, const std::string& label)
{
    for (const double offset : { 0.6, -0.6 }) {
        const Samples signal = spoilt(noisy_qpsk(20000, offset));
        CarrierLoop whole = automatic(name);
        CarrierLoop pieces = automatic(name);
        const Samples at_once = run(whole, signal, signal.size());
        const Samples in_sevens = run(pieces, signal, 7);
        const bool same =
            std::equal(at_once.begin() + 10000, at_once.end(), in_sevens.begin() + 10000);
        tally.expect(same, label + " does not depend on chunks");
        tally.expect(whole.locked() && std::abs(whole.costas().frequency() - offset) < 1e-3,
                     label + " locks after bad samples");
    }
    for (const char* modulation : { "qpsk", "oqpsk", name == "folding" ? "qam64" : "pi4-qpsk" }) {
        for (const char* level : { "agc", "none" }) {
            CarrierLoop loop = automatic(name, level, modulation);
            loop.set_gains({ 4, 4 });
            loop.set_limits(-pi, pi);
            run(loop, spoilt(noisy_qpsk(4000, 3)), 201);
            tally.expect(std::isfinite(loop.error() + loop.esn0_db()), label + " stays finite");
        }
    }
}

//! Stretches of PSK, tone, noise and silence, of any length, level, frequency and Es/N0.
Samples patchwork(std::mt19937& random, int order)
{
    const auto uniform = [&random] { return std::uniform_real_distribution<double>()(random); };
    std::normal_distribution<double> normal;
    Samples signal;
    double phase = 0;
    double frequency = 0;
    double level = 1;
    while (signal.size() < 30000) {
        const auto length = static_cast<int>(std::pow(9000, uniform()));
        const double amplitude = uniform() < 0.3 ? 0 : 1;
        const double noise = uniform() < 0.1 ? 0 : 0.02 * std::pow(30, uniform());
        const unsigned points = uniform() < 0.2 ? 1 : order;
        frequency = uniform() < 0.5 ? frequency : std::pow(uniform() - 0.5, 3) * 8;
        level = uniform() < 0.7 ? level : std::pow(1e4, uniform() - 0.5);
        for (int n = 0; n < length; n++, phase += frequency) {
            const double data = 2 * pi * static_cast<double>(random() % points) / order;
            signal.emplace_back(level * (std::polar(amplitude, phase + data) +
                                         noise * std::complex(normal(random), normal(random))));
        }
    }
    return signal;
}

void check_changes(Tally& tally, const std::string& target)
{
    for (int seed = 0; seed < 36; seed++) {
        std::mt19937 random(seed);
        const int order = 2 << seed % 3;
        const Samples signal = patchwork(random, order);
        const std::optional<double> loop_bw = seed % 4 < 2 ? std::nullopt : std::optional(0.004);
        LoopSettings settings = LoopSettings::as_stock(loop_bw, order, seed % 8 == 3);
        if (seed % 4 == 2) {
            const char* modulation = order == 2 ? "bpsk" : order == 4 ? "qpsk" : "8psk";
            settings.detector = choose_detector("classical", "agc", modulation);
            settings.acquire = seed % 8 == 2;
        }
        const auto output = [&](std::size_t chunk) {
            CarrierLoop loop(settings);
            Samples out;
            constexpr std::ptrdiff_t between_hints = 7001;
            for (auto from = signal.begin(); signal.end() - from > between_hints;
                 from += between_hints) {
                const Samples part = run(loop, Samples(from, from + between_hints), chunk);
                out.insert(out.end(), part.begin(), part.end());
                out.emplace_back(loop.locked(), loop.slips());
                if (seed % 5 == 0) {
                    loop.set_phase(1);
                } else if (seed % 5 == 1) {
                    loop.shift_frequency(0.01);
                }
            }
            return out;
        };
        tally.expect(output(signal.size()) == output(1 + random() % 700),
                     target + " follows changes alike in any chunks, seed " + std::to_string(seed));
    }
}

void check_receiver(Tally& tally, const std::string& label)
{
    constexpr int symbols = 12000;
    const auto received = [](const Modulation& modulation, double ratio, const Samples& in) {
        CarrierLoop loop = automatic(loops_for(modulation)[0], {}, modulation.name);
        Trace trace;
        trace.set_wanted(true);
        Receiver receiver({ &modulation, ratio, 0.5, 0, ratio, true }, 6000, loop, trace, {});
        receiver.push(in.data(), in.size());
        receiver.finish("end_of_input");
        Samples out;
        for (Segment segment; receiver.next(segment);) {
            out.insert(out.end(), segment.samples.begin(), segment.samples.end());
        }
        return std::pair(out, receiver.delivery().status);
    };
    const auto [locked, status] =
        received(modulation_named("qpsk"), 8, spoilt(noisy_qpsk(8 * symbols, 0.1, 8)));
    tally.expect(locked.size() == symbols, label + " receiver keeps every symbol");
    tally.expect(status.locked && status.esn0_db > 15, label + " receiver locks after bad samples");

    Samples dirty = noisy_qpsk(8 * symbols, 0.1, 8);
    for (std::size_t n = dirty.size() - 1; n >= 11; n--) {
        const auto time = static_cast<double>(n);
        const Sample carrier(std::polar(n % 50000 < 40000 ? 2.0 : 0.0, 0.3 * time));
        const Sample impulse(std::polar(n % 4001 < 30 ? 90.0 : 0.0, time * time));
        dirty[n] += dirty[n - 11] * Sample(0, 0.35) + carrier + impulse;
        dirty[n] += 0.1F * std::conj(dirty[n]);
    }
    const auto [cleaned, after] = received(modulation_named("qpsk"), 8, dirty);
    tally.expect(cleaned.size() == symbols && after.locked && after.esn0_db > 13,
                 label + " receiver takes out impulses, a carrier, an echo and an image");

    std::mt19937 random(label.size());
    for (const Modulation& modulation : modulations()) {
        const double ratio = 1.2 + static_cast<double>(random() % 300) / 100;
        const Samples sent = patchwork(random, modulation.symmetry);
        Samples held(24000); // each sample for a symbol, which makes a clock
        for (std::size_t n = 0; n < held.size(); n++) {
            held[n] = sent[static_cast<std::size_t>(static_cast<double>(n) / ratio)];
        }
        const Samples out = received(modulation, ratio, spoilt(held)).first;
        const double due = static_cast<double>(held.size()) / ratio;
        const auto finite = [](Sample z) { return std::isfinite(std::abs(z)); };
        tally.expect(std::abs(static_cast<double>(out.size()) - due) < 0.02 * due &&
                         std::all_of(out.begin(), out.end(), finite),
                     label + " receiver gives a symbol for each period of a patchwork");
    }
    for (const Modulation& modulation : modulations()) {
        const Demapper demapper(modulation, false, gray_codes(modulation, false));
        FrameSynchroniser synchroniser(
            { std::string(31, 'F') + "0", {}, modulation, demapper, true }, 0, 1000);
        const Samples symbols = spoilt(locked);
        synchroniser.set_level(1, 0);
        synchroniser.push(symbols.data(), symbols.size(), true);
        synchroniser.finish();
        tally.expect(synchroniser.symbols.size() == locked.size(),
                     label + " sync word keeps every symbol");
    }
}

void check_allocation(Tally& tally)
{
    Samples signal = noisy_qpsk(200000, 0.3);
    // A jump in phase must not make it allocate either.
    std::for_each(&signal[99000], &signal.back(), [](Sample& z) { z *= std::polar(1.0F, 0.3F); });
    Samples out(signal.size());
    const std::size_t at_start = allocations;
    CarrierLoop loop = automatic("classical");
    loop.process(signal.data(), out.data(), 1000);
    const std::size_t once_locked = allocations;
    loop.process(&signal[1000], &out[1000], signal.size() - 1000);
    const bool none = once_locked > at_start && allocations == once_locked;
    tally.expect(none && loop.locked(), "a locked loop allocates nothing");
}

void check_circuit(Tally& tally)
{
    const Samples signal = spoilt(noisy_qpsk(4000, 1));
    std::vector<float> frequency(2 * signal.size());
    PassbandCircuit circuit(
        { DetectorKind::fourth_power, 1000, 200, 50, 250, 0.06, 0.02, 2, false, false });
    circuit.process(reinterpret_cast<const float*>(signal.data()),
                    nullptr,
                    frequency.size(),
                    nullptr,
                    nullptr,
                    frequency.data());
    tally.expect(std::isfinite(frequency.back()), "the passband circuit stays finite");
}

} // namespace

//! With --kernels it leaves out the loops and the receiver, which an emulator of SVE is slow on.
int main(int count, char** arguments)
{
    const bool only_kernels = count > 1 && std::string(arguments[1]) == "--kernels";
    Tally tally;
    for (const std::string& target : vector_targets()) {
        std::cout << target << '\n';
        use_vector_target(target);
        array_checks::check(tally, target);
        estimate_checks::check(tally, target);
        kernel_checks::check(tally, target);
        if (only_kernels) {
            continue;
        }
        for (const char* loop : { "classical", "fourth-power", "folding" }) {
            check_automatic(tally, loop, target + " " + loop);
        }
        check_changes(tally, target);
        check_receiver(tally, target);
    }
    if (!only_kernels) {
        check_allocation(tally);
        check_circuit(tally);
    }
    return tally.finish();
}
