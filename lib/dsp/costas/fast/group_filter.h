// The loop filter for a group of samples whose errors are taken together.
#pragma once

#include "dsp/core/compiler.h"
#include "frame.h"
#include "loop_stress.h"

#include <cstdlib>

namespace gr::costasqpsk::dsp {

constexpr int group_size = 32; // samples

// Errors are summed as integers, so that the order does not matter, and with fewer bits.
constexpr int coarse_error_shift = 10;
constexpr auto coarse_error_unit = static_cast<float>(error_unit / (1 << coarse_error_shift));

struct FrequencyLimits {
    Phase lowest = 0;
    Phase span = 0;

    //! A frequency that was just pushed out of the limits stops at the one it passed.
    Phase keep(Phase frequency, std::int64_t push) const
    {
        if (COSTASQPSK_UNLIKELY(frequency - lowest > span)) {
            return settled(push > 0 ? lowest + span : lowest);
        }
        return frequency;
    }
};

struct OscillatorState {
    Phase phase = 0;
    Phase frequency = 0;
};

struct GroupFilter {
    Phase alpha = 0; // per least step of Frame::error
    Phase beta = 0;
    Phase rate = 0; // added to the frequency at each sample
    Phase turn = 0; // what the modulation itself adds to the phase at each sample
    FrequencyLimits limits;

    //! A mean error under 0.1 rad. With more, the phase runs on too far within a group, and the
    //! loop would slip sooner than its bandwidth promises.
    static bool is_small(std::int32_t error_sum)
    {
        return std::abs(error_sum) <
               static_cast<std::int32_t>(0.14F * coarse_error_unit) * group_size;
    }

    static float mean_error(std::int32_t error_sum)
    {
        return static_cast<float>(error_sum) / (group_size * coarse_error_unit);
    }

    //! The rate is added once for each group, which keeps it out of the feedback's chain.
    Phase ramped(Phase frequency, int samples) const
    {
        return limits.keep(frequency + rate * samples, static_cast<std::int64_t>(rate));
    }

    //! From the start of a group to that of the next.
    OscillatorState next(OscillatorState start, std::int32_t error_sum) const
    {
        const auto sum = static_cast<Phase>(error_sum);
        const Phase frequency =
            limits.keep(start.frequency + (beta << coarse_error_shift) * sum, error_sum);
        return { start.phase + (start.frequency + turn) * group_size +
                     (alpha << coarse_error_shift) * sum,
                 ramped(frequency, group_size) };
    }
};

} // namespace gr::costasqpsk::dsp
