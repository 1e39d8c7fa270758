// A count of the arithmetic that a thread has done. Unlike time, it depends only on the samples.
#pragma once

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
    sorted_run,
};

using Work = std::int64_t;

void count_work(Step step, double times);
Work work_done();

} // namespace gr::costasqpsk::dsp
