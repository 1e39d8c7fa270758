// Hard decisions on a constellation, and how much noise a constellation bears.
#pragma once

#include "constellation_kernels.h"
#include "dsp/core/modulation.h"
#include "dsp/core/products.h"
#include "symbols.h"

namespace gr::costasqpsk::dsp {

//! Finds the nearest point to a symbol that is on the constellation's own scale.
//!
//! Every constellation is symmetric about both axes, so the symbol is folded into the first
//! quadrant and its signs are put back afterwards. There, QAM rounds each axis to an odd multiple
//! of half the spacing. PSK has one or two points, and takes the one on the symbol's side of the
//! diagonal.
class Slicer : public kernels::SlicerShape
{
public:
    explicit Slicer(const Modulation& modulation);

    Sample operator()(Sample z) const
    {
        Sample size(std::abs(z.real()), std::abs(z.imag()));
        if (outermost > 0) {
            size = { on_grid(size.real()), on_grid(size.imag()) };
        } else {
            size = size.real() >= size.imag() ? flat : steep;
        }
        return { std::copysign(size.real(), z.real()), std::copysign(size.imag(), z.imag()) };
    }
    //! The points of symbols that have this amplitude.
    Symbols operator()(const Symbols& symbols, double amplitude) const;

private:
    float on_grid(float size) const
    {
        const auto level = static_cast<int>(std::min(size / (2 * half_spacing), outermost));
        return static_cast<float>(2 * level + 1) * half_spacing;
    }
};

//! Writes decided points as the transmitter's impulses, two samples a symbol: with the modulation's
//! own turn, which is zero at the middle symbol, and with Q half a symbol late if staggered.
void write_impulses(Symbols points, const Modulation& modulation, Sample* out);

//! Below this Es/N0 the modulation carries nothing that a code could mend, and is not locked to.
double least_esn0_db(const Modulation& modulation);
//! From this Es/N0 on, wrong decisions are rare: 12 dB for QPSK.
double ample_esn0_db(const Modulation& modulation);

//! The complex gain that brings symbols at unit RMS, with the frequency right, onto the points of
//! QAM.
//!
//! The mean power and the fourth power give level and phase only if all the points are used alike.
//! Data that is not scrambled favours a few points. So this tries every gain and phase on a grid,
//! and keeps the pair that leaves the least squared error after slicing.
std::complex<double> align_to_grid(const Symbols& symbols, const Modulation& modulation);

} // namespace gr::costasqpsk::dsp
