#include "bit_kernels.h"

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

HWY_FLATTEN void find_hits(const WordScreen& screen,
                           const Sample* symbols,
                           int count,
                           int tolerance,
                           std::vector<WordScreen::Hit>& hits)
{
    const hn::CappedTag<std::uint8_t, 64> bytes;
    const auto step = static_cast<int>(hn::Lanes(bytes));
    constexpr int piece = 1024; // places
    std::array<std::uint8_t, piece + 2 * WordScreen::most_symbols> labels{};
    std::array<std::uint8_t, labels.size()> keys{};
    std::array<std::uint8_t, 16 * 64> errors{}; // by orientation and lane
    const int width = screen.width;
    const auto length = static_cast<int>(screen.errors[0].size());
    for (int first = 0; first < count; first += piece) {
        const int places = std::min(piece, count - first);
        const int read = places + length + 1;
        for (int n = 0; n < read; n++) {
            labels[n] = label_of(symbols[first + n - 2], width);
        }
        for (int n = screen.steps.empty() ? 0 : read - 1; n > 0; n--) {
            labels[n] = screen.steps[labels[n - 1] << width | labels[n]];
        }
        for (int n = 2; n < read; n++) {
            keys[n - 2] = (labels[n - 1] << width | labels[n]) & 15;
        }

        for (int n = 0; n < places; n += step) {
            auto least = hn::Set(bytes, UINT8_MAX);
            std::uint8_t* row = errors.data();
            for (const auto& tables : screen.errors) {
                auto sum = hn::Zero(bytes);
                for (int k = 0; k < length; k++) {
#if HWY_TARGET == HWY_SCALAR // whose vectors are too short for a table
                    sum = hn::Add(sum, hn::Set(bytes, tables[k][keys[n + k]]));
#else
                    sum = hn::Add(sum,
                                  hn::TableLookupBytes(hn::LoadDup128(bytes, tables[k].data()),
                                                       hn::LoadU(bytes, &keys[n + k])));
#endif
                }
                least = hn::Min(least, sum);
                hn::StoreU(sum, bytes, row);
                row += step;
            }
            const auto limit = hn::Set(bytes, static_cast<std::uint8_t>(tolerance + 1));
            auto passing = hn::And(hn::Lt(least, limit), hn::FirstN(bytes, places - n));
            while (!hn::AllFalse(bytes, passing)) {
                const auto lane = static_cast<int>(hn::FindFirstTrue(bytes, passing));
                passing = hn::AndNot(hn::FirstN(bytes, lane + 1), passing);
                unsigned matched = 0;
                for (std::size_t which = 0; which < screen.errors.size(); which++) {
                    matched |= (errors[which * step + lane] <= tolerance ? 1U : 0U) << which;
                }
                hits.push_back({ first + n + lane, matched });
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
