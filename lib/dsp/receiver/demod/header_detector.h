#pragma once

#include "carrier_tracker.h"
#include "noise_tracker.h"

namespace gr::costasqpsk::dsp {

//! Keeps the trackers in lock through a header of a lower order than the payload.
//!
//! Such a header may lie on none of the payload's points: BPSK on an axis of QPSK or QAM, or QPSK
//! at the mean power of QAM. The Costas loop would turn it onto the points, and slip. So each
//! symbol is first classed as payload or as one kind of header, by a hidden Markov model with a
//! state for each. Header symbols are moved onto the payload's points for the trackers, and moved
//! back for the output.
//!
//! The likeliest sequence of states comes from G. D. Forney, "The Viterbi algorithm", Proc. IEEE
//! 61(3), 1973.
class HeaderDetector
{
public:
    explicit HeaderDetector(const Modulation& modulation)
        : d_slicer(modulation), d_ample_db(ample_esn0_db(modulation))
    {
        if (modulation.grid_side == 0 || modulation.staggered || modulation.turn_per_symbol != 0) {
            return;
        }
        // A header is moved to the point nearest in magnitude, which leaves its noise as it is.
        const Sample target(*std::min_element(
            modulation.points.begin(), modulation.points.end(), [](auto a, auto b) {
                return std::abs(std::abs(a) - 1) < std::abs(std::abs(b) - 1);
            }));
        // Each bit that a header has fewer is worth log 2. With so much, 64-QAM that idles on the
        // point nearest to QPSK's would tie with a header.
        constexpr float credit_per_bit = fitted(0.45F);
        for (const auto& [point, bits] :
             { std::pair(Sample(1, 0), 1), { Sample(0, 1), 1 }, { phasor(pi / 4), 2 } }) {
            if (power(d_slicer(point) - point) > 1e-6F) {
                const auto fewer_bits = static_cast<float>(modulation.bits_per_symbol - bits);
                d_states.push_back({ point, target / point, credit_per_bit * fewer_bits });
            }
        }
    }

    //! Moves the header symbols of a run that has not been through the loop yet.
    void map_to_payload(SymbolRun& run, const CarrierTracker& carrier, const NoiseTracker& noise)
    {
        constexpr double weakest_db = policy(6.0); // below an ample Es/N0, a header no longer shows
        d_found = false;
        if (d_states.size() == 1 || noise.usable_db() < d_ample_db - weakest_db) {
            d_last = payload;
            return;
        }
        // The search is skipped while the payload's errors are within two deviations of the noise.
        const RunSymbols symbols = carrier.predict(run);
        const float amplitude = noise.amplitude();
        const auto variance = static_cast<float>(std::max(noise.share(), d_ample_noise));
        const auto count = static_cast<float>(run.count);
        if (d_last == payload &&
            kernels::agreement(d_slicer, symbols.data(), run.count, amplitude, INFINITY).errors <
                noise.share() * count + 2 * variance * std::sqrt(count)) {
            return;
        }

        // Costs are negative log likelihoods. A jump of 45 degrees puts QPSK on both axes, and must
        // not pass for a header. So it takes four symbols on one axis to pay for entering and
        // leaving a header, and a symbol that misses a header costs more than one that misses the
        // payload.
        constexpr float cost_of_change = policy(7.0F);
        constexpr float most_in_payload = policy(4.0F);
        constexpr float most_in_header = policy(12.0F);
        std::array<float, most_states> costs;
        costs.fill(INFINITY);
        costs[d_last] = 0;
        const auto cheapest = [&]() -> std::size_t {
            return std::min_element(costs.begin(), costs.end()) - costs.begin();
        };
        std::array<std::array<std::size_t, most_states>, run_length> sources{};
        // A wandering carrier must not pass for a header either, so the payload's path has a copy
        // of the loop's phase correction.
        const auto alpha =
            static_cast<float>(std::min(1.0, sqrt2 * carrier.loop().costas().gains().alpha));
        Sample turn = 1;
        for (int n = 0; n < run.count; n++) {
            // One header does not follow another without payload between them.
            const auto before = costs;
            const std::size_t best = cheapest();
            for (std::size_t state = 0; state < d_states.size(); state++) {
                const std::size_t other = state == payload ? best : payload;
                costs[state] = std::min(before[state], before[other] + cost_of_change);
                sources[n][state] = costs[state] < before[state] ? other : state;
            }
            turn = sources[n][payload] == payload ? turn : 1;
            const Sample followed = times_conjugate(symbols[n], turn);
            const Sample point = d_slicer(followed / amplitude) * amplitude;
            costs[payload] += std::min(power(followed - point) / variance, most_in_payload);
            turn = times(turn, phasor(alpha * times_conjugate(followed, point).imag()));

            const Sample folded(std::abs(symbols[n].real()), std::abs(symbols[n].imag()));
            for (std::size_t state = 1; state < d_states.size(); state++) {
                const float miss = power(folded - d_states[state].point * amplitude) / variance;
                costs[state] += std::min(miss, most_in_header) - d_states[state].credit;
            }
        }

        // Trace the cheapest path back.
        std::size_t state = d_last = cheapest();
        for (int n = run.count - 1; n >= 0; n--) {
            d_found = d_found || state != payload;
            d_factors[n] = d_states[state].factor;
            run.uncorrected[n] = times(run.uncorrected[n], d_factors[n]);
            state = sources[n][state];
        }
    }

    //! Moves them back, after the trackers have learnt from the run.
    void map_back(SymbolRun& run) const
    {
        for (int n = 0; d_found && n < run.count; n++) {
            run.uncorrected[n] /= d_factors[n];
            run.symbols[n] /= d_factors[n];
        }
    }

    //! True if the last run had header symbols.
    bool found_header() const { return d_found; }

private:
    struct State {
        Sample point;      // of a header; its others are the mirror images in the axes
        Sample factor = 1; // that takes those points to the payload's
        float credit = 0;  // log likelihood, for having fewer points
    };

    static constexpr std::size_t payload = 0;
    static constexpr std::size_t most_states = 4;

    Slicer d_slicer;
    double d_ample_db;
    double d_ample_noise = from_db(-d_ample_db);
    std::vector<State> d_states{ State{} };
    std::size_t d_last = payload; // the state in which the last run ended
    RunSymbols d_factors;         // that its symbols were moved by
    bool d_found = false;
};

} // namespace gr::costasqpsk::dsp
