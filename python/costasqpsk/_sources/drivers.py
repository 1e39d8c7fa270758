"""Setting up each of GNU Radio's radio drivers."""

import importlib
import re
import sys
from dataclasses import dataclass
from typing import Any

from .._checks import one_of
from .tuning import (
    CHOICES,
    RTL_CHOICES,
    RTL_LOSSLESS_RATE,
    RTL_RATES,
    RadioSettings,
    Ranges,
    choose_centre,
    choose_rate,
    split_address,
    within,
)

ADVICE = {
    "rtlsdr": "check that the dongle is plugged in and free, that soapysdr-module-rtlsdr is "
    "installed, and that 'SoapySDRUtil --find' lists it",
    "soapy": "check that the device is plugged in and free, that its soapysdr-module package is "
    "installed, and that 'SoapySDRUtil --find' lists it",
    "uhd": "check that the device is connected and free, and that 'uhd_find_devices' (package "
    "uhd-host) lists it",
    "rtl_tcp": "check the host's name, and that rtl_tcp runs there",
}


@dataclass(frozen=True)
class OpenRadio:
    block: Any
    sample_rate: float  # as read back, and corrected for ppm
    frequency: float


def open_driver(settings: RadioSettings) -> OpenRadio:
    kind, arguments = split_address(settings.address) or ("", "")
    try:
        if kind == "uhd":
            return _open_usrp(settings, arguments)
        if kind == "rtl_tcp":
            return _open_rtl_tcp(settings, arguments)
        return _open_soapy(
            settings, f"driver=rtlsdr,{arguments}" if kind == "rtlsdr" else arguments
        )
    except (RuntimeError, LookupError) as error:
        reason = " ".join(str(error).split())
        raise ValueError(f"cannot be opened ({reason}); {ADVICE[kind]}") from None


def _load(module: str, package: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ValueError(
            f"its driver {module} is missing; on Debian: apt install {package}"
        ) from None


def _rtl_rate(settings: RadioSettings) -> float:
    rate = choose_rate(settings, RTL_RATES, RTL_CHOICES)
    if rate > RTL_LOSSLESS_RATE:
        print("warning: an RTL-SDR loses samples above 2.4 MS/s", file=sys.stderr)
    return rate


def _clock_factor(settings: RadioSettings, corrected_ppm: int) -> float:
    """Drivers take whole ppm or none, so the rest goes into the tuning and the rate."""
    return 1 + (settings.ppm - corrected_ppm) * 1e-6


def _open_soapy(settings: RadioSettings, arguments: str) -> OpenRadio:
    soapy = _load("gnuradio.soapy", "gnuradio")
    # gr-soapy 3.10.5 takes the bias tee only as a device argument.
    block = soapy.source(
        arguments, "fc32", 1, "biastee=true" if settings.bias_tee else "", "", [""], [""]
    )
    if settings.bias_tee and "biastee" not in [info.key for info in block.get_setting_info()]:
        raise ValueError("this device has no 'biastee' setting; put its own in the arguments")

    def ranges(found: Any) -> Ranges:
        return sorted((item.minimum(), item.maximum()) for item in found)

    is_rtl = re.search(r"driver\s*=\s*rtlsdr", arguments) is not None
    rates = ranges(block.get_sample_rate_range(0))
    block.set_sample_rate(
        0, _rtl_rate(settings) if is_rtl else choose_rate(settings, rates, CHOICES)
    )
    rate = block.get_sample_rate(0)
    whole_ppm = round(settings.ppm) if block.has_frequency_correction(0) else 0
    if whole_ppm:
        block.set_frequency_correction(0, whole_ppm)
    factor = _clock_factor(settings, whole_ppm)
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
            0, *element, _gain(settings, *ranges([block.get_gain_range(0, *element)])[0])
        )
    return OpenRadio(block, rate * factor, block.get_frequency(0) * factor)


def _gain(settings: RadioSettings, low: float, high: float) -> float:
    if settings.gain is None:
        return (low + high) / 2
    return within("--gain", settings.gain, [(low, high)], "dB")


def _open_usrp(settings: RadioSettings, arguments: str) -> OpenRadio:
    uhd = _load("gnuradio.uhd", "gnuradio")
    if settings.bias_tee:
        raise ValueError("UHD offers no bias tee; leave out --bias-tee")
    block = uhd.usrp_source(arguments, uhd.stream_args(cpu_format="fc32", channels=[0]))
    rates, band, gains = block.get_samp_rates(), block.get_freq_range(0), block.get_gain_range(0)
    # Some USRPs change their master clock to suit, so a rate is not checked but read back.
    block.set_samp_rate(
        settings.sample_rate or choose_rate(settings, [(rates.start(), rates.stop())], CHOICES)
    )
    rate = block.get_samp_rate()
    factor = _clock_factor(settings, 0)
    block.set_center_freq(choose_centre(settings, rate, [(band.start(), band.stop())]) / factor, 0)
    if settings.antenna is not None:
        block.set_antenna(one_of("--antenna", settings.antenna, block.get_antennas(0)), 0)
    block.set_gain(_gain(settings, gains.start(), gains.stop()), 0)
    return OpenRadio(block, rate * factor, block.get_center_freq(0) * factor)


def _open_rtl_tcp(settings: RadioSettings, arguments: str) -> OpenRadio:
    server = re.fullmatch(r"([\w.-]+)(?::(\d{1,5}))?/?", arguments)
    if not server or not 0 < int(server[2] or 1234) < 65536:
        raise ValueError("the address must be rtl_tcp://HOST:PORT, with a name or an IPv4 address")
    if settings.antenna not in (None, "RX"):
        raise ValueError("an RTL-SDR has one antenna; leave out --antenna")
    rate = _rtl_rate(settings)
    osmosdr = _load("osmosdr", "gr-osmosdr")
    block = osmosdr.source(f"rtl_tcp={server[1]}:{server[2] or 1234},bias={settings.bias_tee:d}")
    block.set_sample_rate(rate)
    block.set_freq_corr(round(settings.ppm), 0)
    factor = _clock_factor(settings, round(settings.ppm))
    band, gains = block.get_freq_range(0), block.get_gain_range(0)
    block.set_center_freq(
        round(choose_centre(settings, rate, [(band.start(), band.stop())]) / factor), 0
    )
    block.set_gain_mode(settings.gain is None, 0)
    if settings.gain is not None:
        block.set_gain(_gain(settings, gains.start(), gains.stop()), 0)
    return OpenRadio(block, rate * factor, block.get_center_freq(0) * factor)
