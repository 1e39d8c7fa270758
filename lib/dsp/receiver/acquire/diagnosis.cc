#include "diagnosis.h"

#include "rival_checks.h"

namespace gr::costasqpsk::dsp {
namespace {

constexpr int always_diagnosed = policy(4); // failures
constexpr double sure_clock = fitted(18.0); // log likelihood

} // namespace

void Diagnostician::note(Diagnosis::Kind kind, const Fit& fit)
{
    keep({ kind, fit.sync.frequency, fit.modulation, fit.match.esn0_db, fit.carrier_score });
}

void Diagnostician::note_failure(Window window, double guess)
{
    d_failures++;
    if (!d_stopped && d_failures % next_power_of_two(d_failures / always_diagnosed + 1) == 0) {
        window.to = std::min(window.to, window.from + enough_to_compare);
        try_every_modulation(window, guess);
    }
}

void Diagnostician::try_every_modulation(Window window, double guess)
{
    const Outcome<ClockLine> clock = d_fitter.clock(window, guess);
    std::optional<Fit> best;
    for (const Modulation& other : modulations()) {
        const Outcome<Fit> fit = d_fitter.fit(other, clock, window, guess);
        if (fit && !check_fit(*fit, Chance::early, d_fitter.fft()) &&
            (!best || fit->match.likelihood > best->match.likelihood) &&
            d_aliases.place(*fit).over_twin > 0) {
            best = *fit;
        }
    }
    if (best && best->modulation != &d_stated &&
        !check_rivals(*best, Chance::early, d_clipping, d_fitter.fft())) {
        note(Diagnosis::Kind::other_modulation, *best);
    } else if (clock && clock->evidence > sure_clock) {
        keep({ Diagnosis::Kind::no_carrier, clock->sync.frequency, nullptr, 0, clock->score });
    } else {
        keep({ Diagnosis::Kind::no_clock, guess, nullptr, 0, window.length() });
    }
}

void Diagnostician::keep(const Diagnosis& diagnosis)
{
    if (!d_stopped && (!d_best || std::pair(diagnosis.kind, diagnosis.weight) >
                                      std::pair(d_best->kind, d_best->weight))) {
        d_best = diagnosis;
    }
}

} // namespace gr::costasqpsk::dsp
