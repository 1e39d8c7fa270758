"""Samples in which some bands hold only noise, as if their signals were off."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from .._core.modulation import Samples
from .activity import Stretch
from .band import padded_fft
from .verdicts import policy

CELLS = policy(24)  # to a signal's width, in which the spectrum around it is measured


class Residue:
    def __init__(self, samples: Samples, start: int, real: bool) -> None:
        self._samples, self._start, self._real = samples, start, real
        self._bins: Samples | None = None
        self._rng = np.random.default_rng(0)

    def without(self, stretches: Sequence[Stretch]) -> Samples:
        """And without those of earlier calls."""
        if not stretches or not len(self._samples):
            return self._samples
        if self._bins is None:
            self._bins = padded_fft(self._samples)
        for one in stretches:
            self._fill(self._bins, one._replace(centre=abs(one.centre)) if self._real else one)
        return np.asarray(fft.ifft(self._bins)[: len(self._samples)])

    def _fill(self, bins: Samples, stretch: Stretch) -> None:
        """From the lowest place on one slope to that on the other, which spares a neighbour."""
        middle = round(stretch.centre * len(bins))
        cell = max(1, round(stretch.width * len(bins) / CELLS))
        around = bins.take(middle + np.arange(-CELLS * cell, CELLS * cell), mode="wrap")
        levels = (np.abs(around) ** 2).reshape(-1, cell).mean(axis=1)
        slope = slice(int(CELLS * stretch.core / stretch.width / 2), CELLS // 2 + 2)
        below, above = (
            slope.start + int(side[slope].argmin())
            for side in (levels[CELLS - 1 :: -1], levels[CELLS:])
        )
        places = (middle + np.arange(-below * cell, above * cell)) % len(bins)
        noise = self._rng.standard_normal(2 * len(places), np.float32).view(np.complex64)
        noise = noise * np.sqrt(np.percentile(levels, 10) / 2)
        times = self._start + np.arange(len(places)) * (len(bins) / len(places))
        on = np.zeros(len(places), bool)
        for start, end in stretch.spans:
            on[slice(*np.searchsorted(times, [start, end]))] = True
        if not on.all():  # another signal may use the same band at another time
            noise = fft.fft(np.where(on, fft.ifft(noise), fft.ifft(bins[places])))
        bins[places] = noise
