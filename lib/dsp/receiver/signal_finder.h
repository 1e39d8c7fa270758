#pragma once

#include "dsp/core/fft.h"

#include <optional>
#include <vector>

namespace gr::costasqpsk::dsp {

//! Frequencies are in cycles per input sample.
struct SignalDescription {
    double samples_per_symbol;
    double rolloff;
    double hint;       // where the signal is expected
    double max_offset; // from the hint
};

//! Finds the raised-cosine hump of the signal in the average spectrum, and follows it.
//! It goes by shape and not by strength, so spurs and other services do not draw it away.
class SignalFinder
{
public:
    explicit SignalFinder(const SignalDescription& signal);

    int fft_size() const { return d_size; }
    //! Adds fft_size() samples, whose mean power is about this, to the average.
    void add(const Sample* samples, double power);
    //! The centre of the signal, if there is one.
    std::optional<double> locate();
    bool holding() const { return d_held.has_value(); }

private:
    struct Fit {
        int bin;
        double centre;       // in bins
        double correlation;  // of the spectrum with the hump
        double significance; // of the hump's height, in standard deviations
    };

    const std::vector<Fit>& fit_range(int first, int last);
    void remove_tones(int first, int last);
    std::optional<Fit> follow(int bin);
    std::optional<Fit> search();

    SignalDescription d_signal;
    int d_size;
    int d_reach; // bins on each side of the centre that a fit covers
    Fft d_fft;
    std::vector<float> d_window;
    std::vector<double> d_hump; // zero mean and unit norm
    std::vector<float> d_spectrum;
    std::vector<float> d_smooth;
    std::vector<double> d_matches;
    std::vector<Fit> d_peaks;
    double d_symbols = 0; // in the average
    std::optional<Fit> d_held;
    int d_calls_to_search = 0;
};

} // namespace gr::costasqpsk::dsp
