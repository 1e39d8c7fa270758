"""A narrow band cut out of the input, and the raised cosine that fits its spectrum.

The band is cut in the frequency domain, which filters and decimates in one step. Its spectrum is
fitted by a grid search, with a cost in which a tone, a notch or a neighbour counts for little.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from .._core.modulation import Samples
from .verdicts import fitted, policy

Floats = NDArray[Any]

USUAL_ROLLOFF = policy(0.35)
USUAL_PREFERRED = policy(1.5)  # log likelihood by which another roll-off must beat it
DEEPEST = fitted(2e-3)  # of a candidate's height: no real pulse follows the formula further down
# In power, over the cells around: a cell that holds a tone, and the bins of that tone.
TONE_CELL, TONE_BIN = fitted((2.5, 6))
IMPULSE = fitted(12)  # times the median power, above which a sample is blanked
IMPULSE_SPAN = policy(256)  # over the band's reach, which makes it some 128 symbols
# The shapes that are tried. The first two are in widths of the candidate.
SHAPE_RATES = policy(np.geomspace(0.45, 1.5, 24))
SHAPE_CENTRES = policy(np.linspace(-0.36, 0.36, 19))
SHAPE_ROLLOFFS = policy([0.2, 0.5, 0.9])
# In the log of the power: how far a real spectrum strays from the formula, besides its noise.
ROUGH_ERROR, FINE_ERROR = fitted((0.1, 0.03))
OUTLIER = fitted(6)  # squared deviations, beyond which a neighbour or a notch counts for little


def padded_fft(values: Floats, padding: int = 1) -> Samples:
    """The transform at the next fast size from `padding` times their number."""
    return np.asarray(fft.fft(values, fft.next_fast_len(padding * len(values))))


@dataclass(frozen=True)
class Excerpt:
    """A stretch of the input. Most bands are cut from all of it, so its transform is kept."""

    samples: Samples
    real: bool

    @cached_property
    def _whole(self) -> Samples:
        return padded_fft(self.samples)

    def bins(self, start: int, end: int) -> Samples:
        if end - start == len(self.samples):
            return self._whole
        return padded_fft(self.samples[start:end])


@dataclass(frozen=True)
class Band:
    """Decimated samples. Frequencies in it count from `centre`, but in the input's units."""

    excerpt: Excerpt
    samples: Samples
    centre: float
    rate: float  # of its samples
    start: float
    limits: tuple[float, float]  # the frequencies beyond which it holds nothing
    power: float  # in the input, of what has a power of 1 in the band
    suppress_tones: bool = True

    @classmethod
    def cut(cls, excerpt: Excerpt, centre: float, reach: float, start: float, end: float) -> "Band":
        """What lies within `reach` of `centre`."""
        start, end = max(0, int(start)), min(len(excerpt.samples), int(end))
        bins = excerpt.bins(start, end)
        size = len(bins)
        kept = min(size, fft.next_fast_len(int(2 * reach * size)))
        middle = round(centre * size)
        places = middle + np.rint(fft.fftfreq(kept) * kept).astype(int)
        chosen = bins.take(places, mode="wrap")
        limits = (-kept / size / 2, kept / size / 2)
        if excerpt.real:
            chosen[(places <= 0) | (2 * places >= size)] = 0
            limits = (max(limits[0], -centre), min(limits[1], 0.5 - centre))
        narrow = fft.ifft(chosen)[: (end - start) * kept // size]
        _blank_impulses(narrow, max(1, round(IMPULSE_SPAN * kept / size / reach)))
        level = np.sqrt(np.mean(np.abs(narrow) ** 2, dtype=float)) + 1e-30
        power = (level * kept / size) ** 2
        return cls(
            excerpt, narrow / np.float32(level), middle / size, kept / size, start, limits, power
        )

    @property
    def duration(self) -> float:
        return len(self.samples) / self.rate

    @property
    def end(self) -> float:
        return self.start + self.duration

    def between(self, start: float, end: float) -> "Band":
        first, last = (max(0, round((time - self.start) * self.rate)) for time in (start, end))
        return replace(self, samples=self.samples[first:last], start=self.start + first / self.rate)

    def around(self, centre: float, duration: float) -> "Band":
        """A stretch about this time, moved inwards if it would reach beyond an end."""
        centre = max(self.start + duration / 2, min(centre, self.end - duration / 2))
        return self.between(centre - duration / 2, centre + duration / 2)

    @cached_property
    def transform(self) -> tuple[Floats, Samples, Floats]:
        """Frequencies in rising order, their bins, and the power of those."""
        bins = fft.fftshift(padded_fft(self.samples))
        return fft.fftshift(fft.fftfreq(len(bins), 1 / self.rate)), bins, np.abs(bins) ** 2 + 1e-20

    def spectrum(self, cell: float) -> tuple[Floats, Samples, float]:
        """Frequencies, bins with any tones suppressed, and the share of the power that is left."""
        frequencies, bins, power = self.transform
        if not self.suppress_tones:
            return frequencies, bins, 1
        count = _bins_in_cell(frequencies, cell)
        means = np.add.reduceat(power, np.arange(0, len(power), count)) / count
        usual = _running_median(means, 7)
        greatest = np.where(means > TONE_CELL * usual, TONE_BIN * usual, np.inf)
        greatest = np.minimum.reduce([np.roll(greatest, step) for step in (-1, 0, 1)])
        allowed = np.minimum(power, np.repeat(greatest.astype(np.float32), count)[: len(power)])
        held = bins * np.sqrt(allowed / power).astype(np.float32)
        return frequencies, held, float(allowed.sum() / power.sum())

    def least_repetitive(self, span: float) -> float:
        """The middle of the stretch of this length that has the most power outside lines."""
        count = max(1, min(len(self.samples), round(span * self.rate)))
        parts = self.samples[: len(self.samples) // count * count].reshape(-1, count)
        spread = np.abs(fft.fft(parts * np.hanning(count).astype(np.float32))).sum(axis=1)
        return self.start + (int(spread.argmax()) + 0.5) * count / self.rate

    @property
    def power_over_noise(self) -> float:
        """In the input's units. The noise is taken from the median bin."""
        power = self.transform[2]
        return float(self.power * (power.mean() - np.median(power) / np.log(2)) / len(self.samples))

    def resampled(self, bins: Samples, centre: float, rate: float) -> "Band":
        """From its bins after a filter, with `centre` moved to 0, at this rate or a little more."""
        places = np.flatnonzero(bins)
        moved = np.zeros(fft.next_fast_len(int(rate / self.rate * len(bins)) + 1), np.complex64)
        moved[(places - np.searchsorted(self.transform[0], centre)) % len(moved)] = bins[places]
        rate = self.rate * len(moved) / len(bins)
        samples = fft.ifft(moved, norm="forward")[: round(self.duration * rate)] / len(bins)
        return replace(self, samples=samples, centre=self.centre + centre, rate=rate)

    def envelope(self, centre: float, width: float) -> Floats:
        """The power of each sample within this width, in the input's units."""
        frequencies, bins, _ = self.transform
        inside = bins * (np.abs(frequencies - centre) < width / 2)
        return self.power * np.abs(fft.ifft(inside)[: len(self.samples)]).astype(float) ** 2

    def without_tones(self, cell: float) -> "Band":
        bins = self.spectrum(cell)[1]
        return replace(self, samples=fft.ifft(fft.ifftshift(bins))[: len(self.samples)])

    def levels(self, centre: float, reach: float, cell: float) -> tuple[Floats, Floats, float]:
        """Frequencies from `centre`, the power at each, and the deviation of its log."""
        frequencies, bins, _ = self.spectrum(cell)
        count = _bins_in_cell(frequencies, cell)
        centres, means = (
            values[: len(bins) // count * count].reshape(-1, count).mean(axis=1)
            for values in (frequencies, np.abs(bins) ** 2)
        )
        levels = _running_median(means, 3)  # so that a tone does not count
        kept = (np.abs(centres - centre) < reach) & (self.limits[0] < centres)
        kept &= centres < self.limits[1]
        levels = levels[kept] / (np.percentile(levels[kept], 85) + 1e-30)
        return centres[kept] - centre, levels + DEEPEST, count**-0.5


def _blank_impulses(samples: Samples, span: int) -> None:
    """Zeroes samples far above the loudest of the spans nearby, which spares a burst's start."""
    power = np.abs(samples) ** 2
    if len(power) >= 3 * span:
        usual = np.median(power[: len(power) // span * span].reshape(-1, span)[:, ::4], axis=1)
        around = np.pad(usual, (1, 2), "edge")
        greatest = IMPULSE * np.maximum.reduce([around[:-2], around[1:-1], around[2:]])
        samples[power > np.repeat(greatest, span)[: len(power)]] = 0


def _bins_in_cell(frequencies: Floats, cell: float) -> int:
    return int(min(max(1, round(cell / (frequencies[1] - frequencies[0]))), len(frequencies) // 4))


def _running_median(values: Floats, length: int) -> Floats:
    wrapped = np.pad(values, length // 2, "wrap")
    return np.asarray(np.median(sliding_window_view(wrapped, length), axis=1))


@dataclass(frozen=True)
class Shape:
    centre: float  # in the band
    rate: float
    rolloff: float
    esn0: float


def raised_cosine(frequencies: Floats, rolloff: Floats | float) -> Floats:
    """Frequencies in symbol rates. Beyond the band it is exactly 0."""
    from_edge = np.clip((0.5 - np.abs(frequencies)) / rolloff + 0.5, 0, 1)
    # NumPy has vector code for sines and logarithms only in single precision, on most processors.
    return np.asarray(np.sin(np.pi / 2 * from_edge, dtype=np.float32) ** 2, float)


def fit_shape(band: Band, width: float, rate: float | None) -> Shape:
    """The best fit to a candidate of this width in the band's middle. Its rate errs by a tenth."""
    frequencies, levels, deviation = band.levels(0, 1.25 * width, width / 16)
    rates = width * SHAPE_RATES if rate is None else np.array([rate])
    grids = np.meshgrid(width * SHAPE_CENTRES, rates, SHAPE_ROLLOFFS)
    centres, rates, rolloffs = (grid.reshape(-1, 1) for grid in grids)
    shapes = raised_cosine((frequencies - centres) / rates, rolloffs)
    costs, esn0 = _misfits(levels, shapes, np.hypot(deviation, ROUGH_ERROR))
    best = int(costs.argmin())
    return Shape(centres[best, 0], rates[best, 0], rolloffs[best, 0], esn0[best])


def fit_rolloff(band: Band, carrier: float, rate: float) -> float:
    """In steps of 0.05, and the usual one unless the spectrum speaks against it."""
    frequencies, levels, deviation = band.levels(carrier, 1.15 * rate, rate / 32)
    grids = np.meshgrid(np.arange(1, 21) / 20, np.linspace(-2, 2, 41))
    rolloffs, tilts = (grid.reshape(-1, 1) for grid in grids)
    frequencies = frequencies / rate
    flattened = levels * np.exp(-tilts * frequencies)
    costs, _ = _misfits(
        flattened, raised_cosine(frequencies, rolloffs), np.hypot(deviation, FINE_ERROR)
    )
    doubt = USUAL_PREFERRED * np.isclose(rolloffs[:, 0], USUAL_ROLLOFF)
    return float(rolloffs[(costs - doubt).argmin(), 0])


def _misfits(levels: Floats, shapes: Floats, deviation: float) -> tuple[Floats, Floats]:
    """For each row of shapes on a flat floor: about the log likelihood lost, and its Es/N0."""
    weights = levels**-2.0 + 0 * shapes
    for _ in range(2):
        weighted = weights * shapes
        total, along, energy, mean, product = (
            terms.sum(axis=1)
            for terms in (weights, weighted, weighted * shapes, weights * levels, weighted * levels)
        )
        height = (total * product - along * mean) / (total * energy - along**2 + 1e-30)
        height = np.maximum(height, 0)
        floor = np.maximum((mean - height * along) / total, DEEPEST / 4)
        model = floor[:, None] + height[:, None] * shapes
        excess = 1 + (np.log(levels / model, dtype=np.float32) / deviation) ** 2 / OUTLIER
        weights = 1 / (model**2 * excess)
    return OUTLIER / 2 * np.log(excess).sum(axis=1, dtype=float), height / floor
