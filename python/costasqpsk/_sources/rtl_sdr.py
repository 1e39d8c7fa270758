"""What an RTL-SDR takes, whether SoapySDR or rtl_tcp drives it."""

import sys

from .tuning import RadioSettings, Ranges, choose_rate

RATES: Ranges = [(225_001, 300_000), (900_001, 3_200_000)]
LOSSLESS_RATE = 2.4e6
CHOICES = (1.024e6, 1.44e6, 2.048e6, 2.4e6)  # from 1.024 MS/s up it filters well


def sample_rate(settings: RadioSettings) -> float:
    rate = choose_rate(settings, RATES, CHOICES)
    if rate > LOSSLESS_RATE:
        print("warning: an RTL-SDR loses samples above 2.4 MS/s", file=sys.stderr)
    return rate
