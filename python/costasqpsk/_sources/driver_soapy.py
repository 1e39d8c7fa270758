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


class SoapyDriver(BlockDriver):
    def __init__(self, arguments: str) -> None:
        soapy = load("gnuradio.soapy", "gnuradio")
        super().__init__(soapy.source(arguments, "fc32", 1, "", "", [""], [""]))
        self._arguments = arguments

    def configure(self, settings: RadioSettings) -> Tuned:
        block, arguments = self._block, self._arguments
        if settings.bias_tee:
            if "biastee" not in [info.key for info in block.get_setting_info()]:
                raise ValueError(
                    "this device has no 'biastee' setting; put its own in the arguments"
                )
            block.write_setting("biastee", "true")

        def ranges(found: Any) -> Ranges:
            return sorted((item.minimum(), item.maximum()) for item in found)

        is_rtl = re.search(r"driver\s*=\s*rtlsdr", arguments) is not None
        rates = ranges(block.get_sample_rate_range(0))
        block.set_sample_rate(
            0, rtl_sdr.sample_rate(settings) if is_rtl else choose_rate(settings, rates, CHOICES)
        )
        rate = block.get_sample_rate(0)
        whole_ppm = round(settings.ppm) if block.has_frequency_correction(0) else 0
        if whole_ppm:
            block.set_frequency_correction(0, whole_ppm)
        factor = clock_factor(settings, whole_ppm)
        block.set_frequency(
            0, choose_centre(settings, rate, ranges(block.get_frequency_range(0))) / factor
        )
        if settings.antenna is not None:
            block.set_antenna(0, one_of("--antenna", settings.antenna, block.list_antennas(0)))

        automatic = settings.gain is None and block.has_gain_mode(0)
        if block.has_gain_mode(0):
            block.set_gain_mode(0, automatic)
        if not automatic:
            element = ("TUNER",) if is_rtl else ()
            block.set_gain(
                0, *element, choose_gain(settings, *ranges([block.get_gain_range(0, *element)])[0])
            )
        return Tuned(rate * factor, block.get_frequency(0) * factor)
