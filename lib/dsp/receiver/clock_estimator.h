#pragma once

#include "dsp/core/fft.h"
#include "dsp/core/running_mean.h"

#include <deque>
#include <vector>

namespace gr::costasqpsk::dsp {

//! Reads the symbol clock from a spectral line, with no feedback and no need of the carrier.
//!
//! After the matched filter |x|^2 peaks at each symbol, which makes a line at the symbol
//! rate (Oerder and Meyr). In OQPSK the peaks of I and Q cancel there, but x^2 has a line on
//! each side of twice the carrier, and the difference of their phases is the clock's.
class ClockEstimator
{
public:
    static constexpr int half_window = 256; // blocks of about four symbols

    struct Estimate {
        double phase; // symbols ahead of the nominal clock, modulo 1; modulo 1/2 for OQPSK
        double drift; // of that phase, per sample
        double power; // at the symbol instants
        bool present; // the line stands out from the noise
    };

    ClockEstimator(double samples_per_symbol, bool staggered);

    int block_size() const { return static_cast<int>(d_mixer.size()); }
    //! Appends the next block_size() samples, of which this share is not padding.
    void add_block(const Sample* samples, double real_share);
    //! OQPSK: the signal moves down by this much from here on, in rad/sample. The past is
    //! moved with it, or the lines would smear.
    void shift_carrier(double frequency);
    //! At the start of the block that was added half_window blocks ago.
    Estimate estimate();

private:
    using Value = std::complex<double>;
    struct Block {
        std::array<Value, 2> lines; // upper, and for OQPSK lower
        double power;
        double real_share;
    };
    struct Line {
        double frequency; // cycles per block
        Value amplitude;
    };

    void find_spectrum(int side, double scale);
    int choose_drift_bin();
    double floor_power() const;
    bool judge_presence();
    int carrier_bin(int drift_bin) const;
    Line refine(int side, int bin) const;

    double d_samples_per_symbol;
    bool d_staggered;
    std::vector<Sample> d_mixer;
    std::vector<double> d_taper;
    double d_block_phase = 0; // of the nominal clock, in cycles
    std::deque<Block> d_blocks;
    Fft d_fft;
    std::array<std::vector<float>, 2> d_magnitudes; // zero frequency in the middle
    std::vector<float> d_drift_scores;
    std::vector<RunningMean> d_contrasts; // the same scores over the floor, for longer
    double d_carrier_bin = 0;             // where twice the carrier last was
    bool d_present = false;
};

} // namespace gr::costasqpsk::dsp
