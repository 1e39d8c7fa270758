#pragma once

#include "dsp/core/limits.h"
#include "dsp/core/phase.h"

#include <cstdint>
#include <deque>
#include <vector>

namespace gr::costasqpsk::dsp {

//! Takes bad samples and impulses out of the input, before a filter can smear them.
//!
//! An impulse stands far above the median power of every stretch that it lies in. A burst is
//! longer, so it is the median of one of them.
class Blanker
{
public:
    struct Hole {
        std::int64_t first; // samples
        std::int64_t end;
    };
    //! What the receiver knows when the samples come.
    struct Context {
        Sample dc;        // is put in their place
        double frequency; // of the channel, in symbol rates
    };

    explicit Blanker(double samples_per_symbol);

    //! Samples that it reads, and may change, beyond those that it is asked for.
    static int reach(double samples_per_symbol);
    //! Goes on to a sample, which is at this place in memory. It reads as far back as the last call
    //! ended, and its reach more.
    void blank_to(std::int64_t end, Sample* at_end, const Context& context);

    //! In order.
    const std::deque<Hole>& holes() const { return d_holes; }
    std::deque<Hole>::const_iterator first_hole_after(std::int64_t sample) const;
    void forget_before(std::int64_t sample);
    std::int64_t blanked() const { return d_blanked; }

private:
    static constexpr int cell = 16; // samples

    Sample* at(std::int64_t sample) const { return d_at_end + (sample - d_end); }
    float power_in(std::int64_t index) const { return d_powers[index - d_first_cell]; }
    void measure_to(std::int64_t end_cell);
    float level_at(std::int64_t index, float enough);
    float median_from(std::int64_t first) const;
    //! Returns where the search may go on.
    std::int64_t examine(std::int64_t first, float level);
    bool is_impulse(Hole piece, float level) const;
    float in_channel(std::int64_t first, int count) const;

    double d_samples_per_symbol;
    int d_step; // cells from one stretch to the next
    int d_span; // cells in a stretch
    Context d_context{};
    std::int64_t d_end = 0;
    Sample* d_at_end = nullptr;
    std::vector<float> d_powers; // of each cell
    std::int64_t d_first_cell = 0;
    std::int64_t d_next_cell = 0; // to be judged
    std::vector<float> d_medians; // of the stretches in this call; negative until needed
    std::deque<Hole> d_holes;
    std::int64_t d_blanked = 0;
};

} // namespace gr::costasqpsk::dsp
