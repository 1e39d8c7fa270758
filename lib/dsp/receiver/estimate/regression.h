#pragma once

#include "dsp/receiver/description.h"

namespace gr::costasqpsk::dsp {

//! A straight line through errors, by least squares.
class Regression
{
public:
    void add(double place, double error, double weight)
    {
        d_errors += error;
        d_moment += error * place;
        d_weight += weight;
        d_centre += weight * place;
        d_spread += weight * place * place;
    }

    double slope() const { return (d_moment - centre() * d_errors) / spread(); }
    //! Of the line with this slope.
    double at_zero(double slope) const { return (d_errors - slope * d_centre) / d_weight; }
    //! Of those two, for errors whose variance is their weight.
    ClockDoubt doubt() const
    {
        return { 1 / d_weight + centre() * centre() / spread(),
                 -centre() / spread(),
                 1 / spread() };
    }

private:
    double centre() const { return d_centre / d_weight; }
    double spread() const { return d_spread - centre() * d_centre; }

    double d_errors = 0;
    double d_moment = 0;
    double d_weight = 1; // a little of no error, for a window with nothing to go by
    double d_centre = 0;
    double d_spread = 100;
};

} // namespace gr::costasqpsk::dsp
