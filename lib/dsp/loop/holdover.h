#pragma once

#include "dsp/core/phase.h"
#include "dsp/core/running_mean.h"

namespace gr::costasqpsk::dsp {

//! Remembers the oscillator from before a fade. A loss takes some frames to notice, and in
//! those the loop follows noise; going back undoes that, and often saves the rotation too.
class Holdover
{
public:
    struct State {
        Phase phase = 0;
        double frequency = 0; // rad/sample
        std::uint64_t sample = 0;
    };

    //! Trusts this state from now on.
    void set(State state)
    {
        d_trusted = d_latest = state;
        d_frequency.restart(state.frequency);
    }

    //! After a good frame. Its end may hold the start of a fade, so trust lags by one.
    void confirm(State state, int samples)
    {
        d_frequency.add(state.frequency, samples);
        d_trusted = d_latest;
        d_latest = { state.phase, d_frequency.value(), state.sample };
    }

    double frequency() const { return d_trusted.frequency; }

    Phase phase_at(std::uint64_t sample, Phase modulation_step) const
    {
        return d_trusted.phase +
               (to_phase(d_trusted.frequency) + modulation_step) * (sample - d_trusted.sample);
    }

    //! The signal moved down by this much at that sample, without a jump in phase.
    void shift(double frequency, std::uint64_t sample)
    {
        for (State* state : { &d_trusted, &d_latest }) {
            state->frequency -= frequency;
            state->phase += to_phase(frequency) * (sample - state->sample);
        }
        d_frequency.restart(d_frequency.value() - frequency, d_frequency.weight());
    }

private:
    State d_trusted;
    State d_latest;
    RunningMean d_frequency{ 1024 };
};

} // namespace gr::costasqpsk::dsp
