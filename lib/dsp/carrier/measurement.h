// What the loop's output says about level, noise and lock.
//
// Two statistics serve throughout carrier/. For samples z at an angle t from one of the
// constellation's M lock points:
//
// - The spread is the variance of |z|^2 over its squared mean, or the kurtosis less 1. It is 0 for
//   clean PSK and 1 for noise, and does not depend on the carrier.
// - The coherence is the mean of |z|^2 cos Mt over the mean of |z|^2, which is the Mth-power lock
//   metric. It is 1 for clean PSK in lock, and 0 on average if the phase is anywhere.
#pragma once

#include "dsp/core/products.h"
#include "dsp/core/running_mean.h"
#include "kernels.h"

namespace gr::costasqpsk::dsp {

//! While noise has less than this share of the power, the envelope of PSK is even enough for a
//! sample of a few times the usual power to be left out as a spike.
constexpr double even_below = fitted(0.2);

//! The spread of clean OQPSK, whose envelope varies between its symbols.
constexpr double staggered_spread = fitted(0.2);

//! The statistics of one frame.
struct Measurement {
    double symbols = 0;       // in the frame; if it is oversampled, independent samples
    double used = 0;          // of those symbols, the ones that were neither bad nor spikes
    float typical = 0;        // power, see kernels::typical_power
    double power = 0;         // mean |z|^2
    double kurtosis = 2;      // mean |z|^4 / power^2
    double power_squared = 0; // an estimate without bias of (true power / power)^2

    double evidence = 0;          // of lock: the coherence times the symbols
    double evidence_variance = 0; // when there is no lock
    //! Sums of |z|^2 cos(Mt / 2) at unit power, plain and with alternating signs. A tone or a lower
    //! order of PSK favours every other point, and so gives one of them a mean. For random data,
    //! and for noise, each has a variance of about 1 a symbol.
    std::array<double, 2> imbalances{};
    double penalty = 0; // to take off the evidence, for the signs of such an impostor
    //! For OQPSK: how much more evidence there is than if I and Q took each other's samples.
    double stagger_evidence = 0;

    //! The spread without bias. It needs more than one symbol.
    double spread() const { return kurtosis / power_squared - 1; }

    //! For imbalances that have this standard deviation by chance. An impostor's imbalance is no
    //! smaller than its evidence. So twice the excess over chance outweighs that evidence at any
    //! Es/N0, and costs random data almost nothing.
    static double penalty_for(std::array<double, 2> imbalances, double deviation)
    {
        constexpr double by_chance = fitted(2.5); // deviations
        const double imbalance = std::max(std::abs(imbalances[0]), std::abs(imbalances[1]));
        return 2 * std::max(0.0, imbalance - by_chance * deviation);
    }

    //! The frame must be padded. gain takes the signal to unit RMS, and matters only to QAM. If the
    //! envelope is known to be even, far smaller spikes are left out. So many samples as the
    //! correlation length count as one symbol.
    static Measurement of(const Frame& frame,
                          const Modulation& modulation,
                          float gain,
                          bool even_envelope,
                          double correlation_length)
    {
        const float* i = frame.i.data();
        const float* q = frame.q.data();
        float typical = kernels::typical_power(i, q, whole_vectors(frame.length));
        typical /= even_envelope && !modulation.staggered ? fitted(8.0F) : 1;
        const auto of_axes = [&](const float* along, const float* across, int count) {
            Measurement result{ count / correlation_length, 0, typical };
            const kernels::Moments sums =
                typical > 0
                    ? kernels::moments(along, across, whole_vectors(count), typical, modulation)
                    : kernels::Moments{};
            if (sums.count > 0) {
                result.set_magnitudes(sums, sums.count / correlation_length);
                const double to_unit = result.used / sums.power;
                result.evidence = sums.alignment * to_unit;
                result.evidence_variance = result.used * result.kurtosis / 2;
                result.imbalances = { sums.imbalance * to_unit,
                                      sums.alternating_imbalance * to_unit };
                result.penalty = penalty_for(result.imbalances, std::sqrt(result.used));
            }
            return result;
        };
        Measurement whole = of_axes(i, q, frame.length);

        if (modulation.staggered) {
            // The magnitudes are those of the de-staggered symbols. These lean towards the
            // diagonals even while the carrier spins, so lock is judged on the samples as they are.
            const int count = frame.length / 2;
            kernels::Halved split_i;
            kernels::Halved split_q;
            kernels::halve(i, frame.length, split_i);
            kernels::halve(q, frame.length, split_q);
            Measurement result = of_axes(split_i.even.data(), split_q.odd.data(), count);
            result.stagger_evidence =
                result.evidence - of_axes(split_i.odd.data(), split_q.even.data(), count).evidence;
            result.evidence = whole.evidence / 2;
            result.penalty = whole.penalty / 2;
            result.imbalances = { whole.imbalances[0] / 2, whole.imbalances[1] / 2 };
            // Independent samples would give a quarter, but neighbours share their noise.
            result.evidence_variance = whole.evidence_variance / fitted(3);
            return result;
        }
        if (!modulation.constant_modulus && whole.used > 0) {
            // QAM's evidence is the mean of two cosines, one on each axis, that peak on the grid.
            // Each has a variance of 1/2 out of lock.
            whole.evidence = (kernels::grid_fit(i, frame.length, gain, modulation) +
                              kernels::grid_fit(q, frame.length, gain, modulation)) /
                             2;
            whole.evidence_variance = whole.used / 4;
            // PSK fits one ring of the grid. Its kurtosis is near 1, where QAM has 1.32 or more.
            constexpr double psk_kurtosis = fitted(1.1);
            constexpr int least_symbols = fitted(16);
            if (whole.kurtosis < psk_kurtosis && whole.used >= least_symbols) {
                whole.penalty = whole.used;
            }
        }
        return whole;
    }

    //! For a frame that has passed ChangeDetector's screen: only its magnitudes, and the penalty of
    //! its last samples.
    static Measurement of_screened(const Frame& frame, const Modulation& modulation, float gain)
    {
        Measurement result;
        result.typical = 1 / (gain * gain);
        result.set_magnitudes(
            kernels::plain_moments(frame.i.data(), frame.q.data(), frame.length, gain),
            frame.length);
        // A penalty by chance costs a full measurement, so chance gets more room here. A tone still
        // passes the bound by half.
        constexpr double room = fitted(1.5);
        constexpr int tail = policy(32);
        const int first = frame.length - tail;
        const kernels::Moments sums =
            kernels::moments(&frame.i[first], &frame.q[first], tail, result.typical, modulation);
        result.penalty =
            penalty_for({ sums.imbalance, sums.alternating_imbalance }, room * std::sqrt(tail));
        return result;
    }

    void set_magnitudes(const kernels::Moments& sums, double symbols_used)
    {
        used = symbols_used;
        const double to_unit = static_cast<double>(sums.count) / sums.power;
        power = typical / to_unit;
        kurtosis = sums.fourth * to_unit * to_unit / sums.count;
        power_squared = used > 1 ? std::max((used - kurtosis) / (used - 1), policy(0.1)) : 0.5;
    }
};

//! The AGC of the phase detector: running means of the power and of its spread. The loop's output
//! keeps the input's level. The means restart at each change of level, so they settle within a few
//! symbols and yet have a long memory.
class LevelControl
{
public:
    //! QAM carries data in its amplitude, so its level needs the longer average.
    explicit LevelControl(const Modulation& modulation)
        : d_power(modulation.constant_modulus ? memory : fitted(4) * memory),
          d_own_spread(modulation.staggered ? staggered_spread : 0)
    {
    }

    //! As if so many symbols had shown this power and spread.
    void assume(double power, double spread, double symbols)
    {
        d_power.restart(power, symbols);
        d_spread.restart(spread, symbols);
    }
    //! The level has changed. The gain stays as it is until the next update.
    void restart() { assume(power(), d_spread.value(), 0); }

    void update(const Measurement& frame)
    {
        if (frame.used == 0) {
            if (age() == 0) {
                assume(silence, 1, memory);
            }
            return;
        }
        // The old and the new fourth moments are both rescaled to the new mean power, so that the
        // spread includes the variation between frames.
        const double before = power();
        d_power.add(frame.power, frame.used);
        const double kept = d_spread.weight() > 0 ? before / power() : 0;
        const double fresh = frame.power / power();
        d_spread.restart((1 + d_spread.value()) * kept * kept - 1, d_spread.weight());
        d_spread.add(frame.kurtosis * fresh * fresh - 1, frame.used);
    }

    //! A gap begins, in which the noise should have this power. If the first samples roughly agree,
    //! trusting the prediction lets the next burst be seen however soon it comes.
    void expect_noise(double expected)
    {
        constexpr int times_stronger = fitted(3);
        constexpr int times_weaker = fitted(5);
        constexpr double trust = fitted(20.0); // symbols
        if (power() < times_stronger * expected && expected < times_weaker * power()) {
            assume(std::max(power(), expected), 1, std::max(age(), trust));
        }
    }

    //! The symbols measured since the last change, up to the memory.
    double age() const { return d_power.weight(); }
    double power() const { return d_power.value(); }
    float gain() const { return power() > 0 ? static_cast<float>(1 / std::sqrt(power())) : 1; }

    double spread() const { return std::clamp(d_spread.value(), 0.0, policy(4.0)); }
    //! Of the samples rather than the symbols, and raised while there are few to go by.
    double cautious_spread() const
    {
        constexpr double first_guess = fitted(1.5); // which counts for one symbol
        return d_own_spread + (spread() * age() + first_guess) / (age() + 1);
    }
    //! About the deviation of the noise on each axis, at unit RMS.
    float noise() const
    {
        return static_cast<float>(std::sqrt(std::min(cautious_spread(), 1.0) / 2));
    }

    //! No sample has been usable since the last change, so whatever comes next is a rise.
    bool silent() const { return power() == silence; }
    //! The spread is that of noise, or of PSK below about -3 dB.
    bool only_noise() const { return spread() > fitted(0.88); }

    //! The envelope is too even for noise, by a likelihood ratio test on its variance. Simulated
    //! noise of 16 to 1,024 symbols passes at most once in 1e4 tries, or in 1e10 if it must be
    //! sure.
    bool even_envelope(bool must_be_sure = false) const
    {
        constexpr double least_spread = policy(1e-3);
        constexpr double greatest_spread = fitted(0.8);
        const double x = std::max(spread(), least_spread);
        return x < greatest_spread && (d_spread.weight() - 1) / 2 * (x - 1 - std::log(x)) >
                                          (must_be_sure ? policy(30) : policy(12));
    }

private:
    static constexpr int memory = fitted(1024); // symbols
    static constexpr double silence = policy(16.0) * least_power;

    RunningMean d_power;
    RunningMean d_spread{ memory, 1 };
    double d_own_spread;
};

//! Estimates Es/N0, by way of a "blur" that is 0 without noise and 1 without signal, and that can
//! be averaged without bias. Let n be the noise's share of the power.
//!
//! For PSK the blur is the spread, 1 - (1 - n)^2. That is the M2M4 estimator, which needs no lock
//! (D. R. Pauluzzi and N. C. Beaulieu, "A comparison of SNR estimation techniques for the AWGN
//! channel", 2000). For QAM it is what noise takes off the evidence of lock, 1 - exp(-n decay).
class SnrEstimator
{
public:
    explicit SnrEstimator(const Modulation& modulation)
        : d_decay(modulation.constant_modulus ? 0 : std::pow(pi / 2 / modulation.half_spacing, 2)),
          d_usable_db(usable_margin_db - 2 * to_db(modulation.half_spacing))
    {
    }

    void update(const Measurement& frame)
    {
        if (frame.used <= 1) {
            return;
        }
        constexpr double greatest_blur = policy(100.0); // of one frame
        const double blur =
            d_decay > 0 ? 1 - frame.evidence / frame.used : std::min(frame.spread(), greatest_blur);
        d_blur.add(blur, frame.used);
        d_recent_blur.add(blur, frame.used);
        // The recent mean scatters by 4 to 6 %, so a third is a real change of Es/N0.
        constexpr double change = fitted(1.35);
        const double recent = d_recent_blur.value();
        if (recent > change * d_blur.value() || change * recent < d_blur.value()) {
            d_blur.restart(recent, d_recent_blur.weight());
        }
    }

    //! Forgets the past, and starts from a guess that is worth so many symbols.
    void restart(double esn0_db, double symbols)
    {
        const double noise = noise_share_at(esn0_db);
        guess(d_decay > 0 ? 1 - std::exp(-noise * d_decay) : 1 - (1 - noise) * (1 - noise),
              symbols);
    }
    //! Starts from the Es/N0 at which the modulation begins to be of use.
    void restart() { restart(d_usable_db, 0); }
    //! Keeps the present estimate only as a guess.
    void loosen() { guess(blur(), 0); }

    //! The noise's share of the power, for an Es/N0 from -10 to 60 dB.
    double noise_share() const
    {
        constexpr double lowest = policy(0.1);
        constexpr double highest = policy(1e6);
        const double sharpness = std::clamp(1 - blur(), 1 / highest, 1.0);
        const double share =
            d_decay > 0 ? -std::log(sharpness) / d_decay : 1 - std::sqrt(sharpness);
        return std::clamp(share, 1 / (1 + highest), 1 / (1 + lowest));
    }
    double esn0_db() const { return to_db(1 / noise_share() - 1); }

private:
    static constexpr int usable_margin_db = policy(7); // of half the points' spacing over the noise

    void guess(double blur, double symbols)
    {
        d_guess = blur;
        d_blur.restart(blur, symbols);
        d_recent_blur.restart(blur, symbols);
    }

    double blur() const
    {
        // The guess counts for six symbols at first, and for one less after every five.
        const double guessed = std::max(0.0, fitted(6) - d_blur.weight() / fitted(5));
        return d_blur.value() + (d_guess - d_blur.value()) * guessed / (guessed + d_blur.weight());
    }

    double d_decay; // 0 for PSK
    double d_usable_db;
    double d_guess = 1;
    RunningMean d_blur{ policy(8192), 1 }; // symbols, for a standard deviation of 0.15 dB at 3 dB
    RunningMean d_recent_blur{ fitted(512), 1 };
};

} // namespace gr::costasqpsk::dsp
