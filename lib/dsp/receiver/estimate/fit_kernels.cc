#include "fit_kernels.h"

#include "dsp/core/products.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/receiver/estimate/fit_kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/core/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE {

constexpr float greatest_error = fitted(3.0F); // of a phase detector; an impulse is limited to it

void symbols_of(const Halves& halves, Sample* out)
{
    for (int n = 0; n < halves.count; n += lanes()) {
        Floats i;
        Floats q;
        Floats late_i;
        Floats late_q;
        load_both(halves.samples + 2L * n + 1, i, q, late_i, late_q);
        if (halves.step != 0) {
            turn_back(ramp(halves.phase + halves.step * static_cast<Angle>(n), halves.step), i, q);
        }
        store_samples(i, halves.staggered ? late_q : q, out + n, halves.count - n);
    }
}

//! errors(n, place, error, weight) must set the error and the weight. Beyond the count, both are
//! zero.
template <class Errors>
HWY_INLINE LineSums line_sums(int count, Errors errors)
{
    Floats sum = all(0);
    Floats moment = all(0);
    Floats weights = all(0);
    Floats centre = all(0);
    Floats spread = all(0);
    const int before = count / 2;
    Floats place = hn::Iota(floats, static_cast<float>(-before));
    for (int n = 0; n < count; n += lanes()) {
        Floats error;
        Floats weight;
        errors(n, place, error, weight);
        sum = hn::Add(sum, error);
        moment = hn::MulAdd(error, place, moment);
        weights = hn::Add(weights, weight);
        centre = hn::MulAdd(weight, place, centre);
        spread = hn::MulAdd(hn::Mul(weight, place), place, spread);
        place = hn::Add(place, all(static_cast<float>(lanes())));
    }
    return { total(sum), total(moment), total(weights), total(centre), total(spread) };
}

HWY_FLATTEN FitSums fit_sums(const Halves& halves, const Decisions& decided)
{
    const int count = halves.count;
    const Floats mean_square = all(static_cast<float>(count / 12.0 * count));
    Floats bend = all(0);
    Floats noise = all(0);
    const auto of_phase = [&](int n, Floats place, Floats& error, Floats& weight) HWY_ATTR {
        Floats i;
        Floats q;
        Floats point_i;
        Floats point_q;
        load_samples(decided.symbols + n, count - n, i, q);
        load_samples(decided.points + n, count - n, point_i, point_q);
        noise = hn::Add(noise, power_of(hn::Sub(i, point_i), hn::Sub(q, point_q)));
        if (halves.staggered) { // the other axis at each axis's instant
            Floats early_i;
            Floats late_q;
            load_both(halves.samples + 2L * n + 1, early_i, q, i, late_q);
            scale_by(all(decided.gain), i, q);
        }
        const Floats turned = cross_of(i, q, point_i, point_q);
        bend = hn::MulAdd(turned, hn::MulSub(place, place, mean_square), bend);
        error = within(turned, greatest_error);
        weight = power_of(point_i, point_q);
    };
    return { line_sums(count, of_phase), total(bend), total(noise) };
}

HWY_FLATTEN TimingSums timing_sums(const Transitions& run,
                                   const Modulation& modulation,
                                   const TimingPulse& pulse,
                                   float slope)
{
    constexpr float same = policy(1e-4F); // in power; unequal products of 64-QAM differ by 0.004
    const bool turns = modulation.turn_per_symbol != 0;
    const Sample turn = turns ? phasor(modulation.turn_per_symbol) : 1;
    Floats timed = all(0);
    const auto of_timing = [&](int n, Floats, Floats& error, Floats& weight) HWY_ATTR {
        // The transition is from point b to point c.
        Floats a_i, a_q, b_i, b_q, c_i, c_q, d_i, d_q; // NOLINT(readability-isolate-declaration)
        load_samples(run.decided.points + n - 1, a_i, a_q);
        load_samples(run.decided.points + n, b_i, b_q);
        load_samples(run.decided.points + n + 1, c_i, c_q);
        load_samples(run.decided.points + n + 2, d_i, d_q);

        // Four points with equal steps between them are a piece of an idle pattern.
        const Floats step_i = dot_of(c_i, c_q, b_i, b_q);
        const Floats step_q = cross_of(c_i, c_q, b_i, b_q);
        const auto unlike = [&](Floats to_i, Floats to_q, Floats from_i, Floats from_q) HWY_ATTR {
            return power_of(hn::Sub(dot_of(to_i, to_q, from_i, from_q), step_i),
                            hn::Sub(cross_of(to_i, to_q, from_i, from_q), step_q));
        };
        const auto changes =
            hn::Gt(hn::Add(unlike(b_i, b_q, a_i, a_q), unlike(d_i, d_q, c_i, c_q)), all(same));
        if (turns) {
            multiply_by(std::conj(turn), a_i, a_q);
            multiply_by(turn, c_i, c_q);
            multiply_by(times(turn, turn), d_i, d_q);
        }
        // A constant step has a second line if the pulse passes its alias, one symbol rate away.
        // Staggered, it has its mirror image unless it is none or a reversal.
        const Floats along = dot_of(c_i, c_q, b_i, b_q);
        const auto two_lines =
            modulation.staggered
                ? hn::Lt(hn::Abs(along), all(0.5))
                : hn::Lt(along, hn::Mul(power_of(b_i, b_q), all(pulse.aliased_cosine)));
        const std::array<std::uint8_t, 8> skipped{ static_cast<std::uint8_t>(run.skipped >> n),
                                                   static_cast<std::uint8_t>(run.skipped >> n >>
                                                                             8) };
        const auto used =
            hn::AndNot(hn::LoadMaskBits(floats, skipped.data()),
                       hn::And(hn::Or(changes, two_lines), first_lanes(run.count - n)));

        // The signal half way from b to c, turned and scaled as b's symbol was.
        Floats at_i, at_q, half_i, half_q, i, q; // NOLINT(readability-isolate-declaration)
        load_both(run.halves + 2L * n, at_i, at_q, half_i, half_q);
        Floats scale = all(run.decided.gain);
        if (modulation.staggered) {
            load_both(run.halves + 2L * n + 1, at_i, at_q, i, half_q);
        } else {
            load_samples(run.decided.symbols + n, i, q);
            multiply_by(dot_of(i, q, at_i, at_q), cross_of(i, q, at_i, at_q), half_i, half_q);
            scale = reciprocal(hn::Add(power_of(at_i, at_q), all(least_power)));
        }
        const auto shortfall = [&](Floats a, Floats b, Floats c, Floats d, Floats half) HWY_ATTR {
            const Floats due = hn::MulSub(hn::Add(b, c),
                                          all(0.5F + pulse.overshoot),
                                          hn::Mul(hn::Add(a, d), all(pulse.overshoot)));
            return hn::NegMulAdd(half, scale, due);
        };
        i = hn::Sub(c_i, b_i);
        q = hn::Sub(c_q, b_q);
        const Floats early = dot_of(
            i, q, shortfall(a_i, b_i, c_i, d_i, half_i), shortfall(a_q, b_q, c_q, d_q, half_q));
        error =
            hn::IfThenElseZero(used, hn::Mul(within(early, 2 * greatest_error), all(1 / slope)));
        weight = hn::IfThenElseZero(used, hn::Mul(power_of(i, q), all(0.5)));
        add_where(used, all(1), timed);
    };
    return { line_sums(run.count, of_timing), total(timed) };
}

} // namespace gr::costasqpsk::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::costasqpsk::dsp::kernels {

COSTASQPSK_KERNEL(symbols_of);
COSTASQPSK_KERNEL(fit_sums);
COSTASQPSK_KERNEL(timing_sums);

} // namespace gr::costasqpsk::dsp::kernels
#endif
