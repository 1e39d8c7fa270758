#include "track_kernels.h"

#include <algorithm>
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/receiver/demod/track_kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/core/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE {

RunSums sum_run(const RunOfSymbols& run)
{
    constexpr float greatest_power = fitted(10.0F); // a symbol beyond either is an impulse
    constexpr float greatest_distance = fitted(1.0F);
    Floats seen = all(0);
    Floats sent = all(0);
    Floats distance = all(0);
    for (int n = 0; n < run.count; n += lanes()) {
        Floats symbol_i;
        Floats symbol_q;
        Floats point_i;
        Floats point_q;
        load_samples(run.symbols + n, symbol_i, symbol_q);
        load_samples(run.points + n, point_i, point_q);
        const auto there = first_lanes(run.count - n);
        add_where(there, hn::Min(power_of(symbol_i, symbol_q), all(greatest_power)), seen);
        add_where(there, power_of(point_i, point_q), sent);
        const Floats apart = power_of(hn::NegMulAdd(point_i, all(run.amplitude), symbol_i),
                                      hn::NegMulAdd(point_q, all(run.amplitude), symbol_q));
        add_where(there, hn::Min(apart, all(greatest_distance)), distance);
    }
    return { total(seen), total(sent), total(distance) };
}

void cells_of(const Sample* symbols, float per_unit, int side, int count, std::int32_t* out)
{
    const Floats edge = all(static_cast<float>(side));
    for (int n = 0; n < count; n += lanes()) {
        Floats symbol_i;
        Floats symbol_q;
        load_samples(symbols + n, symbol_i, symbol_q);
        const Floats row = hn::Floor(hn::Mul(hn::Abs(symbol_i), all(per_unit)));
        const Floats column = hn::Floor(hn::Mul(hn::Abs(symbol_q), all(per_unit)));
        const auto inside = hn::And(hn::Lt(row, edge), hn::Lt(column, edge));
        const Floats cell =
            hn::IfThenElse(inside, hn::MulAdd(row, edge, column), hn::Mul(edge, edge));
        hn::StoreU(round_small(cell), ints, out + n);
    }
}

void soft_values(const float* in, std::size_t count, float scale, std::int8_t* out)
{
    const hn::Rebind<std::int8_t, FloatTag> bytes;
    const auto soften = [&](const float* from, std::int8_t* to) HWY_ATTR {
        const Floats value = hn::Mul(load_values(from), all(scale));
        const Floats size = hn::Ceil(hn::Min(hn::Abs(value), all(127)));
        hn::StoreU(hn::DemoteTo(bytes, round_small(hn::CopySignToAbs(size, value))), bytes, to);
    };
    std::size_t n = 0;
    for (; n + lanes() <= count; n += lanes()) {
        soften(in + n, out + n);
    }
    std::array<float, max_lanes> tail{};
    std::array<std::int8_t, max_lanes> softened{};
    std::copy(in + n, in + count, tail.begin());
    soften(tail.data(), softened.data());
    std::copy_n(softened.begin(), count - n, out + n);
}

} // namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::costasqpsk::dsp::kernels {

COSTASQPSK_KERNEL(sum_run);
COSTASQPSK_KERNEL(cells_of);
COSTASQPSK_KERNEL(soft_values);

} // namespace gr::costasqpsk::dsp::kernels
#endif
