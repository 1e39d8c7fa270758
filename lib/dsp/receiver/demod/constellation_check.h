#pragma once

#include "dsp/receiver/estimate/constellation.h"
#include "dsp/receiver/estimate/foreign_constellations.h"
#include "dsp/receiver/types/check.h"
#include "symbol_run.h"
#include "track.h"

namespace gr::costasqpsk::dsp {

//! Holds a lock against foreign constellations whenever its Es/N0 has fallen, and ever more seldom
//! while PSK's is low. A training sequence of PSK may lead into data on other points, which would
//! pass for more noise.
class ConstellationCheck
{
public:
    static constexpr int span = policy(128); // the newest symbols, none of which has gone out

    ConstellationCheck(const Modulation& modulation, double esn0_db)
        : d_modulation(modulation),
          d_ample_db(ample_esn0_db(modulation)),
          d_checked_db(std::min(esn0_db, d_ample_db))
    {
    }

    //! After each run. A header lies between the payload's points, and may pass for a foreign ring.
    Check operator()(const Track& track, const SymbolRun& run, bool has_header, double esn0_db)
    {
        constexpr double fall_db = policy(0.5);
        constexpr double proof = policy(16.0); // log likelihood, as for any other end of a lock
        d_symbols += run.count;
        d_since_header = has_header ? 0 : d_since_header + run.count;
        const bool due =
            d_symbols >= d_next && esn0_db < d_ample_db && d_modulation.constant_modulus;
        const std::int64_t held = track.end() - track.begin();
        if ((!due && esn0_db > d_checked_db - fall_db) || std::min(held, d_since_header) < span) {
            return passed;
        }
        d_checked_db = esn0_db;
        d_next = due ? 2 * d_symbols : d_next;
        return check_foreign_points(
            { track.symbols() + held - span, track.symbols() + held }, d_modulation, proof);
    }

private:
    const Modulation& d_modulation;
    double d_ample_db;
    double d_checked_db;
    std::int64_t d_symbols = 0;
    std::int64_t d_since_header = 0;
    std::int64_t d_next = span; // when a check is due
};

} // namespace gr::costasqpsk::dsp
