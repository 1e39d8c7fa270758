"""What an RTL-SDR takes, whether SoapySDR or rtl_tcp drives it."""

import math

from ..._core.checks import one_of
from ..._core.units import format_quantity
from .driver import report
from .tuning import RadioSettings, Ranges, within

RATES: Ranges = [(225_001, 300_000), (900_001, 3_200_000)]
LOSSLESS_RATE = 2.4e6
CHOICES = (1.024e6, 1.44e6, 2.048e6, 2.4e6)  # from 1.024 MS/s up it filters well
PPM_LIMIT = 488  # beyond this the register that corrects its sample clock wraps
CRYSTAL = 28.8e6  # Hz, at which direct sampling samples


class Tuner:
    def __init__(self, tenths_of_db: str, *bands: tuple[float, float]) -> None:
        self.gains = [int(step) / 10 for step in tenths_of_db.split()]
        self.bands = list(bands)  # Hz


_R82XX_GAINS = (
    "0 9 14 27 37 77 87 125 144 157 166 197 207 229 254 "
    "280 297 328 338 364 372 386 402 421 434 439 445 480 496"
)
E4000 = Tuner("-10 15 40 65 90 115 140 165 190 215 240 290 340 420", (52e6, 2200e6))
# By librtlsdr's enum rtlsdr_tuner. The gains of the FC tuners are from its source, and untested.
TUNERS = {
    1: E4000,
    2: Tuner("-99 -40 71 179 192", (22e6, 948.6e6)),  # FC0012
    3: Tuner(  # FC0013
        "-99 -73 -65 -63 -60 -58 -54 58 61 63 65 67 68 70 71 179 181 182 184 186 188 191 197",
        (22e6, 1100e6),
    ),
    4: Tuner("0", (146e6, 308e6), (438e6, 924e6)),  # FC2580
    5: Tuner(_R82XX_GAINS, (24e6, 1766e6)),  # R820T
    # R828D, as in the RTL-SDR Blog V4, whose upconverter librtlsdr switches in for HF by itself.
    # rtl_tcp names only the tuner, so any R828D may try. SoapyRTLSDR 0.3.3 does not list that band.
    6: Tuner(_R82XX_GAINS, (500e3, 1766e6)),
}


def nearest_gain(gain: float, steps: list[float]) -> float:
    """Between its steps an R82xx goes up by as much as 4 dB, and an E4000 does nothing."""
    within("--gain", gain, [(min(steps), max(steps))], "dB")
    return min(steps, key=lambda step: abs(step - gain))


def sample_rate(settings: RadioSettings) -> float:
    rate = settings.rate(RATES, CHOICES)
    if rate > LOSSLESS_RATE:
        report(warning="an RTL-SDR loses samples above 2.4 MS/s")
    return rate


def whole_ppm(settings: RadioSettings) -> int:
    return max(-PPM_LIMIT, min(round(settings.ppm), PPM_LIMIT))


def direct_input(text: str | None) -> int:
    """0 for the tuner, or the converter's I or Q input, as direct_samp= names them."""
    return int(one_of("direct_samp", text or "0", ("0", "1", "2")))


def centre(settings: RadioSettings, rate: float, tuner_bands: Ranges, direct: int) -> float:
    if not direct:
        if settings.frequency < min(CRYSTAL, tuner_bands[0][0]):
            raise ValueError(
                f"its tuner starts at {format_quantity(tuner_bands[0][0])}; if the dongle has an "
                "input for direct sampling, add direct_samp=2 to its address. An RTL-SDR Blog V4 "
                "has none, and reaches HF through rtl_tcp://"
            )
        return settings.centre(rate, tuner_bands)
    if settings.frequency > CRYSTAL:
        raise ValueError("--frequency must be at most 28.8 MHz with direct sampling")
    if settings.gain is not None:
        raise ValueError("direct sampling bypasses the tuner and its gain; leave out --gain")
    # The spectrum is mirrored at every half of the crystal. Tuning to the far side of the signal
    # keeps its image out of the band.
    half = CRYSTAL / 2
    return settings.frequency + math.copysign(
        settings.shift(rate), half / 2 - settings.frequency % half
    )
