#pragma once

#include "dsp/core/phase.h"
#include "dsp/core/running_mean.h"

#include <deque>
#include <vector>

namespace gr::costasqpsk::dsp {

//! Measures the spur at zero frequency. A preamble or an idle pattern may lie there too, so a
//! stretch of the input counts only if its mean is near the median one.
class DcSpur
{
public:
    //! Takes each sample of the input once, a block at a time.
    void measure(const Sample* samples, int count);

    //! Zero unless it stands out from the mean that random data has by chance. Taking that
    //! out of a short burst would add an error of its own.
    Sample value() const;

private:
    //! Over so many stretches.
    class Mean
    {
    public:
        explicit Mean(double memory) : d_i(memory), d_q(memory) {}
        void add(Sample value)
        {
            d_i.add(value.real(), 1);
            d_q.add(value.imag(), 1);
        }
        Sample value() const { return Sample(std::complex(d_i.value(), d_q.value())); }
        double weight() const { return d_i.weight(); }

    private:
        RunningMean d_i;
        RunningMean d_q;
    };

    // A stretch is about 64 symbols, so the notch costs -45 dB of MER, and -36 dB while the spur
    // wanders.
    static constexpr double slow_memory = 256;
    static constexpr double quick_memory = 32;

    void find_medians();
    template <class Part>
    float median_of(Part part);

    std::deque<Sample> d_means; // of the last stretches
    std::size_t d_unused = 0;   // of those, since the medians were found
    std::vector<float> d_values;
    Sample d_median;
    float d_scatter = 0; // the variance of one mean
    Mean d_slow{ slow_memory };
    Mean d_quick{ quick_memory };
    RunningMean d_disagreement{ 4 * slow_memory }; // between the two, squared
};

} // namespace gr::costasqpsk::dsp
