#pragma once

#include "group_filter.h"

#include <utility>

namespace gr::costasqpsk::dsp {

constexpr std::size_t table_index(Phase residual) { return residual >> (64 - table_bits); }

//! Per least step of Frame::error.
struct FixedGains {
    Phase alpha = 0;
    Phase beta = 0;
};

//! A detector's output is their product.
using Factors = std::pair<std::int64_t, std::int64_t>;

//! The loop filter and the oscillator on integers, for a stretch of samples.
//!
//! The time a sample takes is the chain residual -> table -> kick -> next residual. So the kick is
//! kept apart from the rest of the phase, and everything else runs beside it.
class FeedbackChain
{
public:
    FeedbackChain(FixedGains gains, const GroupFilter& filter, OscillatorState start)
        : d_beta(gains.beta),
          d_kick_gain(gains.alpha + gains.beta),
          d_turn(filter.turn),
          d_limits{ filter.limits.lowest + filter.turn, filter.limits.span },
          d_step(start.frequency + filter.turn),
          d_coasted(start.phase)
    {
    }

    //! detect(weight, residual, n) gives the Factors.
    template <bool traced, bool clipped, class Detect>
    void step(Frame& frame, std::ptrdiff_t n, Detect detect)
    {
        constexpr auto unit = static_cast<std::int64_t>(error_unit);
        const Phase residual = settled(widen(frame.angle[n]) - d_coasted) - d_kick;
        const Phase phase = d_coasted + d_kick;
        frame.phase[n] = to_angle(phase);
        const auto [weight, shape] = detect(frame.weight[n], residual, n);
        d_kick = settled(static_cast<Phase>(weight) * d_kick_gain) * static_cast<Phase>(shape);
        // There is one multiplier to share.
        std::int64_t error = weight * placed_after(d_kick, shape);
        // As GNU Radio does. A branch, since most signals seldom get there.
        if (clipped && COSTASQPSK_UNLIKELY(static_cast<Phase>(error + unit) > 2 * unit)) {
            error = error < 0 ? -unit : unit;
            d_kick = settled(static_cast<Phase>(error) * d_kick_gain);
        }
        frame.error[n] = static_cast<std::int32_t>(error);
        d_coasted = settled(phase) + d_step;
        d_step = d_limits.keep(d_step + d_beta * static_cast<Phase>(error), frame.error[n]);
        if constexpr (traced) {
            frame.frequency[n] = to_angle(d_step - d_turn);
        }
    }

    OscillatorState state() const { return { d_coasted + d_kick, d_step - d_turn }; }

private:
    Phase d_beta;
    Phase d_kick_gain;
    Phase d_turn;
    FrequencyLimits d_limits;
    Phase d_step;
    Phase d_coasted;
    Phase d_kick = 0;
};

//! A detector that is a table over the angle, times a weight from the magnitude.
struct TableDetector {
    const std::int64_t* shape; // at unit magnitude
    int zoom;                  // the table covers the first 2^-zoom of the turn
    bool as_stock;             // only then is it zoomed, and its errors clipped

    //! Calls work(step) with a step(chain, frame, n) that is compiled for this detector alone.
    template <class Work>
    void specialise(bool traced, Work work) const
    {
        const auto plain = [table = shape](std::int32_t weight, Phase residual, std::ptrdiff_t) {
            return Factors(weight, table[table_index(residual)]);
        };
        const auto zoomed = [plain, by = zoom](std::int32_t weight, Phase residual, auto n) {
            return plain(weight, residual << by, n);
        };
        if (as_stock) {
            work([=](FeedbackChain& chain, Frame& frame, std::ptrdiff_t n) {
                chain.step<true, true>(frame, n, zoomed);
            });
        } else if (traced) {
            work([=](FeedbackChain& chain, Frame& frame, std::ptrdiff_t n) {
                chain.step<true, false>(frame, n, plain);
            });
        } else {
            work([=](FeedbackChain& chain, Frame& frame, std::ptrdiff_t n) {
                chain.step<false, false>(frame, n, plain);
            });
        }
    }
};

} // namespace gr::costasqpsk::dsp
