"""A USRP, through gr-uhd."""

import math

from ..._core.checks import one_of
from .driver import Tuned
from .driver_block import BlockDriver, load
from .tuning import (
    CHOICES,
    RadioSettings,
    choose_centre,
    choose_gain,
    clock_factor,
    roomy_rate,
    wide_enough,
)

B200_HIGHEST_CLOCK = 61.44e6


class UhdDriver(BlockDriver):
    reports_overflows = True

    def __init__(self, arguments: str) -> None:
        uhd = load("gnuradio.uhd", "gnuradio")
        super().__init__(
            uhd.usrp_source(arguments, uhd.stream_args(cpu_format="fc32", channels=[0]))
        )

    def configure(self, settings: RadioSettings) -> Tuned:
        block = self._block
        band, gains = block.get_freq_range(0), block.get_gain_range(0)
        rate = self._set_rate(settings)
        factor = clock_factor(settings, 0)
        centre = choose_centre(settings, rate, [(band.start(), band.stop())])
        block.set_center_freq(centre / factor, 0)
        if settings.antenna is not None:
            block.set_antenna(one_of("--antenna", settings.antenna, block.get_antennas(0)), 0)
        block.set_gain(choose_gain(settings, gains.start(), gains.stop()), 0)
        return Tuned(rate * factor, block.get_center_freq(0) * factor)

    def _set_rate(self, settings: RadioSettings) -> float:
        """Asks, and reads back.

        The rates that UHD lists are those of the present master clock. A B200 starts at 16 MHz and
        raises it to suit the rate, while a USRP with a fixed clock goes as high as it can.
        """
        block = self._block
        if settings.sample_rate is not None:
            try:
                block.set_samp_rate(settings.sample_rate)
            except RuntimeError as error:
                raise ValueError(f"this device refuses --sample-rate ({error})") from None
            return block.get_samp_rate()
        listed, roomy = block.get_samp_rates(), roomy_rate(settings)
        usual = [rate for rate in CHOICES if max(roomy, listed.start()) <= rate <= listed.stop()]
        wanted = usual[0] if usual else math.ceil(roomy / 1e6) * 1e6
        try:
            block.set_samp_rate(wanted)
        except RuntimeError:
            if wanted <= B200_HIGHEST_CLOCK:
                raise
            block.set_samp_rate(B200_HIGHEST_CLOCK)
        return wide_enough(settings, block.get_samp_rate())
