#include "rival_checks.h"

#include "dsp/receiver/estimate/carrier_lines.h"
#include "dsp/receiver/estimate/foreign_constellations.h"

namespace gr::costasqpsk::dsp {
namespace {

constexpr int enough_to_compare = policy(4096); // symbols

Check need_lead(const Modulation& rival, double lead, double needed)
{
    return lead < needed ? Refusal{ "modulation_margin", lead, needed, rival.name.c_str() }
                         : passed;
}

//! A header or a training sequence of PSK may come before the foreign points, so ever later parts
//! of the window are tried too.
Check check_foreign(const Fit& fit, WindowFitter& /*fitter*/)
{
    constexpr int enough = policy(512); // symbols
    constexpr int fewest = policy(32);
    if (fit.match.esn0_db > ample_esn0_db(*fit.modulation)) {
        return passed;
    }
    double tolerated = tolerated_lag;
    for (int count = std::min(fit.count, enough);; count /= 2) {
        const Check refusal = check_foreign_points(
            { fit.symbols.end() - count, fit.symbols.end() }, *fit.modulation, tolerated);
        if (refusal || count < 2 * fewest) {
            return refusal;
        }
        tolerated = 2 * clear_lead; // since each part is one more chance of a false alarm
    }
}

//! The phase of FSK lands near the points of PSK now and then. But its envelope is constant, and so
//! shows far less noise than those symbols do.
Check check_envelope(const Fit& fit, WindowFitter& fitter)
{
    constexpr double enough = policy(128.0);     // symbols on each side of the middle
    constexpr double tolerated_db = policy(8.0); // for phase noise, and a pulse that does not match
    constexpr double noise_bandwidth = policy(2.7); // of the wide passband, in symbol rates
    constexpr double least_share = policy(0.3); // of the wide passband's power, in the fit's band
    // MSK is rightly taken for OQPSK, and a limiter evens any envelope.
    if (fit.match.esn0_db > ample_esn0_db(*fit.modulation) || fit.modulation->staggered ||
        fitter.filter.history().clipping().noticeable()) {
        return passed;
    }
    const double side = std::min(fit.count / 2.0, enough);
    const ChannelSamples wide(fitter.filter,
                              { fit.sync.time - side, fit.sync.time + side },
                              fit.clock.centre,
                              Passband::wide);
    if (std::pow(wide.gain / fit.sync.gain, 2) < least_share) { // the envelope is a neighbour's
        return passed;
    }
    const double by_envelope_db =
        envelope_esn0_db(wide.samples.data(), count_of(wide.samples)) + to_db(noise_bandwidth);
    return need_at_most("constant_envelope", by_envelope_db - fit.match.esn0_db, tolerated_db);
}

//! At a wide roll-off, a staggered and a plain signal each give a passable constellation as the
//! other.
Check check_other_stagger(const Fit& fit, WindowFitter& fitter)
{
    constexpr double sure_clock = fitted(20.0); // a score that no staggered signal gives
    constexpr double sure_db = fitted(18.0);    // an Es/N0 that the other kind does not give
    const bool staggered = fit.modulation->staggered;
    if (fit.match.esn0_db > sure_db || (!staggered && fit.clock.score > sure_clock)) {
        return passed;
    }
    const double guess = fit.sync.frequency;
    const Outcome<ClockLine> clock =
        staggered ? fitter.timing.find(fit.window(), guess) : ClockLine{};
    for (const Modulation& other : modulations()) {
        if (other.staggered == staggered || other.bits_per_symbol > 2 ||
            other.turn_per_symbol != 0) {
            continue;
        }
        const Outcome<Fit> rival = fitter.fit(other, clock, fit.window(), guess);
        const double lead =
            rival ? (fit.match.likelihood - rival->match.likelihood) * fit.count : 0;
        if (lead < 0 && !check_fit(*rival, Chance::last, fitter.fft)) {
            return need_lead(other, lead, 0);
        }
    }
    return passed;
}

//! A strong signal that is sampled at a wrong rate passes for a weak one, since much of its
//! waveform lies near the points. Its true rate shows as a spectral line. So the signal is sampled
//! on the clock of the strongest such line too. The right timing gives the least kurtosis, and the
//! fit is refused if the other clock gives clearly less.
Check check_other_clock(const Fit& fit, WindowFitter& fitter)
{
    constexpr double best_when_mistimed_db = fitted(15.0);
    constexpr int oversampling =
        derived(4); // a square is twice as wide as a band of 2 symbol rates
    // Where lines are sought, in the fit's symbol rate. Every other symbol of its own is no rival.
    constexpr double lowest = policy(0.53);
    constexpr double highest = policy(1.7);
    constexpr double least_score = fitted(5.0);
    constexpr double tolerated = fitted(2.0); // standard deviations
    if (fit.match.esn0_db > best_when_mistimed_db) {
        return passed;
    }
    const bool staggered = fit.modulation->staggered;
    const int count = std::min(fit.count, enough_to_compare) / 2 * 2;

    // The power has a line at plus and minus the symbol rate. If I and Q are staggered, the square
    // has those lines instead, on each side of twice the carrier.
    Symbols squares = read_symbols(fitter.filter, fit.sync, count, oversampling);
    for (Sample& z : squares) {
        z = staggered ? times(z, z) : power(z) - 1;
    }
    const Spectrum spectrum(fitter.fft, squares, 2 * count_of(squares));
    const double bins_per_rate = 1.0 * spectrum.size / oversampling;
    struct Line {
        double frequency; // in the fit's symbol rate
        double phase;     // in the middle of the window
        double score;
    };
    const auto line_on = [&](int side) -> Line {
        const auto first = static_cast<int>(lowest * bins_per_rate);
        const auto end = static_cast<int>(highest * bins_per_rate);
        double sum = 0;
        double greatest = 0;
        int peak = 0;
        for (int bin = first; bin < end; bin++) {
            // The data's own spectrum falls steeply with frequency, and this tilt levels it.
            const double height = 1.0 * power(spectrum[side * bin]) * bin * bin * bin;
            sum += height;
            if (height > greatest) {
                greatest = height;
                peak = side * bin;
            }
        }
        const double frequency = peak / bins_per_rate;
        return { frequency,
                 std::arg(spectrum[peak]) + pi * frequency * count,
                 greatest * (end - first) / sum };
    };
    const Line upper = line_on(1);
    const Line lower = line_on(-1);
    const double rate = (upper.frequency - lower.frequency) / 2;
    if (std::abs(rate - 1) * count < 1 || !(std::min(upper.score, lower.score) > least_score)) {
        return passed;
    }

    // The lines' difference gives the rival's clock, and their sum gives its carrier.
    SyncState rival = fit.sync;
    rival.period /= rate;
    rival.frequency += (upper.frequency + lower.frequency) / 4 / fit.sync.period;
    const double later = wrapped((lower.phase - upper.phase) / 2) / (2 * pi) * rival.period;
    rival.time += later;
    rival.phase += (upper.phase + lower.phase) / 4 + 2 * pi * rival.frequency * later;

    // The kurtosis less 1 is the variance of the symbols' power. An estimate of that variance from
    // n symbols is off by a share of about sqrt(2 / n).
    const auto unevenness = [&](const SyncState& sync, int symbols) {
        Symbols halves = read_symbols(fitter.filter, sync, symbols, 2);
        destagger(halves.data(), symbols, halves.data(), staggered);
        return kurtosis_of(halves.data(), symbols) - 1;
    };
    const double gain =
        1 - unevenness(rival, static_cast<int>(rate * count)) / unevenness(fit.sync, count);
    return need_at_most("other_clock", gain * std::sqrt(count) / 2, tolerated);
}

} // namespace

Check check_other_modulations(const Fit& fit, Chance chance, Fft& fft)
{
    constexpr double too_tight_for_finer_db = fitted(1.0); // below an ample Es/N0
    constexpr double weak_rival_db = fitted(3.0);          // below the rival's least Es/N0
    constexpr double least_line = fitted(4.0);             // score, beyond the log of the symbols

    const Modulation& own = *fit.modulation;
    Symbols symbols = fit.symbols;
    double likelihood = fit.match.likelihood;
    if (fit.count > enough_to_compare) {
        symbols.resize(enough_to_compare);
        normalise(symbols);
        likelihood = match_locked(symbols, own, fit.grid_gain).likelihood;
    }
    const bool tight = fit.match.esn0_db > ample_esn0_db(own) - too_tight_for_finer_db;
    for (const Modulation& other : modulations()) {
        // A modulation with more symmetry would not have made the fit's line. One with more points
        // gives no tight fit, and one with many more looks like its next coarser relative.
        const int more_bits = other.bits_per_symbol - own.bits_per_symbol;
        if (other.staggered || other.turn_per_symbol != 0 || other.points == own.points ||
            other.symmetry > own.symmetry || more_bits > (tight ? 0 : 2)) {
            continue;
        }
        const CarrierLine line = carrier_line(fft, harmonics(symbols, other), other.symmetry);
        if (line.score < std::log(symbols.size()) + least_line) {
            continue;
        }
        Symbols turned = symbols;
        turn_back(turned, line.phase, line.frequency);
        const Match rival = match_locked(turned, other);
        const Check refusal =
            need_lead(other,
                      (likelihood - rival.likelihood) * count_of(symbols),
                      chance == Chance::last && more_bits > 0 ? -tolerated_lag : clear_lead);
        if (refusal && rival.esn0_db > least_esn0_db(other) - weak_rival_db) {
            return refusal;
        }
    }
    return passed;
}

Check check_rivals(const Fit& fit, Chance chance, WindowFitter& fitter)
{
    Check refusal = check_other_modulations(fit, chance, fitter.fft);
    for (const auto check :
         { check_foreign, check_envelope, check_other_stagger, check_other_clock }) {
        refusal = refusal ? refusal : check(fit, fitter);
    }
    return refusal;
}

Check check_weak_qam(Symbols symbols, const Modulation& own)
{
    // True QPSK falls so far behind in at most Q(sqrt(2 * 8)) of locks, which is 3 in 100,000.
    constexpr double tolerated = policy(8.0);         // log likelihood
    constexpr double fourth_cumulant = derived(0.68); // of 16-QAM over that of QPSK: 2 - 1.32
    // A short trial of weak QAM can read this low. Below it, only clipped QPSK would be refused.
    constexpr double telling_db = fitted(1.5);
    if (own.bits_per_symbol != 2 || !own.plain_psk()) {
        return passed;
    }
    normalise(symbols);
    const Match as_own = match_locked(symbols, own);
    // 16-QAM stands for the finer grids too. It would need this share of the power to look the
    // same.
    const double share = signal_share_at(as_own.esn0_db) / std::sqrt(fourth_cumulant);
    if (as_own.esn0_db < telling_db || share >= 1) {
        return passed;
    }
    const std::string name = "qam16";
    const Modulation& qam = modulation_named(name);
    const double as_qam = Density(qam, 1 - share).mean(symbols);
    return need_lead(qam, (as_own.likelihood - as_qam) * count_of(symbols), -tolerated);
}

} // namespace gr::costasqpsk::dsp
