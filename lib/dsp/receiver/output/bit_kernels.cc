#include "bit_kernels.h"

#include "dsp/core/compiler.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/receiver/output/bit_kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/core/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE {

void soft_bits(const Branches& branches, const Sample* symbols, int count, float gain, float* soft)
{
    constexpr int most_bits = 6;
    const int width = branches.width;
    // For each bit and each of its values, the least distance so far.
    std::array<std::array<std::array<float, hn::MaxLanes(floats)>, 2>, most_bits> least{};
    for (int n = 0; n < count; n += lanes()) {
        Floats i;
        Floats q;
        Floats last_i;
        Floats last_q;
        load_samples(symbols + n, count - n, i, q);
        load_samples(symbols + n - 1, count - n, last_i, last_q);
        const auto distance = [gain](Floats from_i, Floats from_q, Sample to) HWY_ATTR {
            return power_of(hn::MulAdd(from_i, all(gain), all(-to.real())),
                            hn::MulAdd(from_q, all(gain), all(-to.imag())));
        };
        for (int bit = 0; bit < width; bit++) {
            for (auto& of_value : least[bit]) {
                hn::StoreU(all(1e30F), floats, of_value.data());
            }
        }
        for (const auto& [last, point, code] : branches.all) {
            Floats own = distance(i, q, point);
            if (branches.differential) {
                own = hn::Add(own, distance(last_i, last_q, last));
            }
            for (int bit = 0; bit < width; bit++) {
                float* best = least[bit][code >> (width - 1 - bit) & 1].data();
                hn::StoreU(hn::Min(own, hn::LoadU(floats, best)), floats, best);
            }
        }
        for (int bit = 0; bit < width; bit++) {
            auto& [of_zero, of_one] = least[bit];
            const Floats apart =
                hn::Sub(hn::LoadU(floats, of_zero.data()), hn::LoadU(floats, of_one.data()));
            hn::StoreU(
                within(hn::Mul(apart, all(branches.scale)), branches.limit), floats, of_one.data());
            for (int lane = 0; lane < std::min(lanes(), count - n); lane++) {
                soft[(n + lane) * width + bit] = of_one[lane];
            }
        }
    }
}

// This is scalar code. It is a kernel so that it gets the processor's instruction to count bits.
HWY_FLATTEN void find_hits(const WordScreen& screen,
                           const Sample* symbols,
                           int history,
                           int count,
                           int tolerance,
                           std::vector<WordScreen::Hit>& hits)
{
    constexpr int piece = 256; // symbols
    std::array<std::uint8_t, piece> labels{};
    std::array<std::uint64_t, piece> seen{};
    std::array<unsigned, piece> matched{};
    const int width = screen.width;
    std::uint64_t shift_register = 0;
    unsigned last = 0;
    for (int first = -history; first < count; first += piece) {
        const int length = std::min(piece, count - first);
        for (int n = 0; n < length; n++) {
            labels[n] = label_of(symbols[first + n], width);
        }
        for (int n = 0; n < length; n++) {
            seen[n] = shift_register = shift_register << width | screen.shifted_in[last][labels[n]];
            last = labels[n];
        }
        matched.fill(0);
        for (std::size_t pattern = 0; pattern < screen.patterns.size(); pattern++) {
            const auto [bits, mask] = screen.patterns[pattern];
            COSTASQPSK_UNROLL_8
            for (int n = 0; n < length; n++) {
                if (COSTASQPSK_UNLIKELY(count_ones((seen[n] ^ bits) & mask) <= tolerance)) {
                    matched[n] |= 1U << pattern;
                }
            }
        }
        for (int n = std::max(0, -first); n < length; n++) {
            if (matched[n] != 0) {
                hits.push_back({ first + n, matched[n] });
            }
        }
    }
}

} // namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::costasqpsk::dsp::kernels {

COSTASQPSK_KERNEL(soft_bits);
COSTASQPSK_KERNEL(find_hits);

} // namespace gr::costasqpsk::dsp::kernels
#endif
