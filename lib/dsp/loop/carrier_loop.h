// The whole carrier recovery: the tracker, and the decisions made between its frames.
#pragma once

#include "bandwidth_control.h"
#include "carrier_search.h"
#include "holdover.h"
#include "level_control.h"
#include "lock_detector.h"
#include "phase_tracker.h"
#include "snr_estimator.h"
#include "stagger_check.h"

#include <functional>

namespace gr::costasqpsk::dsp {

struct LoopSettings {
    DetectorChoice detector;
    std::optional<double> loop_bw; // rad/symbol; empty is automatic
    double damping;
    double max_freq; // rad/sample
    bool acquire;

    static LoopSettings as_stock(std::optional<double> loop_bw, int order, bool use_snr)
    {
        return { stock_detector(order, use_snr), loop_bw, sqrt2 / 2, 1, false };
    }
};

//! Per-sample outputs; a null one is not wanted. Each is the value after the sample.
struct Traces {
    float* frequency = nullptr; // rad/sample
    float* phase = nullptr;     // rad
    float* error = nullptr;
};

//! Not thread safe. A setter that throws std::invalid_argument has changed nothing.
class CarrierLoop
{
public:
    //! Called from process() after a change of lock, and every status_interval samples.
    using Listener = std::function<void(const CarrierLoop&, bool lock_changed)>;
    static constexpr std::uint64_t status_interval = 4096;

    explicit CarrierLoop(const LoopSettings& settings);

    void process(const Sample* in, Sample* out, std::size_t count, Traces traces = {});
    void set_listener(Listener listener) { d_listener = std::move(listener); }

    void set_loop_bandwidth(std::optional<double> loop_bw);
    void set_damping(double damping);
    //! Fixes the gains, which ends the automatic mode.
    void set_gains(Gains gains);
    void set_limits(double min_freq, double max_freq);
    void set_frequency(double frequency);
    void set_phase(double phase);
    //! The noise power that the soft detector reckons with, on the input's scale.
    void set_assumed_noise(double power) { d_tracker.set_assumed_noise(power); }
    //! The receiver was retuned: what is known of the carrier no longer holds.
    void retune();
    //! A mixer upstream moved the signal down by this much, in rad/sample.
    void shift_frequency(double shift);
    //! A carrier can be tracked without symbol timing, but that is no lock to report.
    void set_timing_lock(bool locked) { d_timing_lock = locked; }

    const PhaseTracker& tracker() const { return d_tracker; }
    double loop_bw() const { return d_fixed_bw.value_or(d_bandwidth.loop_bw()); }
    double damping() const { return d_damping; }
    double error() const { return d_error; }
    bool locked() const { return d_reported_lock; }
    double esn0_db() const { return d_snr.esn0_db(); }
    std::uint64_t samples() const { return d_samples; }

private:
    bool automatic() const { return !d_fixed_bw; }
    bool aided() const { return automatic() || d_acquire; }
    const Modulation& modulation() const { return *d_tracker.choice().modulation; }
    Holdover::State oscillator() const;

    void write_traces(Traces& traces, int count) const;
    void end_frame();
    void judge_lock(const Measurement& frame);
    void search(const Measurement& frame);
    std::optional<double> choose_alias(double frequency) const;
    void start_tracking(double symbols, double coherence);
    void take_hint();
    void lose_carrier();
    void adapt_gains();
    void plan_frame();
    void report();

    DetectorChoice d_choice;
    PhaseTracker d_tracker;
    Frame d_frame;
    LevelControl d_level;
    SnrEstimator d_snr;
    LockDetector d_lock;
    StaggerCheck d_stagger;
    BandwidthControl d_bandwidth;
    Holdover d_holdover;
    std::optional<CarrierSearch> d_search;
    const DetectorResponse* d_response = nullptr;
    Listener d_listener;

    std::optional<double> d_fixed_bw;
    double d_damping;
    bool d_acquire;

    double d_centre = 0;     // rad/sample: the aid takes the alias nearest to this
    bool d_tracking = false; // has a carrier, confirmed or not
    bool d_hinted = false;   // was given phase or frequency during this frame
    bool d_retuned = false;  // during this frame
    bool d_timing_lock = true;
    bool d_reported_lock = false;
    int d_filled = 0;
    double d_error = 0;
    std::uint64_t d_samples = 0;
    std::uint64_t d_next_status = status_interval;
};

} // namespace gr::costasqpsk::dsp
