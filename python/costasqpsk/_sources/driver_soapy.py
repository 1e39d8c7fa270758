"""Any SoapySDR device, through gr-soapy."""

import re
from typing import Any

from .._checks import one_of
from . import rtl_sdr
from .driver import Tuned
from .driver_block import BlockDriver, load
from .tuning import (
    CHOICES,
    RadioSettings,
    Ranges,
    choose_centre,
    choose_gain,
    choose_rate,
    clock_factor,
)

CORRECTION = "CORR"  # a tuning element that is in ppm, not in hertz


class SoapyDriver(BlockDriver):
    def __init__(self, arguments: str) -> None:
        soapy = load("gnuradio.soapy", "gnuradio")
        super().__init__(soapy.source(arguments, "fc32", 1, "", "", [""], [""]))
        self._is_rtl = re.search(r"driver\s*=\s*rtlsdr", arguments) is not None

    def configure(self, settings: RadioSettings) -> Tuned:
        block = self._block
        if settings.bias_tee:
            if "biastee" not in [info.key for info in block.get_setting_info()]:
                raise ValueError(
                    "this device has no 'biastee' setting; put its own in the arguments"
                )
            block.write_setting("biastee", "true")
        rates = _ranges(block.get_sample_rate_range(0))
        block.set_sample_rate(
            0,
            rtl_sdr.sample_rate(settings)
            if self._is_rtl
            else choose_rate(settings, rates, CHOICES),
        )
        rate = block.get_sample_rate(0)
        ppm = rtl_sdr.whole_ppm(settings) if self._is_rtl else round(settings.ppm)
        if not block.has_frequency_correction(0):
            ppm = 0
        if ppm:
            block.set_frequency_correction(0, ppm)
        factor = clock_factor(settings, ppm)
        # Tuning as a whole would write what is left of the frequency over the correction.
        elements = block.list_frequencies(0)
        element = elements[:1] if CORRECTION in elements else []
        centre = choose_centre(settings, rate, _ranges(block.get_frequency_range(0, *element)))
        block.set_frequency(0, *element, centre / factor)
        if settings.antenna is not None:
            block.set_antenna(0, one_of("--antenna", settings.antenna, block.list_antennas(0)))
        automatic = settings.gain is None and block.has_gain_mode(0)
        if block.has_gain_mode(0):
            block.set_gain_mode(0, automatic)
        if not automatic:
            stage = ("TUNER",) if self._is_rtl else ()
            limits = block.get_gain_range(0, *stage)
            block.set_gain(0, *stage, choose_gain(settings, limits.minimum(), limits.maximum()))
        return Tuned(rate * factor, block.get_frequency(0, *element) * factor)


def _ranges(found: Any) -> Ranges:
    return sorted((item.minimum(), item.maximum()) for item in found)
