#include "lock_detector.h"

namespace gr::costasqpsk::dsp {
namespace {

constexpr std::array<double, 3> memories = { 128, 1024, 8192 }; // symbols
constexpr double significant = 7;                               // standard deviations

// A false loss has a chance of exp(-16) each time that the shortfall leaves zero.
constexpr double loss_threshold = 16;
// The coherence that a held lock is measured against stays between its values at -1.5 dB
// and at 4.5 dB, so a drop from any Es/N0 to 3 dB is no loss, and a slow fade-out is one.
constexpr double weakest_reference = 0.06;
constexpr double strongest_reference = 0.3;
// Idle patterns look like a tone or BPSK for a while. A longer run than this ends the lock.
constexpr int doubt_allowance = 1200; // symbols
// The false lock points of QAM put up to a quarter of its symbols on the grid.
constexpr double least_qam_coherence = 0.25;

} // namespace

bool SignificanceTest::add(double evidence, double variance, int symbols, double least_mean)
{
    bool found = false;
    for (std::size_t n = 0; n < memories.size(); n++) {
        const double kept = memories[n] / (memories[n] + symbols);
        Scale& scale = d_scales[n];
        scale.sum = scale.sum * kept + evidence - least_mean * symbols;
        scale.variance = scale.variance * kept * kept + variance;
        found = found || (scale.sum > 0 &&
                          scale.sum * scale.sum > significant * significant * scale.variance);
    }
    return found;
}

LockDetector::LockDetector(const Modulation& modulation)
    : d_least_coherence(modulation.constant_modulus ? 0 : least_qam_coherence)
{
}

void LockDetector::restart(double coherence)
{
    d_significance.reset();
    d_coherence.restart(coherence, coherence > 0 ? 256 : 0);
    d_shortfall = 0;
    d_doubtful_symbols = 0;
    d_locked = false;
}

bool LockDetector::failed() const
{
    return d_shortfall > loss_threshold || d_doubtful_symbols > doubt_allowance;
}

void LockDetector::update(const Measurement& frame)
{
    const double reference =
        std::clamp(d_coherence.value(), weakest_reference, strongest_reference);
    const double bar = std::max(reference / 2, d_least_coherence);
    // The evidence of one symbol of noise has a variance of 1.
    d_shortfall = std::max(0.0, d_shortfall + reference * (bar * frame.symbols - frame.evidence));
    d_coherence.add(frame.evidence / frame.symbols, frame.symbols);

    const double trusted = frame.evidence - frame.doubt;
    const bool doubtful = frame.doubt > 0 && trusted < bar * frame.symbols;
    d_doubtful_symbols =
        std::max(0, d_doubtful_symbols + (doubtful ? frame.symbols : -frame.symbols));

    if (!d_locked &&
        d_significance.add(trusted, frame.evidence_variance, frame.symbols, d_least_coherence)) {
        d_locked = true;
        d_shortfall = 0;
        d_doubtful_symbols = 0;
    }
}

} // namespace gr::costasqpsk::dsp
