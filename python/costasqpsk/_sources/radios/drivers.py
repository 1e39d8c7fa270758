"""From a radio's address to its driver."""

from collections.abc import Iterator
from contextlib import contextmanager

from .driver import Driver
from .driver_audio import AudioDriver
from .driver_rtl_tcp import RtlTcpDriver
from .driver_soapy import SoapyDriver
from .driver_uhd import UhdDriver
from .tuning import split_address

ADVICE = {
    "rtlsdr": "check that the dongle is plugged in and free, that soapysdr-module-rtlsdr is "
    "installed, and that 'SoapySDRUtil --find' lists it",
    "soapy": "check that the device is plugged in and free, that its soapysdr-module package is "
    "installed, and that 'SoapySDRUtil --find' lists it",
    "uhd": "check that the device is connected and free, and that 'uhd_find_devices' (package "
    "uhd-host) lists it",
    "rtl_tcp": "check the host's name, and that rtl_tcp runs there and has no other client",
    "audio": "check that the card is plugged in and free, and that 'arecord -L' (package "
    "alsa-utils) lists it",
}


class DriverFailed(ValueError):
    """Unlike a setting that we refuse, this may be explained by what the driver printed."""


def open_driver(address: str) -> Driver:
    if not address.isprintable():
        raise ValueError("the address holds characters that are not text")
    kind, arguments = split_address(address) or ("", "")
    if kind == "uhd":
        return UhdDriver(arguments)
    if kind == "audio":
        return AudioDriver(arguments)
    if kind == "rtl_tcp":
        return RtlTcpDriver(arguments)
    return SoapyDriver(f"driver=rtlsdr,{arguments}" if kind == "rtlsdr" else arguments)


@contextmanager
def advising(address: str) -> Iterator[None]:
    """Adds what to check to the errors of a driver."""
    kind, _ = split_address(address) or ("", "")
    try:
        yield
    except (RuntimeError, LookupError, OSError) as error:
        reason = " ".join(str(getattr(error, "strerror", None) or error).split())
        raise DriverFailed(f"cannot be opened ({reason}); {ADVICE[kind]}") from None
