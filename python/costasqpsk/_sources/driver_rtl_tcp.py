"""An RTL-SDR behind rtl_tcp, through gr-osmosdr."""

import re

from . import rtl_sdr
from .driver import Tuned
from .driver_block import BlockDriver, load
from .tuning import RadioSettings, choose_centre, choose_gain, clock_factor


class RtlTcpDriver(BlockDriver):
    def __init__(self, arguments: str) -> None:
        super().__init__(None)
        self._arguments = arguments

    def configure(self, settings: RadioSettings) -> Tuned:
        arguments = self._arguments
        server = re.fullmatch(r"([\w.-]+)(?::(\d{1,5}))?/?", arguments)
        if not server or not 0 < int(server[2] or 1234) < 65536:
            raise ValueError(
                "the address must be rtl_tcp://HOST:PORT, with a name or an IPv4 address"
            )
        if settings.antenna not in (None, "RX"):
            raise ValueError("an RTL-SDR has one antenna; leave out --antenna")
        rate = rtl_sdr.sample_rate(settings)
        osmosdr = load("osmosdr", "gr-osmosdr")
        block = self._block = osmosdr.source(
            f"rtl_tcp={server[1]}:{server[2] or 1234},bias={settings.bias_tee:d}"
        )
        block.set_sample_rate(rate)
        block.set_freq_corr(round(settings.ppm), 0)
        factor = clock_factor(settings, round(settings.ppm))
        band, gains = block.get_freq_range(0), block.get_gain_range(0)
        block.set_center_freq(
            round(choose_centre(settings, rate, [(band.start(), band.stop())]) / factor), 0
        )
        block.set_gain_mode(settings.gain is None, 0)
        if settings.gain is not None:
            block.set_gain(choose_gain(settings, gains.start(), gains.stop()), 0)
        return Tuned(rate * factor, block.get_center_freq(0) * factor)
