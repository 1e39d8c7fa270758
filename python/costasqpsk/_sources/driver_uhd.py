"""A USRP, through gr-uhd."""

from .._checks import one_of
from .driver import Tuned
from .driver_block import BlockDriver, load
from .tuning import CHOICES, RadioSettings, choose_centre, choose_gain, choose_rate, clock_factor


class UhdDriver(BlockDriver):
    def __init__(self, arguments: str) -> None:
        uhd = load("gnuradio.uhd", "gnuradio")
        super().__init__(
            uhd.usrp_source(arguments, uhd.stream_args(cpu_format="fc32", channels=[0]))
        )

    def configure(self, settings: RadioSettings) -> Tuned:
        if settings.bias_tee:
            raise ValueError("UHD offers no bias tee; leave out --bias-tee")
        block = self._block
        rates, band, gains = (
            block.get_samp_rates(),
            block.get_freq_range(0),
            block.get_gain_range(0),
        )
        # Some USRPs change their master clock to suit, so a rate is not checked but read back.
        block.set_samp_rate(
            settings.sample_rate or choose_rate(settings, [(rates.start(), rates.stop())], CHOICES)
        )
        rate = block.get_samp_rate()
        factor = clock_factor(settings, 0)
        centre = choose_centre(settings, rate, [(band.start(), band.stop())])
        block.set_center_freq(centre / factor, 0)
        if settings.antenna is not None:
            block.set_antenna(one_of("--antenna", settings.antenna, block.get_antennas(0)), 0)
        block.set_gain(choose_gain(settings, gains.start(), gains.stop()), 0)
        return Tuned(rate * factor, block.get_center_freq(0) * factor)
