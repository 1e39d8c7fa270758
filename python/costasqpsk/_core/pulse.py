"""The root-raised-cosine pulse."""

import math

import numpy as np
from numpy.typing import NDArray

from .checks import in_range


def half_span(rolloff: float) -> int:
    """Symbols on each side of the peak that keep the interference below -50 dB."""
    return max(5, math.ceil(2.5 / in_range("rolloff", rolloff, 0.05, 1)))


def root_raised_cosine(samples_per_symbol: float, rolloff: float) -> NDArray[np.float32]:
    """An odd number of taps that sum to 1."""
    from gnuradio.filter import firdes  # which rx would load for nothing

    count = 2 * round(half_span(rolloff) * samples_per_symbol) + 1
    # firdes has a removable singularity that it handles wrongly at a roll-off of exactly 1.
    taps = firdes.root_raised_cosine(1, samples_per_symbol, 1, min(rolloff, 0.9999), count)
    return np.array(taps, np.float32)
