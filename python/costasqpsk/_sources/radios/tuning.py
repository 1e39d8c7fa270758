"""What to ask of a radio."""

import re
from dataclasses import dataclass

from ..._core.units import format_quantity

Ranges = list[tuple[float, float]]

# These divide a USRP's usual clocks.
CHOICES = (1e6, 2e6, 4e6, 5e6, 10e6, 20e6, 25e6, 50e6, 100e6, 200e6)
TUNING_MARGIN = 25e3  # Hz left for Doppler and a poor crystal


@dataclass(frozen=True)
class RadioSettings:
    address: str
    frequency: float  # Hz, of the signal
    bandwidth: float | None = None  # Hz, of the signal
    sample_rate: float | None = None
    gain: float | None = None  # dB; None is automatic, or the middle of the range
    ppm: float = 0.0
    antenna: str | None = None
    bias_tee: bool = False
    channel: int | None = None  # of a sound card
    iq: bool = False  # a sound card's left and right are I and Q


def split_address(address: str) -> tuple[str, str] | None:
    """The kind of device and its driver's arguments; None if this names no device."""
    match = re.fullmatch(
        r"(rtlsdr|uhd|soapy|rtl_tcp|audio)(?::(?://)?(.*))?", address, re.IGNORECASE
    )
    return (match[1].lower(), match[2] or "") if match else None


def _holds(ranges: Ranges, value: float) -> bool:
    return not ranges or any(low <= value <= high for low, high in ranges)


def within(name: str, value: float, ranges: Ranges, unit: str) -> float:
    """Drivers ignore or bend a value outside their ranges, so it is refused here."""
    if not _holds(ranges, value):
        *first, last = (
            " to ".join(format_quantity(end, unit) for end in sorted({low, high}))
            for low, high in ranges
        )
        allowed = f"{', '.join(first)} or {last}" if first else last
        raise ValueError(
            f"{name} must be {allowed} on this device; got {format_quantity(value, unit)}"
        )
    return value


def roomy_rate(settings: RadioSettings) -> float:
    """The lowest at which the signal fits beside the DC spur."""
    if settings.bandwidth is None:
        return CHOICES[0]
    return 2.5 * settings.bandwidth + 4 * TUNING_MARGIN


def wide_enough(settings: RadioSettings, rate: float) -> float:
    if rate < (settings.bandwidth or 0):
        raise ValueError(f"the signal is wider than this device's {format_quantity(rate, 'S/s')}")
    return rate


def choose_rate(settings: RadioSettings, ranges: Ranges, choices: tuple[float, ...]) -> float:
    """The rate asked for, or else the lowest roomy one that is usual or that the device lists."""
    if settings.sample_rate is not None:
        return within("--sample-rate", settings.sample_rate, ranges, "S/s")
    usual = {rate for rate in choices if _holds(ranges, rate)}
    listed = {low for low, high in ranges if low == high}
    rates = sorted(usual | listed or {end for ends in ranges for end in ends})
    return wide_enough(settings, next((r for r in rates if r >= roomy_rate(settings)), rates[-1]))


def shift_beside(settings: RadioSettings, sample_rate: float) -> float:
    """A quarter of the band, where that keeps the DC spur out of the signal."""
    return sample_rate / 4 if (settings.bandwidth or 0) <= 0.4 * sample_rate else 0


def choose_centre(settings: RadioSettings, sample_rate: float, ranges: Ranges) -> float:
    """Below the signal, or above it where the device does not tune that low."""
    within("--frequency", settings.frequency, ranges, "Hz")
    shift = shift_beside(settings, sample_rate)
    below = settings.frequency - shift
    return below if _holds(ranges, below) else settings.frequency + shift


def choose_gain(settings: RadioSettings, low: float, high: float) -> float:
    if settings.gain is None:
        return (low + high) / 2
    return within("--gain", settings.gain, [(low, high)], "dB")


def clock_factor(settings: RadioSettings, corrected_ppm: int) -> float:
    """Drivers take whole ppm or none, so the rest goes into the tuning and the rate."""
    return (1e6 + settings.ppm) / (1e6 + corrected_ppm)
