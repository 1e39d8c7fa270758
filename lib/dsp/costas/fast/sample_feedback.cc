#include "sample_feedback.h"

#include "dsp/core/compiler.h"
#include "kernels.h"

#include <algorithm>

namespace gr::costasqpsk::dsp {
namespace {

// 64-bit entries, since widening a load would add a cycle to the feedback.
using ShapeTable = std::array<std::int64_t, table_size>;

constexpr std::size_t table_index(Phase residual) { return residual >> (64 - table_bits); }

const std::array<Sample, table_size>& unit_circle()
{
    static const auto circle = [] {
        std::array<Sample, table_size> points;
        for (std::size_t n = 0; n < table_size; n++) {
            points[n] = table_direction(n);
        }
        return points;
    }();
    return circle;
}

//! Level "none" spends its table on one period of the detector. That costs the feedback a cycle,
//! and makes it rarer for a sample near a boundary to be decided otherwise than by the stock block.
int zoom_for(DetectorChoice choice)
{
    const int periods = choice.kind == DetectorKind::stock_soft
                            ? std::min(choice.modulation->symmetry, 4)
                            : choice.modulation->symmetry;
    return choice.level == Level::none ? trailing_zeros(periods) : 0;
}

ShapeTable tabulate(DetectorChoice choice)
{
    const Detector detector(choice);
    ShapeTable table{};
    for (std::size_t n = 0; n < table_size; n++) {
        const Sample z(table_direction(n, zoom_for(choice)));
        table[n] = std::lround(detector(z.real(), z.imag()) * (1 << shape_bits));
    }
    return table;
}

const std::int64_t* shape_table(const Detector& detector)
{
    // OQPSK mixes two samples.
    const DetectorChoice& choice = detector.choice();
    if (!detector.magnitude_exponent() || choice.modulation->staggered) {
        return nullptr;
    }
    return shared_for(choice, tabulate).data();
}

} // namespace

void SampleFeedback::set_detector(DetectorChoice choice)
{
    d_detector = Detector(choice);
    d_shape = shape_table(d_detector);
    d_soft = choice.kind != DetectorKind::stock_soft
                 ? nullptr
                 : &shared_for(choice, [](DetectorChoice first) {
                       return SoftDetector(first, zoom_for(first));
                   });
    const bool levelled = choice.level == Level::agc;
    const bool on_grid = levelled && !choice.modulation->constant_modulus;
    d_grid =
        on_grid ? &shared_for(choice, [](auto first) { return GridDetector(first); }) : nullptr;
    d_staggered = levelled && choice.modulation->staggered && choice.kind == DetectorKind::classical
                      ? &shared_for(choice, [](auto first) { return StaggeredDetector(first); })
                      : nullptr;
    d_crossed = false;
}

template <bool traced, bool clipped, class Detect>
void SampleFeedback::feed_back(Detect detect, Slice slice) const
{
    const auto [frame, begin, end, filter, state] = slice;
    // The time a sample takes is the chain residual -> table -> kick -> next residual, so
    // the kick is kept apart from the rest of the phase and everything else runs beside it.
    const Phase beta = d_gains.beta;
    const Phase kick_gain = d_gains.alpha + beta;
    const FrequencyLimits limits{ filter.limits.lowest + filter.turn, filter.limits.span };
    constexpr auto unit = static_cast<std::int64_t>(error_unit);
    Phase step = state.frequency + filter.turn;
    Phase coasted = state.phase;
    Phase kick = 0;
    COSTASQPSK_UNROLL_8
    for (std::ptrdiff_t n = begin; n < end; n++) {
        const Phase residual = settled(widen(frame.angle[n]) - coasted) - kick;
        const Phase phase = coasted + kick;
        frame.phase[n] = to_angle(phase);
        const auto [weight, shape] = detect(frame.weight[n], residual, n);
        kick = settled(static_cast<Phase>(weight) * kick_gain) * static_cast<Phase>(shape);
        std::int64_t error = weight * placed_after(kick, shape); // they share one multiplier
        // As GNU Radio does. A branch, since most signals seldom get there.
        if (clipped && COSTASQPSK_UNLIKELY(static_cast<Phase>(error + unit) > 2 * unit)) {
            error = error < 0 ? -unit : unit;
            kick = settled(static_cast<Phase>(error) * kick_gain);
        }
        frame.error[n] = static_cast<std::int32_t>(error);
        coasted = settled(phase) + step;
        step = limits.keep(step + beta * static_cast<Phase>(error), frame.error[n]);
        if constexpr (traced) {
            frame.frequency[n] = to_angle(step - filter.turn);
        }
    }
    state.phase = coasted + kick;
    state.frequency = step - filter.turn;
}

inline std::int64_t SampleFeedback::detect_in_plane(std::int32_t weight,
                                                    Phase residual,
                                                    std::ptrdiff_t position,
                                                    StaggeredDetector::Early& early) const
{
    const auto sample = [](std::int32_t size, Phase angle) {
        return unit_circle()[table_index(angle)] * (static_cast<float>(size) / (1 << weight_bits));
    };
    Sample z = sample(weight, residual);
    if (choice().modulation->staggered) {
        if (position % 2 == 0) {
            early = { weight, residual };
            return 0;
        }
        const Sample first = sample(early.weight, early.residual);
        if (d_crossed) {
            const float error =
                classical_two(first.real(), first.imag()) - classical_two(z.imag(), z.real());
            return static_cast<std::int64_t>(error * static_cast<float>(error_unit));
        }
        z.real(first.real());
    }
    if (weight == 0) {
        return 0;
    }
    // GNU Radio clips at 1.
    const float clip = choice().level == Level::none ? 1 : kernels::greatest_error;
    const float error = std::clamp(d_detector(z.real(), z.imag()), -clip, clip);
    return static_cast<std::int64_t>(error * static_cast<float>(error_unit));
}

//! As feed_back(), but a symbol at a time, since its first sample has no error.
void SampleFeedback::feed_back_staggered(Slice slice) const
{
    Frame& frame = slice.frame;
    State& state = slice.state;
    const StaggeredDetector& detector = *d_staggered;
    const Phase beta = d_gains.beta;
    const Phase kick_gain = d_gains.alpha + beta;
    const FrequencyLimits limits = slice.filter.limits;
    StaggeredDetector::Early early = state.early;
    Phase phase = state.phase;
    Phase step = state.frequency;
    const auto first_half = [&](std::ptrdiff_t n) {
        early = { frame.weight[n], widen(frame.angle[n]) - phase };
        frame.phase[n] = to_angle(phase);
        frame.error[n] = 0;
        frame.frequency[n] = to_angle(step);
        phase += step;
    };
    const auto second_half = [&](std::ptrdiff_t n) {
        const std::int32_t weight = frame.weight[n];
        early.weight = weight == 0 ? 0 : early.weight;
        const std::int64_t error = detector.error(early, weight, widen(frame.angle[n]) - phase);
        frame.phase[n] = to_angle(phase);
        frame.error[n] = static_cast<std::int32_t>(error);
        phase = settled(phase + step) + static_cast<Phase>(error) * kick_gain;
        step = limits.keep(step + beta * static_cast<Phase>(error), error);
        frame.frequency[n] = to_angle(step);
    };
    const int end = slice.end;
    std::ptrdiff_t n = slice.begin;
    if (n % 2 == 1 && n < end) {
        second_half(n++);
    }
    for (; n + 1 < end; n += 2) {
        first_half(n);
        second_half(n + 1);
    }
    if (n < end) {
        first_half(n);
    }
    state.early = early;
    state.phase = phase;
    state.frequency = step;
}

void SampleFeedback::run(
    Frame& frame, int begin, int end, const GroupFilter& filter, State& state) const
{
    const Slice slice{ frame, begin, end, filter, state };
    using Factors = std::pair<std::int64_t, std::int64_t>;
    const auto look_up = [shape = d_shape](std::int32_t weight, Phase residual, std::ptrdiff_t) {
        return Factors(weight, shape[table_index(residual)]);
    };
    const auto compute = [this,
                          &state](std::int32_t weight, Phase residual, std::ptrdiff_t position) {
        return Factors(1, detect_in_plane(weight, residual, position, state.early));
    };
    const int zoom = zoom_for(choice());
    const auto look_up_zoomed = [look_up,
                                 zoom](std::int32_t weight, Phase residual, std::ptrdiff_t n) {
        return look_up(weight, residual << zoom, n);
    };
    const auto soften = [soft = d_soft, sharpness = d_sharpness, zoom](
                            std::int32_t weight, Phase residual, std::ptrdiff_t) {
        return Factors(
            weight,
            soft->shape(table_index(residual << zoom), SoftDetector::steepness(weight, sharpness)));
    };
    if (d_soft != nullptr) {
        feed_back<true, true>(soften, slice);
    } else if (d_grid != nullptr) {
        const auto on_grid = [grid = d_grid](std::int32_t weight, Phase residual, std::ptrdiff_t) {
            return Factors(1 << weight_bits, grid->output(weight, residual));
        };
        feed_back<true, false>(on_grid, slice);
    } else if (d_staggered != nullptr && !d_crossed) {
        feed_back_staggered(slice);
    } else if (d_shape == nullptr) {
        feed_back<true, false>(compute, slice);
    } else if (choice().level == Level::none) {
        feed_back<true, true>(look_up_zoomed, slice);
    } else if (frame.wants_frequency) {
        feed_back<true, false>(look_up, slice);
    } else {
        feed_back<false, false>(look_up, slice);
    }
}

} // namespace gr::costasqpsk::dsp
