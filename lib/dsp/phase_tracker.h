// The Costas loop proper: detector, proportional-integral filter and oscillator.
#pragma once

#include "detectors.h"
#include "frame.h"

namespace gr::costasqpsk::dsp {

struct Gains {
    double alpha; // rad of phase per unit of error
    double beta;  // rad/symbol of frequency per unit of error

    //! The gains that GNU Radio's control loops take from these two numbers.
    static Gains design(double loop_bw, double damping)
    {
        const double denominator = 1 + 2 * damping * loop_bw + loop_bw * loop_bw;
        return { 4 * damping * loop_bw / denominator, 4 * loop_bw * loop_bw / denominator };
    }
};

//! A detector at unit magnitude, over one turn.
struct ShapeTable {
    std::array<std::int32_t, table_size> narrow; // for vectors
    std::array<std::int64_t, table_size> wide;   // widening a load would delay the feedback
};

//! Runs three passes over a part of a frame: angle and magnitude (vector), the feedback on
//! integers (scalar, no trigonometry), and the rotation (vector).
class PhaseTracker
{
public:
    explicit PhaseTracker(DetectorChoice choice);

    //! Fills frame positions [begin, begin + count). in and out may be the same.
    void run(const Sample* in, Sample* out, Frame& frame, int begin, int count);

    //! Samples that gain takes above outlier count as unit magnitude.
    void set_level(float gain, float outlier);
    //! slope is what the detector has at the present Es/N0, per rad.
    void set_gains(Gains gains, double slope = sqrt2);
    //! Makes the detector see the constellation turned by this much more.
    void set_detector_offset(double radians) { d_offset = to_phase(radians); }
    void set_limits(double min_freq, double max_freq);
    void set_frequency(double frequency);
    void set_phase(Phase phase) { d_phase = phase; }

    const DetectorChoice& choice() const { return d_detector.choice(); }
    Gains gains() const { return d_gains; }
    double min_freq() const { return d_min_freq; }
    double max_freq() const { return d_max_freq; }
    double frequency() const { return to_radians(d_frequency); }
    Phase phase() const { return d_phase; }
    //! What the modulation itself adds to the phase at each sample.
    Phase modulation_step() const { return d_modulation_step; }

private:
    template <class Detect>
    void update_each_sample(Detect detect, Frame& frame, int begin, int end);
    void update_each_group(Frame& frame, int begin, int end);
    std::int64_t detect_in_plane(std::int32_t weight, Phase residual, int position);
    Phase limited(Phase frequency, std::int64_t error) const;

    Detector d_detector;
    const ShapeTable* d_shape; // null if the detector does not separate
    Phase d_modulation_step;
    float d_gain = 1;
    float d_outlier = 0;

    Gains d_gains{};
    Phase d_alpha = 0; // per least step of Frame::error
    Phase d_beta = 0;
    int d_group = 0; // samples between updates; 0 updates at each
    double d_min_freq = 0;
    double d_max_freq = 0;
    Phase d_lowest = 0; // the same limits, as a start and a width
    Phase d_span = 0;

    Phase d_offset = 0;
    Phase d_phase = 0;
    Phase d_frequency = 0;
    std::int64_t d_group_error = 0;
    float d_staggered_i = 0;
};

} // namespace gr::costasqpsk::dsp
