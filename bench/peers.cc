// A peer for the speed benchmark, which loads it with ctypes.
#include <cmath>
#include <complex>

#include <liquid/liquid.h>

extern "C" {

//! liquid-dsp's oscillator and PLL around the classical detector.
void liquid_loop(const std::complex<float>* in, std::complex<float>* out, int count)
{
    nco_crcf oscillator = nco_crcf_create(LIQUID_NCO);
    nco_crcf_pll_set_bandwidth(oscillator, 0.0016F); // its frequency gain, as at loop_bw 0.02
    for (int n = 0; n < count; n++) {
        nco_crcf_mix_down(oscillator, in[n], &out[n]);
        const float i = out[n].real();
        const float q = out[n].imag();
        nco_crcf_pll_step(oscillator, std::copysign(1.0F, i) * q - std::copysign(1.0F, q) * i);
        nco_crcf_step(oscillator);
    }
    nco_crcf_destroy(oscillator);
}
}
