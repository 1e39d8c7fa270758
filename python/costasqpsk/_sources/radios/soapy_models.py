"""Rates and gains for the SoapySDR devices whose drivers choose them badly."""

import logging
import math
from typing import Any

from . import rtl_sdr
from .tuning import (
    CHOICES,
    TUNING_MARGIN,
    RadioSettings,
    Ranges,
    choose_centre,
    choose_gain,
    choose_rate,
    within,
)

log = logging.getLogger(__name__)


def ranges(found: Any) -> Ranges:
    return sorted((item.minimum(), item.maximum()) for item in found)


class Model:
    """Any device, going by what its driver lists."""

    reports_overflows = False  # SoapySDR cannot tell, and some drivers, as Pluto's, never do

    def __init__(self, block: Any, arguments: dict[str, str]) -> None:
        self._block = block
        self._arguments = arguments

    def sample_rate(self, settings: RadioSettings) -> float:
        return choose_rate(settings, ranges(self._block.get_sample_rate_range(0)), CHOICES)

    def whole_ppm(self, settings: RadioSettings) -> int:
        return round(settings.ppm) if self._block.has_frequency_correction(0) else 0

    def centre(self, settings: RadioSettings, rate: float, bands: Ranges) -> float:
        return choose_centre(settings, rate, bands)

    def set_filter(self, settings: RadioSettings, rate: float, centre: float) -> None:
        """Left to the driver."""

    def set_gain(self, settings: RadioSettings, automatic: bool) -> None:
        if not automatic:
            limits = self._block.get_gain_range(0)
            self._block.set_gain(0, choose_gain(settings, limits.minimum(), limits.maximum()))

    def started(self) -> None:
        """For the settings that hold only while the device streams."""


class RtlSdr(Model):
    reports_overflows = True

    def sample_rate(self, settings: RadioSettings) -> float:
        return rtl_sdr.sample_rate(settings)

    def whole_ppm(self, settings: RadioSettings) -> int:
        return rtl_sdr.whole_ppm(settings)

    def centre(self, settings: RadioSettings, rate: float, bands: Ranges) -> float:
        """SoapyRTLSDR lists the tuner's band even while the tuner is bypassed."""
        # gr-soapy's read_setting() gives a setting's default, whatever was written.
        direct = rtl_sdr.direct_input(self._arguments.get("direct_samp", "0"))
        return rtl_sdr.centre(settings, rate, bands, direct)

    def set_gain(self, settings: RadioSettings, automatic: bool) -> None:
        if settings.gain is None:
            return
        [limits] = ranges([self._block.get_gain_range(0, "TUNER")])
        gain = within("--gain", settings.gain, [limits], "dB")
        for name, tuner in rtl_sdr.TUNERS.items():
            if (min(tuner.gains), max(tuner.gains)) == limits:
                # SoapyRTLSDR drops the tenths, and an E4000 ignores what is not one of its steps.
                steps = [step for step in tuner.gains if name != "E4000" or step % 1 == 0]
                gain = rtl_sdr.nearest_gain(settings.gain, steps)
        self._block.set_gain(0, "TUNER", gain)


class HackRf(Model):
    """As HackRF's documentation advises."""

    reports_overflows = True
    LOWEST_RATE = 8e6  # below it the converter is unspecified, and the filter lets aliases in
    DEFAULT_GAIN = 32  # dB
    LNA, VGA, AMP = 40, 62, 14  # dB at most; the amplifier is on or off

    def sample_rate(self, settings: RadioSettings) -> float:
        rates = ranges(self._block.get_sample_rate_range(0))
        if settings.sample_rate is None:
            rates = [(low, high) for low, high in rates if high >= self.LOWEST_RATE]
        rate = choose_rate(settings, rates, (self.LOWEST_RATE, 10e6, 20e6))
        if rate < self.LOWEST_RATE:
            log.warning("below 8 MS/s a HackRF lets neighbouring signals alias into the band")
        return rate

    def set_filter(self, settings: RadioSettings, rate: float, centre: float) -> None:
        """Three quarters of the rate as in libhackrf, unless that would cut the signal."""
        reach = abs(settings.frequency - centre) + (settings.bandwidth or 0) / 2 + TUNING_MARGIN
        widths = [width for _, width in ranges(self._block.get_bandwidth_range(0))]
        usual = max((width for width in widths if width <= 0.75 * rate), default=0)
        wanted = max(usual, 2 * reach)
        self._block.set_bandwidth(0, next((w for w in widths if w >= wanted), widths[-1]))

    def set_gain(self, settings: RadioSettings, automatic: bool) -> None:
        """SoapyHackRF's own split turns the amplifier on from 52 dB."""
        gain = self.DEFAULT_GAIN if settings.gain is None else settings.gain
        within("--gain", gain, [(0, self.LNA + self.VGA + self.AMP)], "dB")
        amplifier = self.AMP if gain > self.LNA + self.VGA else 0
        lna = min(self.LNA, 8 * round((gain - amplifier) / 16))
        vga = 2 * math.floor((gain - amplifier - lna) / 2 + 0.5)
        self._block.set_gain(0, 0)  # the one way to have the amplifier off before the start
        for stage, value in (("AMP", amplifier), ("LNA", lna), ("VGA", vga)):
            self._block.set_gain(0, stage, value)

    def started(self) -> None:
        """SoapyHackRF 0.3.3 passes AMP on to the device only now."""
        self._block.set_gain(0, "AMP", self._block.get_gain(0, "AMP"))


class Airspy(Model):
    reports_overflows = True
    DEFAULT_VGA = 8  # the middle of its steps

    def set_gain(self, settings: RadioSettings, automatic: bool) -> None:
        super().set_gain(settings, automatic)
        if automatic:  # which covers only the LNA and the mixer
            self._block.set_gain(0, "VGA", self.DEFAULT_VGA)


def model_of(block: Any, arguments: dict[str, str]) -> Model:
    """By a setting and a gain stage that go together: the arguments need not name the driver."""
    names = {info.key for info in block.get_setting_info()} | set(block.list_gains(0))
    for model, marks in (
        (RtlSdr, {"direct_samp", "TUNER"}),
        (HackRf, {"bias_tx", "AMP"}),
        (Airspy, {"bitpack", "MIX"}),
    ):
        if marks <= names:
            return model(block, arguments)
    return Model(block, arguments)
