// A count of the arithmetic that a thread has done. Unlike time, it depends only on the samples.
#pragma once

#include "limits.h"

#include <array>
#include <cstdint>

namespace gr::costasqpsk::dsp {

//! The steps that the search's time goes into. Each stands for the lesser ones around it too.
enum class Step : std::uint8_t {
    transform,
    butterfly,
    rendered_sample,
    interpolated_sample,
    turned_sample,
    decided_symbol,
    likelihood_term,
    tap_product,
    solved_term,

    line_bin,
    power_group,
    tone_sample,
};

using Work = std::int64_t;

inline thread_local Work work_done = 0;

inline void count_work(Step step, double times)
{
    // By least squares against the time of 12,000 tries on the bands of `bench cost`, of which
    // eight in ten lie within a quarter. A unit was then a nanosecond.
    constexpr auto prices =
        fitted(std::array{ 200.0, 0.12, 1.1, 2.6, 0.7, 0.8, 0.7, 0.5, 24.0, 2.2, 43.0, 2.5 });
    work_done += static_cast<Work>(prices[static_cast<std::size_t>(step)] * times);
}

} // namespace gr::costasqpsk::dsp
