#pragma once

#include "clock_estimator.h"
#include "stage.h"

namespace gr::costasqpsk::dsp {

//! Resamples the matched filter's output at the symbol instants, at unit RMS. It looks
//! about 1,500 symbols ahead, so timing and level are right from a signal's first symbol.
//! It marks 0 where it stops seeing a symbol clock, and 1 where it sees one again.
class SymbolTiming : public Stage
{
public:
    //! samples_per_symbol is 3 or more, so that squaring does not alias onto the clock line.
    //! staggered gives two samples a symbol, on I and on Q in turn.
    SymbolTiming(double samples_per_symbol, bool staggered);

    //! frequency is in rad for each output sample.
    void note_mixer(std::int64_t position, double frequency) override;

private:
    //! The clock and level at a point in the input; between two they are straight lines.
    struct Knot {
        std::int64_t position = 0;
        ClockEstimator::Estimate clock{};
        double count = 0; // outputs due by then, less those already made
    };

    std::int64_t needed() const override;
    bool covered(std::int64_t length) const override { return d_knot.position >= length; }
    void make(Segment& segment) override;
    Knot measure(std::int64_t position);
    Sample interpolate(double position);

    ClockEstimator d_estimator;
    double d_samples_per_symbol;
    int d_outputs_per_symbol;
    std::int64_t d_hop;
    std::int64_t d_analysed = 0;
    std::deque<std::pair<std::int64_t, double>> d_mixer_steps; // position, rad per input
    double d_mixer = 0;
    Knot d_knot;
    bool d_marked_present = true;
};

} // namespace gr::costasqpsk::dsp
