#include "phase_tracker.h"

#include "kernels.h"

#include <algorithm>
#include <limits>
#include <utility>

namespace gr::costasqpsk::dsp {
namespace {

// A loop that corrects at most 2 % of its error in a sample can take a group's errors
// together. That is loop_bw 0.005 at the default damping; half of it doubles the group.
constexpr double slow_correction = 0.02;
constexpr int short_group = 32;

constexpr std::size_t table_index(Phase residual) { return residual >> (64 - table_bits); }

const std::array<Sample, table_size>& unit_circle()
{
    static const auto circle = [] {
        std::array<Sample, table_size> points;
        for (std::size_t n = 0; n < table_size; n++) {
            points[n] = std::polar(1.0, 2 * pi * (static_cast<double>(n) + 0.5) / table_size);
        }
        return points;
    }();
    return circle;
}

ShapeTable tabulate(DetectorKind kind)
{
    const Detector detector({ kind, Level::limiter, Modulation::qpsk });
    ShapeTable table{};
    for (std::size_t n = 0; n < table_size; n++) {
        const Sample z = unit_circle()[n];
        table.wide[n] = table.narrow[n] =
            static_cast<std::int32_t>(std::lround(detector(z.real(), z.imag()) * (1 << shape_bits)));
    }
    return table;
}

const ShapeTable* shape_table(const Detector& detector)
{
    static const std::array<ShapeTable, 3> tables = { tabulate(DetectorKind::classical),
                                                 tabulate(DetectorKind::fourth_power),
                                                 tabulate(DetectorKind::folding) };
    // Level "none" clips the product of weight and shape, and OQPSK mixes two samples.
    const DetectorChoice& choice = detector.choice();
    if (!detector.magnitude_exponent() || choice.level == Level::none ||
        choice.modulation == Modulation::oqpsk) {
        return nullptr;
    }
    return &tables.at(static_cast<std::size_t>(choice.kind));
}

//! Keeps the compiler from regrouping a sum or product across this value.
inline Phase settled(Phase value)
{
    asm("" : "+r"(value));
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

PhaseTracker::PhaseTracker(DetectorChoice choice)
    : d_detector(choice),
      d_shape(shape_table(d_detector)),
      d_modulation_step(choice.modulation == Modulation::pi4_qpsk ? quarter_turn / 2 : 0)
{
    if (choice.level == Level::none) {
        d_outlier = std::numeric_limits<float>::infinity();
    }
}

void PhaseTracker::set_level(float gain, float outlier)
{
    // With the outlier bound left at 0, every sample counts as unit: that is the limiter.
    // OQPSK is limited later, once I and Q of a symbol are together.
    if (choice().level == Level::agc ||
        (choice().level == Level::limiter && d_shape == nullptr)) {
        d_gain = gain;
        d_outlier = outlier;
    }
}

void PhaseTracker::set_gains(Gains gains, double slope)
{
    d_gains = gains;
    const double correction = gains.alpha * sqrt2;
    const int group = correction <= slow_correction / 2 ? 2 * short_group : short_group;
    const bool grouped = d_shape != nullptr && correction <= slow_correction && gains.beta * group <= gains.alpha / 2;
    d_group = grouped ? group : 0;
    // Correcting late widens a loop. This takes it back to the same noise bandwidth.
    const double lateness = 1 + correction * d_group / 2;
    const double boost = sqrt2 / slope / lateness;
    d_alpha = fixed_gain(gains.alpha * boost);
    d_beta = fixed_gain(gains.beta * boost / samples_per_symbol(choice().modulation));
}

void PhaseTracker::set_limits(double min_freq, double max_freq)
{
    d_min_freq = min_freq;
    d_max_freq = max_freq;
    d_lowest = fixed_frequency(min_freq);
    d_span = fixed_frequency(max_freq) - d_lowest;
    set_frequency(frequency());
}

void PhaseTracker::set_frequency(double frequency)
{
    d_frequency = fixed_frequency(std::clamp(frequency, d_min_freq, d_max_freq));
}

inline Phase PhaseTracker::limited(Phase frequency, std::int64_t error) const
{
    if (__builtin_expect(frequency - d_lowest > d_span, 0)) {
        return error > 0 ? d_lowest + d_span : d_lowest;
    }
    return frequency;
}

template <class Detect>
void PhaseTracker::update_each_sample(Detect detect, Frame& frame, int begin, int end)
{
    // The time a sample takes is the chain residual -> table -> kick -> next residual, so
    // the kick is kept apart from the rest of the phase and everything else runs beside it.
    const Phase kick_gain = d_alpha + d_beta;
    Phase frequency = d_frequency;
    Phase coasted = d_phase;
    Phase kick = 0;
#pragma GCC unroll 4
    for (int n = begin; n < end; n++) {
        const Phase residual = settled(widen(frame.angle[n]) + d_offset - coasted) - kick;
        const Phase phase = coasted + kick;
        frame.phase[n] = to_angle(phase);
        const auto [weight, shape] = detect(frame.weight[n], residual, n);
        kick = settled(static_cast<Phase>(weight) * kick_gain) * static_cast<Phase>(shape);
        const std::int64_t error = weight * shape;
        coasted = settled(phase + d_modulation_step) + frequency;
        frequency = limited(frequency + d_beta * static_cast<Phase>(error), error);
        frame.frequency[n] = to_angle(frequency);
        frame.error[n] = static_cast<std::int32_t>(error);
    }
    d_group_error = 0;
    d_phase = coasted + kick;
    d_frequency = frequency;
}

void PhaseTracker::update_each_group(Frame& frame, int begin, int end)
{
    while (begin < end) {
        const int group_end = std::min((begin / d_group + 1) * d_group, frame.length);
        const int count = std::min(end, group_end) - begin;
        // The kernel steps in 32 bits. What that drops is made up at the end of the group.
        const Phase step = d_frequency + d_modulation_step;
        const kernels::Coast coast{ to_angle(d_phase), to_angle(step), to_angle(d_frequency), to_angle(d_offset) };
        d_group_error += kernels::detect_group(frame, begin, count, coast, d_shape->narrow.data());
        d_phase += widen(coast.step) * count;
        begin += count;
        if (begin == group_end) {
            const std::int64_t sum = std::exchange(d_group_error, 0) * (1 << kernels::group_sum_shift);
            const Phase size = (begin - 1) % d_group + 1;
            // Each error would have been in the frequency for half a group on average.
            d_phase += (d_alpha + d_beta * (size / 2)) * static_cast<Phase>(sum) + (step - widen(coast.step)) * size;
            d_frequency = limited(d_frequency + d_beta * static_cast<Phase>(sum), sum);
            frame.frequency[begin - 1] = to_angle(d_frequency);
        }
    }
}

inline std::int64_t
PhaseTracker::detect_in_plane(std::int32_t weight, Phase residual, int position)
{
    Sample z = unit_circle()[table_index(residual)] *
               (static_cast<float>(weight) / (1 << weight_bits));
    if (choice().modulation == Modulation::oqpsk) {
        if (position % 2 == 0) {
            d_staggered_i = z.real();
            return 0;
        }
        z.real(d_staggered_i);
    }
    if (weight == 0) {
        return 0;
    }
    // GNU Radio clips at 1. The wider bound only keeps the error within 32 bits.
    const float clip = choice().level == Level::none ? 1 : 16;
    const float error = std::clamp(d_detector(z.real(), z.imag()), -clip, clip);
    return static_cast<std::int64_t>(error * static_cast<float>(error_unit));
}

void PhaseTracker::run(const Sample* in, Sample* out, Frame& frame, int begin, int count)
{
    const int exponent = d_shape != nullptr && d_detector.magnitude_exponent() == 4 ? 4 : 1;
    kernels::to_polar(
        in, count, { d_gain, d_outlier, exponent }, &frame.angle[begin], &frame.weight[begin]);

    using Factors = std::pair<std::int64_t, std::int64_t>;
    const int end = begin + count;
    if (d_group > 0) {
        update_each_group(frame, begin, end);
    } else if (d_shape != nullptr) {
        const auto look_up = [shape = d_shape->wide.data()](std::int32_t weight, Phase residual, int) {
            return Factors(weight, shape[table_index(residual)]);
        };
        update_each_sample(look_up, frame, begin, end);
    } else {
        const auto compute = [this](std::int32_t weight, Phase residual, int position) {
            return Factors(1, detect_in_plane(weight, residual, position));
        };
        update_each_sample(compute, frame, begin, end);
    }

    frame.phase[end] = to_angle(d_phase); // for the trace, which runs a sample ahead

    kernels::derotate(in, &frame.phase[begin], count, out, &frame.i[begin], &frame.q[begin]);
}

} // namespace gr::costasqpsk::dsp
