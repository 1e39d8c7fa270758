#pragma once

#include "dsp/core/products.h"
#include "dsp/core/running_mean.h"
#include "dsp/costas/detector_response.h"
#include "dsp/costas/fast/fast_loop.h"
#include "kernels.h"

#include <numeric>

namespace gr::costasqpsk::dsp {

//! A straight-line fit to n phases weighs them much as a loop with loop_bw 1 / n does. A loop that
//! takes over from such a fit starts at 1.7 / n, to allow for a drift that the fit could not see.
constexpr double bandwidth_times_span = fitted(1.7);

//! What a receiver asks of the automatic bandwidth. The defaults, which a loop block keeps, ask for
//! nothing.
struct BandwidthLimits {
    double widest = 1; // rad/symbol

    bool expects_steps = false; // in frequency, as Doppler correction makes them
};

//! The loop's bandwidth, loop_bw in rad/symbol: the user's if there is one, or else automatic.
//!
//! A wide loop passes more noise, so its phase jitters and at last slips. A narrow loop lags behind
//! phase noise and drift. Es/N0 predicts the jitter, but nothing predicts the carrier's dynamics.
//! So the automatic bandwidth has three parts:
//!
//! 1. The start, in restart(). A carrier that was measured over n symbols gets 1.7 / n. A new burst
//!    has n = 1, so its loop starts as wide as the ceiling allows.
//! 2. The adaptation, in add_errors(). The detector's errors show whether the loop lags. About once
//!    in 1 / loop_bw symbols the loop is widened if they add up, and narrowed if they cancel.
//! 3. The bounds, in tune(), which follow Es/N0. The ceiling keeps cycle slips rare. The floor is
//!    where jitter costs so little that more narrowing would gain nothing.
//!
//!        loop_bw = min(ceiling, max(floor, wanted))
//!
//! Parts 1 and 2 set `wanted`. In a signal so weak that the bounds cross, the ceiling wins. Thus a
//! steady carrier's loop sinks to the floor, and a restless carrier's loop stays just wide enough
//! to follow it.
//!
//! Part 2 is too slow for a sudden change, so CarrierLoop also acts at these events:
//!
//! - ChangeDetector raises an alarm, since phase or level has jumped: remember(). After a jump in
//!   phase or a fall in level, restart(n) widens the loop at once. There n is about the number of
//!   symbols that it took to see the jump.
//! - An estimator has fitted a new phase and frequency to n symbols: restart(n).
//! - The alarm proves to be false, or only an impulse or more noise; or after a fade the carrier
//!   is just where it was heading: restore().
//! - There is no carrier: forget(). The bandwidth then reads 0, and the frequency is held.
//!
//! In the automatic mode, CarrierLoop calls add_errors() and then tune() after each frame of up to
//! 512 samples. With a fixed bandwidth it calls neither. Before timing recovery, each sample counts
//! as a symbol here. fitted() marks a limit that was tuned on test signals, and policy() a choice.
class LoopBandwidth
{
public:
    std::optional<double> fixed; // by the user
    double damping = usual_damping;
    BandwidthLimits limits;

    double value() const { return fixed.value_or(automatic()); }
    double automatic() const { return std::min(d_now.wanted, d_now.ceiling); }

    //! Part 1, for a carrier that was measured over so many symbols.
    void restart(double symbols) { d_now = { bandwidth_times_span / symbols }; }
    void forget() { d_now = {}; }
    void remember() { d_remembered = d_now; }
    //! True once remember() has been called with a carrier.
    bool remembers() const { return d_remembered.wanted > 0; }
    void restore() { d_now = d_remembered; }

    //! Part 2: a whiteness test on the frame's detector errors e. An optimal tracking filter leaves
    //! white errors, and so can be tuned by them (R. K. Mehra, "On the identification of variances
    //! and adaptive Kalman filtering", 1970). Over a window of at least 1 / loop_bw symbols, which
    //! is several of the loop's time constants, the test forms
    //!
    //!     ratio = (sum of e)^2 / (sum of e^2).
    //!
    //! Its mean is 1 for white errors. It is higher if the loop lags, since the errors then keep
    //! their sign. It is about 0.25 on a steady carrier: there the loop follows the noise, and so
    //! cancels the slow part of its own errors. After each window,
    //!
    //!     wanted = loop_bw (1 + 0.1 (min(ratio, 10) - 0.6)).
    //!
    //! (The ratio is first divided by its mean for the detector's own noise, which is nearly
    //! always 1.) So a steady carrier's loop narrows by about 3.5 % a window, and a lagging loop
    //! can almost double in one. pulse_length is the number of samples that share one symbol's
    //! data. It is above 1 only before timing recovery.
    void add_errors(const Frame& frame, int symbols, double pulse_length)
    {
        // The target is below 1, which keeps the loop a little wide: too narrow a loop slips,
        // whereas too wide a loop only jitters.
        constexpr double target_ratio = fitted(0.6);
        constexpr double greatest_ratio = fitted(10.0); // limits what one disturbance can do
        constexpr double adaptation_rate = fitted(0.1);

        // The errors are integers, error_unit to 1, and zeros follow the last one.
        kernels::Sums errors = kernels::sum_errors(frame.error.data(), whole_vectors(frame.length));
        // The errors within one pulse count as one, or their correlation would pass for lag.
        if (const auto pulse = static_cast<int>(pulse_length); pulse > 1) {
            errors.squares = 0;
            for (int n = 0; n < frame.length; n += pulse) {
                const double sum = std::accumulate(&frame.error[n],
                                                   &frame.error[std::min(n + pulse, frame.length)],
                                                   0.0) /
                                   error_unit;
                errors.squares += static_cast<float>(sum * sum);
            }
        }
        auto& [sum, squares, length] = d_now.window;
        sum += errors.sum;
        squares += errors.squares;
        length += symbols;
        if (length * automatic() < 1) {
            return;
        }
        if (squares > 0) {
            const double ratio =
                std::min(sum * sum / (squares * d_now.white_ratio), greatest_ratio);
            d_now.wanted =
                std::max(d_now.floor, automatic() * (1 + adaptation_rate * (ratio - target_ratio)));
        }
        d_now.window = {};
    }

    //! In a receiver: takes the frequency, in rad/symbol, after a frame of so many symbols. A step
    //! corrects the drift since the step before, so a carrier that has not drifted needs no room
    //! for one.
    void watch_drift(double frequency, int symbols)
    {
        constexpr double least_drift = policy(0.0005); // a quarter of the step that tune() allows
        d_frequency.add(frequency, symbols);
        d_steady_symbols += symbols;
        if (std::abs(d_frequency.value() - d_steady_frequency) > least_drift) {
            d_steady_frequency = d_frequency.value();
            d_steady_symbols = 0;
        }
    }

    //! Whether a frame of so many symbols would overfill the window of the whiteness test, which
    //! should stay within about 2 / loop_bw. CarrierLoop then takes a shorter frame.
    bool overfills_window(int symbols) const { return symbols * automatic() > policy(2.1); }

    //! Part 3: sets the bounds for this Es/N0, and gives the loop the gains of its bandwidth.
    //!
    //! Both bounds are limits on the variance of the phase jitter. For a detector with slope K and
    //! output variance V at this Es/N0, in a loop with noise bandwidth B (in cycles a symbol),
    //!
    //!     jitter = 2 B V / K^2  rad^2,   where B = loop_bw (sqrt(2) damping + 1 / (4 damping)).
    //!
    //! The textbook has B = w (z + 1 / (4 z)) / 2. Every detector is scaled to a slope of sqrt(2),
    //! as GNU Radio's is, which makes the natural frequency w = 2^(5/4) loop_bw and the true
    //! damping z = 2^(1/4) damping.
    //!
    //! Jitter is thus proportional to loop_bw, and each bound is its limit over jitter_per_bw. M is
    //! the constellation's symmetry: 2 for BPSK, 4 for QPSK and QAM, and 8 for 8-PSK.
    //!
    //! correlation_length is the number of samples that share their noise, and is above 1 only
    //! before timing recovery. knows_axes says that a symbol clock tells which of OQPSK's samples
    //! carry I. holds_frequency says that an estimator supplies the frequency for now, so that the
    //! loop corrects only the phase.
    void tune(FastLoop& loop,
              const DetectorResponse& response,
              double esn0_db,
              double correlation_length,
              bool knows_axes,
              bool holds_frequency)
    {
        constexpr double narrowest = policy(2e-5); // for either bound
        const Modulation& modulation = *loop.choice().modulation;
        const int symmetry = modulation.symmetry;

        // Weak OQPSK gets the crossed detector, which compares I and Q at one instant and jitters
        // less there.
        constexpr double crossed_below_db = fitted(8.0);
        const bool crossed = knows_axes && modulation.staggered && esn0_db < crossed_below_db;
        loop.set_crossed(crossed);
        const Response detector = crossed ? response.crossed_at(esn0_db) : response.at(esn0_db);
        d_now.white_ratio = detector.white_ratio;

        // Correlated samples average less noise away. The factor includes a margin, since the
        // errors between symbols are not Gaussian and cause slips sooner than noise would.
        constexpr double jitter_per_correlation = fitted(6.0);
        const double oversampled = 1 + (correlation_length - 1) * jitter_per_correlation / symmetry;
        const double noise_bandwidth_per_bw = sqrt2 * damping + 1 / (4 * damping);
        const double jitter_per_bw = 2 * noise_bandwidth_per_bw * detector.variance * oversampled /
                                     (detector.slope * detector.slope);

        // The ceiling. Slips depend on the jitter of M times the phase, which may reach 0.176 rad^2
        // in a strong signal. Noise wears the detector's S-curve down to a sine, which holds less
        // well, so a weak signal is allowed only 0.064. The limit moves linearly between the two
        // with the coherence, the mean cosine of M times the phase error that noise gives a symbol.
        // For QPSK, that range is an Es/N0 of 0 to 6 dB.
        constexpr double slip_free_when_weak = fitted(0.064);
        constexpr double slip_free_when_strong = fitted(0.176);
        constexpr double weak_coherence = fitted(0.1);
        constexpr double strong_coherence = fitted(0.45);
        const double strength = std::clamp(
            (detector.coherence - weak_coherence) / (strong_coherence - weak_coherence), 0.0, 1.0);
        const double slip_free_jitter =
            (slip_free_when_weak + (slip_free_when_strong - slip_free_when_weak) * strength) /
            (symmetry * symmetry);
        d_now.ceiling = std::clamp(slip_free_jitter / jitter_per_bw,
                                   narrowest,
                                   std::min(widest / correlation_length, limits.widest));

        // The floor. Jitter costs M-PSK 4.34 (1 + 2 cos^2(pi / M) Es/N0) jitter dB, and narrowing
        // stops at 0.025 dB. A loop may always narrow to 0.003, however: up to 0.005 FastLoop has a
        // faster path, and a steady loop should rest well inside it.
        constexpr double harmless_loss = policy(0.025 / 4.34);
        constexpr double widest_floor = policy(0.003);
        const double harmless_jitter =
            harmless_loss / (1 + (1 + std::cos(modulation.sector())) * from_db(esn0_db));
        d_now.floor = std::clamp(harmless_jitter / jitter_per_bw, narrowest, widest_floor);

        // Tracking programs correct Doppler in steps, here taken as 0.002 rad/symbol, or 23 Hz at
        // 72 kBd. With loop_bw 0.0016, such a step takes a QPSK loop only half way to a slip, and
        // the jitter costs 0.03 dB. BPSK needs half that bandwidth. So the floor is raised towards
        // it, by a limited factor, and may lift the ceiling a little. A loop whose ceiling is far
        // below is left alone, since a wider one would slip on noise.
        //
        // A carrier that has been steady for as long as lies between two steps needs no such room.
        // If it is also weak, its floor falls by up to half: there a code is at its limit, and each
        // 0.01 dB loses about one frame in 200.
        constexpr double between_steps = policy(72'000.0); // symbols, or a second at that rate
        constexpr double for_steps_in_qpsk = fitted(0.0016);
        constexpr double over_floor = fitted(2.4);
        constexpr double over_ceiling = fitted(1.25);
        const double for_steps = for_steps_in_qpsk / (symmetry == 2 ? 2 : 1);
        if (d_steady_symbols >= between_steps) {
            d_now.floor *= (1 + strength) / 2;
        } else if (limits.expects_steps && d_now.ceiling > for_steps / 2) {
            d_now.floor = std::max(
                d_now.floor,
                std::min({ for_steps, over_floor * d_now.floor, over_ceiling * d_now.ceiling }));
            d_now.ceiling = std::min(std::max(d_now.ceiling, d_now.floor), limits.widest);
        }
        d_now.wanted = std::max(d_now.wanted, d_now.floor);

        // Noise flattens the detector, so the loop divides its gains by the slope to keep its
        // bandwidth. Noise also moves the zero of the folding detector, which the offset undoes.
        constexpr double greatest_offset = policy(0.2); // rad
        Gains gains = Gains::design(automatic(), damping);
        gains.beta = holds_frequency ? 0 : gains.beta;
        loop.set_gains(gains, detector.slope);
        loop.set_detector_offset(
            std::clamp(-detector.mean / detector.slope, -greatest_offset, greatest_offset));
    }

private:
    static constexpr double widest = policy(0.1); // that the ceiling ever is

    struct State {
        double wanted = 0;
        double floor = 0;
        double ceiling = widest;
        double white_ratio = 1; // the mean ratio without lag; 1 but for the crossed detector
        struct {
            double sum;
            double squares;
            int symbols;
        } window{}; // of the whiteness test
    };
    State d_now;
    State d_remembered;

    RunningMean d_frequency{ policy(1024) }; // symbols, which leaves far less jitter than a step
    double d_steady_frequency = 0;
    double d_steady_symbols = 0; // for which d_frequency has stayed near that
};

} // namespace gr::costasqpsk::dsp
