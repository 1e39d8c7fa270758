#pragma once

#include "feedback_chain.h"
#include "plane_detectors.h"
#include "soft_detector.h"

namespace gr::costasqpsk::dsp {

//! CostasLoop::step() on integers, for a frame whose angles and magnitudes are known. The phase
//! wraps by overflow, and the detector is a table, so there is no trigonometry.
class SampleFeedback
{
public:
    struct State : OscillatorState {
        StaggeredDetector::Early early; // the first of a staggered symbol's two samples
    };

    explicit SampleFeedback(DetectorChoice choice) : d_detector(choice) { set_detector(choice); }

    //! Fills in the frame's phase, error and frequency. The filter gives its limits and its turn.
    void run(Frame& frame, int begin, int end, const GroupFilter& filter, State& state) const;

    void set_detector(DetectorChoice choice);
    void set_gains(FixedGains gains) { d_gains = gains; }
    void set_assumed_noise(double power) { d_sharpness = static_cast<float>(1 / power); }
    void set_crossed(bool crossed) { d_crossed = crossed; }

    const Detector& detector() const { return d_detector; }
    //! The detector is a table over the angle, times a weight from the magnitude.
    bool separates() const { return d_shape != nullptr; }
    //! If that table is all there is to it.
    std::optional<TableDetector> table() const;
    FixedGains gains() const { return d_gains; }
    bool moves_phase() const { return d_gains.alpha != 0; }

private:
    struct Slice {
        Frame& frame;
        int begin;
        int end;
        const GroupFilter& filter;
        State& state;
    };

    template <class Step>
    void feed_back(Step step, Slice slice) const;
    void feed_back_staggered(Slice slice) const;
    std::int64_t detect_in_plane(std::int32_t weight,
                                 Phase residual,
                                 std::ptrdiff_t position,
                                 StaggeredDetector::Early& early) const;
    const DetectorChoice& choice() const { return d_detector.choice(); }

    Detector d_detector;
    // At most one of these four tables is in use.
    const std::int64_t* d_shape = nullptr; // the detector at unit magnitude
    const SoftDetector* d_soft = nullptr;
    const GridDetector* d_grid = nullptr;
    const StaggeredDetector* d_staggered = nullptr;
    FixedGains d_gains;
    float d_sharpness = 1;
    bool d_crossed = false;
};

} // namespace gr::costasqpsk::dsp
