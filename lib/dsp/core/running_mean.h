#pragma once

#include <algorithm>

namespace gr::costasqpsk::dsp {

//! The plain mean until the weights add up to the memory, and an exponential one after.
class RunningMean
{
public:
    explicit RunningMean(double memory, double value = 0) : d_memory(memory), d_value(value) {}

    void add(double value, double weight)
    {
        d_weight = std::min(d_weight + weight, std::max(d_memory, weight));
        // Not as a difference, which would lose a value that is far below the last.
        const double share = weight / d_weight;
        d_value = d_value * (1 - share) + value * share;
    }

    //! With no weight, the value only stands until the next one is added.
    void restart(double value, double weight = 0)
    {
        d_value = value;
        d_weight = weight;
    }

    double value() const { return d_value; }
    double weight() const { return d_weight; }

private:
    double d_memory;
    double d_value;
    double d_weight = 0;
};

} // namespace gr::costasqpsk::dsp
