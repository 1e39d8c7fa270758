#pragma once

#include "alias_check.h"

namespace gr::costasqpsk::dsp {

//! What was there, where no lock could be verified.
struct Diagnosis {
    //! Each says more than the one before.
    enum class Kind : std::uint8_t {
        no_clock,   // power, without the stated symbol rate
        no_carrier, // that clock, and no constellation on it
        unsure,     // the constellation, but not which of the carrier's aliases
        other_modulation,
        out_of_range,
    };

    Kind kind;
    double frequency;
    const Modulation* modulation; // null unless one fitted
    double esn0_db;               // of that fit
    double weight;                // how clearly it was seen
};

//! Keeps the most telling diagnosis, until it is stopped.
class Diagnostician
{
public:
    Diagnostician(const SignalDescription& signal,
                  const Clipping& clipping,
                  WindowFitter& fitter,
                  AliasCheck& aliases)
        : d_stated(*signal.modulation),
          d_clipping(clipping),
          d_fitter(fitter),
          d_aliases(aliases),
          d_stopped(!signal.diagnoses)
    {
    }

    //! The stated modulation fits, but not as it must.
    void note(Diagnosis::Kind kind, const Fit& fit);
    //! It does not fit. Trying every other is dear, so that is done less and less often.
    void note_failure(Window window, double guess);
    void stop() { d_stopped = true; }
    const std::optional<Diagnosis>& diagnosis() const { return d_best; }

private:
    void try_every_modulation(Window window, double guess);
    void keep(const Diagnosis& diagnosis);

    const Modulation& d_stated;
    const Clipping& d_clipping;
    WindowFitter& d_fitter;
    AliasCheck& d_aliases;
    std::optional<Diagnosis> d_best;
    std::uint64_t d_failures = 0;
    bool d_stopped;
};

} // namespace gr::costasqpsk::dsp
