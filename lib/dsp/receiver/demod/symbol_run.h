#pragma once

#include "dsp/core/array_kernels.h"
#include "dsp/receiver/equaliser/taps.h"
#include "dsp/receiver/estimate/constellation.h"
#include "track_kernels.h"

#include <array>
#include <bitset>

namespace gr::costasqpsk::dsp {

constexpr int run_length = policy(32); // symbols that are demodulated at a time
using RunSymbols = std::array<Sample, run_length>;

//! One run of symbols on its way through the Demodulator. Each step fills the next member.
struct SymbolRun {
    explicit SymbolRun(bool staggered_, int count_ = run_length)
        : staggered(staggered_), count(count_)
    {
    }

    bool staggered;
    int count;
    //! The equaliser's input, at two samples a symbol. It is filled only if there are taps.
    std::array<Sample, 2UL * (run_length + 1 + Taps::greatest_reach)> heard{};
    //! The equaliser's output, from half a symbol before the first symbol.
    std::array<Sample, 2 * run_length + 2> halves{};
    RunSymbols uncorrected{};     // the symbols before the Costas loop
    std::bitset<run_length> lost; // symbols that were blanked with an impulse
    //! The Costas loop's output, with two samples for each staggered symbol.
    std::array<Sample, 2 * run_length + 1> output{};
    RunSymbols symbols{};
    //! The nearest points, after the last of the run before. The timing detector reads two beyond.
    std::array<Sample, 1 + run_length + 2> decisions{};
    kernels::RunSums sums{};
    //! Alternating staggered symbols are one tone, in which time and phase cannot be told apart.
    bool is_one_tone = false;

    const Sample* loop_input() const { return staggered ? &halves[1] : uncorrected.data(); }
    const Sample* points() const { return &decisions[1]; }

    //! The symbols in samples such as the loop gives.
    RunSymbols symbols_in(const Sample* samples) const
    {
        RunSymbols found;
        if (staggered) {
            destagger(samples, count, found.data());
        } else {
            std::copy_n(samples, count, found.begin());
        }
        return found;
    }

    //! Takes the nearest points, which have this amplitude in the symbols. A lost symbol is
    //! replaced by its point, so that neither the trackers nor the tests for an ending react to it.
    void decide(const kernels::SlicerShape& slicer, float amplitude)
    {
        decisions[0] = decisions[run_length];
        kernels::decide(slicer, symbols.data(), 1 / amplitude, count, &decisions[1]);
        for (int n = 0; lost.any() && n < count; n++) {
            symbols[n] = lost[n] ? points()[n] * amplitude : symbols[n];
        }
        sums = kernels::sum_run({ symbols.data(), points(), count, amplitude });
        // Neighbouring points have a correlation of 0 in data, and of -1 if they alternate.
        is_one_tone =
            staggered && kernels::inner_product(points(), decisions.data(), count).real() <
                             -0.5F * static_cast<float>(count);
    }

    //! True if the decisions mostly repeat every two symbols.
    bool is_preamble() const
    {
        int repeats = 0;
        for (int n = 2; n < count; n++) {
            repeats += points()[n] == points()[n - 2] ? 1 : 0;
        }
        return 2 * repeats > run_length;
    }

    //! Conjugates values that were read backwards in time, which restores the sign of their
    //! frequency. A staggered symbol's Q then comes first, so its axes change places instead.
    void mirror(Sample* values, int length) const
    {
        for (Sample* z = values; z < values + length; z++) {
            *z = staggered ? Sample(z->imag(), z->real()) : std::conj(*z);
        }
    }
};

} // namespace gr::costasqpsk::dsp
