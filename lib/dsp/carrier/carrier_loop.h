#pragma once

#include "lock_detector.h"
#include "reacquisition.h"
#include "slip_monitor.h"

#include <functional>

namespace gr::costasqpsk::dsp {

struct LoopSettings {
    DetectorChoice detector;
    std::optional<double> loop_bw; // rad/symbol; empty is automatic
    double damping;
    double max_freq; // rad/sample
    bool acquire;    // with the acquisition aid, which the automatic mode always has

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

//! What a receiver has measured of a signal.
struct Start {
    double esn0_db;
    double symbols; // that its carrier was measured over
    double rate;    // rad/sample^2
};

//! The Costas loop of costas/, run unattended: with level control, lock detection, an acquisition
//! aid and an automatic bandwidth.
//!
//!     in ──► SteeredLoop ──┬──► out
//!                ▲         ├──► ChangeDetector ── alarms ──┐
//!                │         └──► Measurement ─── each frame ─┤
//!                │                                          ▼
//!                ├── LoopBandwidth: gains ◄──────────── supervisor ──► lock, slips, Es/N0
//!                └── Reacquisition, CarrierSearch: phase and frequency ◄─┘
//!
//! carrier_loop.cc cuts the stream into frames of 4 to 512 samples and runs the loop over each.
//! Between frames, supervisor.cc makes all the slow decisions. A frame ends at a planned count or
//! at an alarm, so the output does not depend on how the caller cuts the stream.
//!
//! The settings give four modes, each of which adds to the one before:
//!
//!     bare       GNU Radio's loop exactly; lock and Es/N0 are only reported
//!     fixed      level control, and the frequency is held through gaps and impulses
//!     aided      estimators set the loop onto the carrier
//!     automatic  the bandwidth and the Doppler rate adapt
//!
//! Not thread safe. A setter that throws std::invalid_argument has changed nothing.
class CarrierLoop
{
public:
    //! Called from process() after a change of lock, and every status_interval samples.
    using Listener = std::function<void(const CarrierLoop&, bool lock_changed)>;
    static constexpr std::int64_t status_interval = policy(4096);

    explicit CarrierLoop(const LoopSettings& settings);
    CarrierLoop(const CarrierLoop&) = delete;
    CarrierLoop& operator=(const CarrierLoop&) = delete;

    //! in and out must not overlap.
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
    void set_assumed_noise(double power) { d_loop.set_assumed_noise(power); }
    //! The radio was retuned: what is known of the carrier no longer holds.
    void retune();
    //! A mixer upstream moved the signal down by this much, in rad/sample.
    void shift_frequency(double shift);
    //! A carrier can be tracked without symbol timing, but that is no lock to report.
    void set_timing_lock(bool locked) { d_timing_lock = locked; }

    //! For a receiver: the next sample begins a signal at unit RMS and at zero phase and frequency.
    //! From then on the loop only tracks and adapts, and the receiver watches for gaps, slips and
    //! loss. The supervisor would misjudge real traffic, as it takes the data to be random: to it
    //! an alternating preamble is OQPSK an eighth of a turn off, and QAM on its corners a rise in
    //! level.
    void start(const Start& known);
    void limit_bandwidth(const BandwidthLimits& limits) { d_bandwidth.limits = limits; }
    void nudge(double phase, double frequency) { d_loop.nudge(phase, frequency); }

    const FastLoop& costas() const { return d_loop; }
    double loop_bw() const { return d_bandwidth.value(); }
    std::optional<double> fixed_bw() const { return d_bandwidth.fixed; }
    double damping() const { return d_bandwidth.damping; }
    double error() const { return d_error; }
    bool locked() const { return d_reported_lock; }
    //! Why there is no lock, as the `reason` of a status message.
    const char* reason() const;
    const Modulation& modulation() const { return d_modulation; }
    double esn0_db() const { return d_snr.esn0_db(); }
    std::uint64_t slips() const { return d_slips; }
    std::uint64_t samples() const { return now(); }

private:
    using Event = Reacquisition::Event;
    //! How sure the loop is of a carrier. Whether to report lock is another question.
    enum State : std::uint8_t {
        searching, // there is none
        acquiring, // a burst or a tag says that one may have begun
        tracking,
    };
    //! The level, against that of the tracked carrier.
    enum Envelope : std::uint8_t {
        steady,
        fallen, // which may prove to be a gap
        gap,
        risen, // which may prove to be an impulse
    };

    static constexpr int long_ago = -(1 << 20); // a sample

    bool automatic() const { return !d_bandwidth.fixed; }
    bool aided() const { return automatic() || d_acquire; }
    bool bare() const { return !aided() && d_choice.level == Level::none; }
    //! The Mth-power line of QAM is too blurred to be fitted to a few symbols.
    bool reacquires() const { return aided() && d_modulation.constant_modulus; }
    bool has_fallen() const { return d_envelope == fallen || d_envelope == gap; }
    std::int64_t now() const { return d_loop.now(); }
    //! The noise's share of the power times M^2, which makes the orders comparable.
    double harmonic_noise() const
    {
        return d_snr.noise_share() * d_modulation.symmetry * d_modulation.symmetry;
    }
    //! A carrier would be plain within a few symbols, as it is in QPSK from 9 dB.
    bool strong_psk() const
    {
        return d_modulation.constant_modulus && harmonic_noise() < fitted(1.8);
    }

    // carrier_loop.cc
    void begin_frame();
    void end_frame(const std::optional<Alarm>& alarm);
    void cut_frame();

    // supervisor.cc: decisions
    void supervise(const std::optional<Alarm>& alarm);
    void on_level_alarm(const Alarm& alarm);
    bool rides_out_impulse(const Measurement& frame);
    void learn(const Measurement& frame);
    void learn_rate();
    void watch_gap();
    void watch_lock(const Measurement& frame);
    void on_phase_alarm(const Alarm& alarm);
    void review_reacquisition();
    void search(const Measurement& frame);
    void adapt_gains();
    // supervisor.cc: changes of state
    void start_burst(std::int64_t first);
    void take_hint(bool of_phase);
    void track(double coherence = 0, double symbols = 0);
    void lose_carrier();
    //! Below 1 if the loop's frequency could be a sideband's.
    double line_weight() const { return d_aliases.weight_of_line(d_loop.frequency()); }
    // supervisor.cc: steps that several of those share
    void reacquire(Event event,
                   const Trajectory& expected,
                   int stride = 1,
                   double past_weight = INFINITY);
    void dismiss_alarm();
    void trust_oscillator();
    void start_new_level();
    void end_lock();
    void note_slips(int count);
    bool in_faint_gap() const;
    bool envelope_shows_signal() const;
    double gap_share() const;
    double tracked_power() const { return std::exp(d_log_power.value()); }

    DetectorChoice d_choice;
    const Modulation& d_modulation = *d_choice.modulation;
    bool d_acquire;
    bool d_in_receiver = false;

    LoopBandwidth d_bandwidth;
    SteeredLoop d_loop{ d_choice, d_bandwidth };
    LevelControl d_level{ d_modulation };
    SnrEstimator d_snr{ d_modulation };
    ChangeDetector d_changes{ d_modulation };
    Oversampling d_oversampling{ d_modulation.symmetry };
    LockDetector d_lock{ d_modulation };
    StaggerCheck d_stagger;
    SlipCounter d_slip_counter{ d_modulation };
    NoiseCheck d_noise_check;
    AliasResolver d_aliases{ d_loop, d_oversampling };
    CarrierSearch d_search{ d_modulation, d_oversampling, d_aliases };
    Reacquisition d_reacquisition{ d_loop, d_oversampling, d_aliases };
    // These two are slow to make, and wait until the aid is first wanted.
    std::unique_ptr<Periodogram> d_spectrum;
    const DetectorResponse* d_response = nullptr;

    // The frames
    Frame d_frame;
    int d_filled = 0;       // samples of the frame
    bool d_steered = false; // from outside, within the frame
    std::int64_t d_last_alarm = long_ago;
    std::int64_t d_calm_since = 0;
    std::int64_t d_screened_until = 0;
    double d_screened_bw = 0; // that the gains were last set for

    // The supervisor
    State d_state = searching;
    Envelope d_envelope = steady;
    Trajectory d_before_change;             // of the level, unless that is steady
    RunningMean d_log_power{ fitted(128) }; // of the tracked carrier, over so many symbols
    double d_noise_share = 1;               // of that power
    bool d_level_rose = true;               // at the last level alarm, or the stream's start
    bool d_has_locked = false;              // on this signal; only then can it slip
    std::int64_t d_settles_at = 0;          // the sample until which an alarm unsettles the lock
    std::int64_t d_last_slip = long_ago;
    std::uint64_t d_slips = 0;
    double d_assumed_correlation = 1; // the length that the present state rests on
    double d_line_weight = 1;         // before the last frame

    // The reports
    Listener d_listener;
    double d_error = 0;
    bool d_timing_lock = true;
    bool d_reported_lock = false;
    std::int64_t d_next_status = status_interval;
};

} // namespace gr::costasqpsk::dsp
