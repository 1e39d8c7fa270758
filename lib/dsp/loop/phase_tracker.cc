#include "phase_tracker.h"

#include <algorithm>
#include <limits>
#include <utility>

namespace gr::costasqpsk::dsp {
namespace {

// The part of its error that a loop may correct in one sample and still take a group's errors
// together. It is loop_bw 0.005 at the default damping.
constexpr double slow_correction = 0.02;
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
    return choice.level == Level::none ? __builtin_ctz(periods) : 0;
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

//! The same value, but what uses it is placed after first. There is one multiplier to share.
inline std::int64_t after(Phase first, std::int64_t value)
{
    asm("" : "+r"(value) : "r"(first));
    return value;
}

Phase fixed_gain(double gain)
{
    return static_cast<Phase>(std::llround(gain * phase_per_radian / error_unit));
}

//! Just short of pi, so that the limits keep their sign as integers.
Phase fixed_frequency(double frequency)
{
    constexpr double greatest = pi * (1 - 1e-12);
    return to_phase(std::clamp(frequency, -greatest, greatest));
}

} // namespace

PhaseTracker::PhaseTracker(DetectorChoice choice) : d_detector(choice)
{
    d_filter.turn = to_phase(choice.modulation->turn_per_symbol);
    set_detector(choice);
}

void PhaseTracker::set_detector(DetectorChoice choice)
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
    d_weighting = {};
    d_weighting.gain = 1;
    d_weighting.outlier = choice.level == Level::none ? std::numeric_limits<float>::infinity() : 0;
    d_weighting.ceiling = 1000;
    d_weighting.exponent =
        d_shape != nullptr ? std::max(1, d_detector.magnitude_exponent().value_or(1)) : 1;
    d_coast = { d_detector.formula(), d_detector.look(), d_detector.scale(), 1, 0 };
    const Modulation& modulation = *choice.modulation;
    d_coast.in_plane = modulation.staggered || !modulation.constant_modulus;
    d_coast.staggered = modulation.staggered;
    d_coast.limited = choice.level == Level::limiter;
    d_coast.grid_side = modulation.grid_side;
    d_coast.half_spacing = static_cast<float>(modulation.half_spacing);
}

void PhaseTracker::set_level(float gain, float noise)
{
    d_state.strain.set_noise(noise);
    // Counting what noise does not explain as unit magnitude keeps the loop's gain in bounds
    // while a step in level is measured. At 3 the fourth power fills the 32 bits of an error.
    const float outlier = std::min(1.5F + 3 * noise, 3.0F);
    // With the outlier bound left at 0, every sample counts as unit: that is the limiter.
    // OQPSK is limited later, once I and Q of a symbol are together.
    if (choice().level == Level::agc || (choice().level == Level::limiter && d_shape == nullptr)) {
        d_weighting.gain = d_coast.gain = gain;
        d_weighting.outlier = outlier;
        d_coast.outlier_power = outlier * outlier / (gain * gain);
    }
}

//! The gains for a group's summed errors that give the poles of the loop updated at each sample.
Gains PhaseTracker::gains_for_group(Gains gains, int symbols)
{
    // The same poles with a delay pass up to 16 % more noise. Easing the frequency gain takes
    // back most of that and the added overshoot, and leaves the hold on phase noise as it is.
    gains.beta *= 1 - sqrt2 * gains.alpha * symbols / 2.5;
    // Trace and determinant of the linear loop's matrix, squared up to a whole group.
    double trace = 2 - sqrt2 * (gains.alpha + gains.beta);
    double determinant = 1 - sqrt2 * gains.alpha;
    for (int size = 1; size < symbols; size *= 2) {
        trace = trace * trace - 2 * determinant;
        determinant *= determinant;
    }
    const double beta = std::max(0.0, 1 - trace + determinant) / symbols;
    const double alpha = 2 - trace - beta * (symbols - 1) / 2;
    return { alpha / (sqrt2 * symbols), beta / (sqrt2 * symbols) };
}

void PhaseTracker::set_gains(Gains gains, double slope)
{
    d_gains = gains;
    d_slope = slope;
    apply_gains();
}

void PhaseTracker::set_squelch(float power)
{
    if ((std::exchange(d_weighting.squelch, power) > 0) != (power > 0)) {
        apply_gains();
    }
}

void PhaseTracker::apply_gains()
{
    const bool squelched = d_weighting.squelch > 0;
    const Gains gains{ d_gains.alpha, squelched ? 0 : d_gains.beta };
    const double boost = sqrt2 / d_slope;
    const int per_symbol = choice().modulation->samples_per_symbol;
    d_sample_gains = { fixed_gain(gains.alpha * boost),
                       fixed_gain(gains.beta * boost / per_symbol) };
    d_slow = (d_shape != nullptr || d_coast.in_plane) && choice().level != Level::none &&
             !squelched && gains.alpha * sqrt2 <= slow_correction &&
             gains.beta * group_size <= gains.alpha / 2;
    if (d_slow) {
        d_state.strain.set_width(static_cast<float>(gains.alpha * sqrt2 / slow_correction));
        const Gains group = gains_for_group(gains, group_size / per_symbol);
        d_filter.alpha = fixed_gain(group.alpha * boost);
        d_filter.beta = fixed_gain(group.beta * boost / per_symbol);
    } else {
        abandon_group();
    }
}

void PhaseTracker::set_detector_offset(double radians)
{
    d_weighting.angle_offset = to_angle(to_phase(radians));
    if (d_coast.in_plane) {
        d_coast.offset = std::polar(1.0F, static_cast<float>(radians));
    } else {
        d_coast.look = d_detector.look() * std::polar(1.0F, static_cast<float>(radians));
    }
}

void PhaseTracker::abandon_group()
{
    d_state.coasting = false;
    d_state.group_error = 0;
}

void PhaseTracker::end_frame(int length)
{
    if (length % group_size != 0) {
        if (d_state.coasting) {
            replay_group(length % group_size);
        }
        d_state.frequency = d_filter.ramped(d_state.frequency, length % group_size);
        abandon_group();
    }
}

void PhaseTracker::set_phase(Phase phase)
{
    d_state.phase = phase;
    abandon_group();
}

void PhaseTracker::set_limits(double min_freq, double max_freq)
{
    d_min_freq = min_freq;
    d_max_freq = max_freq;
    const Phase lowest = fixed_frequency(min_freq);
    d_filter.limits = { lowest, fixed_frequency(max_freq) - lowest };
    set_frequency(frequency());
}

void PhaseTracker::set_frequency(double frequency)
{
    d_state.frequency = fixed_frequency(std::clamp(frequency, d_min_freq, d_max_freq));
    abandon_group();
}

template <bool traced, bool clipped, class Detect>
void PhaseTracker::feed_back(Detect detect, Frame& frame, int begin, int end)
{
    // The time a sample takes is the chain residual -> table -> kick -> next residual, so
    // the kick is kept apart from the rest of the phase and everything else runs beside it.
    const Phase beta = d_sample_gains.beta;
    const Phase kick_gain = d_sample_gains.alpha + beta;
    const FrequencyLimits limits{ d_filter.limits.lowest + d_filter.turn, d_filter.limits.span };
    constexpr auto unit = static_cast<std::int64_t>(error_unit);
    Phase step = d_state.frequency + d_filter.turn;
    Phase coasted = d_state.phase;
    Phase kick = 0;
#pragma GCC unroll 8
    for (std::ptrdiff_t n = begin; n < end; n++) {
        const Phase residual = settled(widen(frame.angle[n]) - coasted) - kick;
        const Phase phase = coasted + kick;
        frame.phase[n] = to_angle(phase);
        const auto [weight, shape] = detect(frame.weight[n], residual, n);
        kick = settled(static_cast<Phase>(weight) * kick_gain) * static_cast<Phase>(shape);
        std::int64_t error = weight * after(kick, shape);
        // As GNU Radio does. A branch, since most signals seldom get there.
        if (clipped && __builtin_expect(static_cast<Phase>(error + unit) > 2 * unit, 0)) {
            error = error < 0 ? -unit : unit;
            kick = settled(static_cast<Phase>(error) * kick_gain);
        }
        frame.error[n] = static_cast<std::int32_t>(error);
        coasted = settled(phase) + step;
        step = limits.keep(step + beta * static_cast<Phase>(error), frame.error[n]);
        if constexpr (traced) {
            frame.frequency[n] = to_angle(step - d_filter.turn);
        }
    }
    d_state.phase = coasted + kick;
    d_state.frequency = step - d_filter.turn;
}

inline std::int64_t
PhaseTracker::detect_in_plane(std::int32_t weight, Phase residual, std::ptrdiff_t position)
{
    const auto sample = [](std::int32_t size, Phase angle) {
        return unit_circle()[table_index(angle)] * (static_cast<float>(size) / (1 << weight_bits));
    };
    Sample z = sample(weight, residual);
    if (choice().modulation->staggered) {
        if (position % 2 == 0) {
            d_state.early = { weight, residual };
            return 0;
        }
        const Sample early = sample(d_state.early.weight, d_state.early.residual);
        if (d_coast.crossed) {
            const float error =
                classical_two(early.real(), early.imag()) - classical_two(z.imag(), z.real());
            return static_cast<std::int64_t>(error * static_cast<float>(error_unit));
        }
        z.real(early.real());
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
void PhaseTracker::feed_back_staggered(Frame& frame, int begin, int end)
{
    const StaggeredDetector& detector = *d_staggered;
    const Phase beta = d_sample_gains.beta;
    const Phase kick_gain = d_sample_gains.alpha + beta;
    const FrequencyLimits limits = d_filter.limits;
    StaggeredDetector::Early early = d_state.early;
    Phase phase = d_state.phase;
    Phase step = d_state.frequency;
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
    std::ptrdiff_t n = begin;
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
    d_state.early = early;
    d_state.phase = phase;
    d_state.frequency = step;
}

void PhaseTracker::feed_back_slice(Frame& frame, int begin, int end)
{
    using Factors = std::pair<std::int64_t, std::int64_t>;
    const auto look_up = [shape = d_shape](std::int32_t weight, Phase residual, std::ptrdiff_t) {
        return Factors(weight, shape[table_index(residual)]);
    };
    const auto compute = [this](std::int32_t weight, Phase residual, std::ptrdiff_t position) {
        return Factors(1, detect_in_plane(weight, residual, position));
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
        feed_back<true, true>(soften, frame, begin, end);
    } else if (d_grid != nullptr) {
        const auto on_grid = [grid = d_grid](std::int32_t weight, Phase residual, std::ptrdiff_t) {
            return Factors(1 << weight_bits, grid->output(weight, residual));
        };
        feed_back<true, false>(on_grid, frame, begin, end);
    } else if (d_staggered != nullptr && !d_coast.crossed) {
        feed_back_staggered(frame, begin, end);
    } else if (d_shape == nullptr) {
        feed_back<true, false>(compute, frame, begin, end);
    } else if (choice().level == Level::none) {
        feed_back<true, true>(look_up_zoomed, frame, begin, end);
    } else if (frame.wants_frequency) {
        feed_back<true, false>(look_up, frame, begin, end);
    } else {
        feed_back<false, false>(look_up, frame, begin, end);
    }
}

void PhaseTracker::run_each_sample(const kernels::Part& part)
{
    const int slice = d_filter.rate == 0 ? 128 : group_size;
    constexpr int samples_in_cache_line = 8;
    kernels::to_polar(part, d_weighting);
    for (int first = 0; first < part.count;) {
        // The feedback leaves the memory idle, so it is the time to fetch what comes next.
        const int last =
            std::min(((part.begin + first) | (slice - 1)) + 1 - part.begin, part.count);
        for (int n = first; n < last; n += samples_in_cache_line) {
            __builtin_prefetch(part.out + n, 1);
            __builtin_prefetch(part.in + std::min(part.count + n, part.available - 1));
        }
        feed_back_slice(*part.frame, part.begin + first, part.begin + last);
        if ((part.begin + last) % group_size == 0) {
            d_state.frequency = d_filter.ramped(d_state.frequency, group_size);
        }
        first = last;
    }
    kernels::derotate(part);
}

void PhaseTracker::run_in_group(const kernels::Part& part)
{
    Frame& frame = *part.frame;
    if (!d_state.coasting) {
        run_each_sample(part);
        for (int n = part.begin; n < part.begin + part.count; n++) {
            d_state.group_error += frame.error[n] >> coarse_error_shift;
        }
        return;
    }
    if (frame.wants_angle) {
        kernels::to_polar(part, d_weighting);
    }
    if (frame.wants_frequency) {
        std::fill_n(&frame.frequency[part.begin], part.count, to_angle(d_state.frequency));
    }
    const Angle step = to_angle(d_state.frequency + d_filter.turn);
    d_state.group_error += kernels::coast(
        part, d_coast, to_angle(d_state.phase), step, &d_group_input[part.begin % group_size]);
    if (const int before = part.begin % group_size; d_coast.staggered) {
        d_state.group_error = kernels::staggered_errors(d_group_input.data(),
                                                        before + part.count,
                                                        d_coast,
                                                        to_angle(coasted_back(before).phase),
                                                        step,
                                                        &frame.error[part.begin - before]);
    }
    d_state.phase += widen(step) * part.count;
}

Oscillator PhaseTracker::coasted_back(int samples) const
{
    return { d_state.phase - widen(to_angle(d_state.frequency + d_filter.turn)) * samples,
             d_state.frequency };
}

//! The output has gone, but the state can still be what each sample would have made it.
void PhaseTracker::replay_group(int count)
{
    d_state.phase = coasted_back(count).phase;
    std::array<Sample, group_size> unused;
    run_each_sample({ d_group_input.data(), unused.data(), &d_replay, 0, count, count });
}

void PhaseTracker::end_group(Frame& frame, int end)
{
    const bool small = GroupFilter::is_small(d_state.group_error) || d_sample_gains.alpha == 0;
    if (d_state.coasting) {
        if (small) {
            static_cast<Oscillator&>(d_state) =
                d_filter.next(coasted_back(group_size), d_state.group_error);
        } else {
            replay_group(group_size);
        }
        frame.frequency[end - 1] = to_angle(d_state.frequency);
    }
    const bool strained = d_state.strain.update(GroupFilter::mean_error(d_state.group_error));
    d_state.coasting = small && !strained;
    d_state.group_error = 0;
}

void PhaseTracker::run(kernels::Part part)
{
    const int end = part.begin + part.count;
    if (!d_slow) {
        run_each_sample(part);
    }
    const bool plain = !part.frame->wants_angle && !part.frame->wants_frequency;
    while (d_slow && part.begin < end) {
        if (plain && d_state.coasting && part.begin % group_size == 0) {
            part.skip(kernels::coast_on(part, d_coast, d_filter, d_state, d_state.strain));
        }
        kernels::Part group = part;
        group.count = std::min(part.count, group_size - part.begin % group_size);
        if (group.count > 0) {
            run_in_group(group);
            part.skip(group.count);
            if (part.begin % group_size == 0) {
                end_group(*part.frame, part.begin);
            }
        }
    }
    part.frame->phase[end] = to_angle(d_state.phase); // for the trace, which runs a sample ahead
}

} // namespace gr::costasqpsk::dsp
