#pragma once

#include "input/input_cleaner.h"
#include "resampling_filter.h"
#include "signal_finder.h"
#include "stage.h"

namespace gr::costasqpsk::dsp {

//! Cleans the input, takes out DC, keeps the signal mixed down to zero frequency, and filters it.
//! Each change of the mixer is marked with its new frequency times mark_scale.
class FrontEnd : public Stage
{
public:
    //! The filters run in turn. Only the last may interpolate.
    FrontEnd(const SignalDescription& signal,
             const std::vector<FilterDesign>& filters,
             double mark_scale);

private:
    std::int64_t needed() const override { return d_position + (lookahead + 1) * d_hop; }
    bool covered(std::int64_t length) const override
    {
        return d_filters.back().position() * d_decimation >= length;
    }
    void make(Segment& segment) override;
    void analyse_hop();
    void steer();
    void filter(Segment& segment);

    static constexpr std::int64_t lookahead = 3; // hops

    InputCleaner d_cleaner;
    SignalFinder d_finder;
    std::vector<ResamplingFilter> d_filters;
    std::int64_t d_decimation = 1; // before the last filter
    double d_symbol_rate;          // this and the frequency in cycles per sample
    double d_frequency;
    double d_mark_scale;
    int d_hop; // samples, for about 256 symbols
    std::int64_t d_position = 0;
    std::int64_t d_analysed = 0;
    Angle d_phase = 0;
};

} // namespace gr::costasqpsk::dsp
