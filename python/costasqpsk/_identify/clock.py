"""The spectral lines that give a symbol rate.

A plain signal's power has a line at the symbol rate. A staggered signal's has none, but its square
has one at that distance on each side of twice the carrier. Both come from the edges of the band.

The first is the estimator of L. Mazet and P. Loubaton, "Cyclic correlation based symbol rate
estimation", Asilomar Conference on Signals, Systems and Computers, 1999.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import ndimage

from .._core.modulation import Samples
from .band import Band, Floats, Shape, padded_fft, raised_cosine
from .verdicts import fitted, policy

RATE_RANGE = fitted(1.35)  # the factor to each side of a shape's rate, that is searched
STATED_RANGE = policy(1.0105)  # the same, of a rate that the user gave
GREATEST_ESN0 = fitted(8)  # for the weights, which would else pass only what lies beyond the band
WIDER_ROLLOFF = fitted(0.15)  # of the weights, than the shape's
OVERSAMPLING = policy(5)  # samples to a symbol, at which no line of the square folds onto another
# Symbols. A carrier that drifts shows in a short stretch, and a weak one in a long one.
LENGTHS = policy((512, 2048, 8192, 32768))
FLOOR_BINS = policy(48)  # to each side of a line, that give its floor, at the least
FLOOR_PARTS = policy(8)  # of a range, so that the floor follows its slope
STRONGEST_IN_FLOOR = fitted(12)  # times the mean, that one bin counts for
LEEWAY = fitted(0.15)  # symbol rates: twice the error of the centre
LINE_BINS = policy(16)  # to each side of a line, that its sidelobes cover
CLEAR_LINE = policy(30)  # the log likelihood above which a line is surely no noise
# A line of this log likelihood, in so many symbols, gives its rate so well that the search ends.
AMPLE_LINE, PRECISE_LENGTH = policy((3 * CLEAR_LINE, LENGTHS[-2]))


@dataclass(frozen=True)
class ClockLine:
    rate: float
    staggered: bool
    centre: float  # of the signal, in the band
    evidence: float = 0  # log likelihood, beyond what the best place searched gives by chance
    coherence: float = 0  # if the line was found by that
    rolloff: float | None = None


def find_clock_lines(band: Band, shape: Shape, stated: bool) -> list[ClockLine]:
    """The best plain line and the best staggered ones, the clearest first."""
    frequencies, bins, _ = band.spectrum(shape.rate / 16)
    spectrum = min(shape.esn0, GREATEST_ESN0) * raised_cosine(
        (frequencies - shape.centre) / shape.rate, min(1, shape.rolloff + WIDER_ROLLOFF)
    )
    weighted = bins * (np.sqrt(spectrum) / (1 + spectrum)).astype(np.float32)
    filtered = band.resampled(weighted, shape.centre, OVERSAMPLING * shape.rate)

    span = STATED_RANGE if stated else RATE_RANGE
    rates = (shape.rate / span / filtered.rate, shape.rate * span / filtered.rate)
    plain, staggered = [], []
    for length in LENGTHS:
        part = filtered.around((band.start + band.end) / 2, length / shape.rate).samples
        plain.append(strongest_line(spectrum_of(np.abs(part) ** 2), *rates))
        staggered.append(_staggered_lines(part, *rates))
        clear = max(plain[-1][1], staggered[-1][0][1]) > AMPLE_LINE
        if length > band.duration * shape.rate or (clear and length >= PRECISE_LENGTH):
            break
    rate, evidence = max(plain, key=lambda line: line[1])
    lines = [ClockLine(rate * filtered.rate, False, shape.centre, evidence)]
    for rate, evidence, carrier in max(staggered, key=lambda pairs: pairs[0][1]):
        centre = shape.centre + (carrier * filtered.rate if evidence > CLEAR_LINE else 0)
        lines.append(ClockLine(rate * filtered.rate, True, centre, evidence))
    return sorted(lines, key=lambda line: -line.evidence)


def spectrum_of(values: Floats) -> Samples:
    """Without their mean, and padded so that no line falls between two bins."""
    return padded_fft(values - values.mean(), 2)


def strongest_line(bins: Samples, low: float, high: float) -> tuple[float, float]:
    """The frequency of the highest line between these, and its evidence."""
    first, last = int(np.floor(low * len(bins))), int(np.ceil(high * len(bins)))
    margin = max(1, FLOOR_BINS - (last - first) // 2)
    power = np.abs(bins.take(np.arange(first - margin, last + margin + 1), mode="wrap")) ** 2
    # The floor is a mean and not a median, since a signal that repeats has nothing but lines.
    limited = np.minimum(power, STRONGEST_IN_FLOOR * power.mean())
    floor = ndimage.uniform_filter1d(limited, max(2 * FLOOR_BINS, len(power) // FLOOR_PARTS))
    scores = power / (floor + 1e-30)
    peak = margin + int(scores[margin:-margin].argmax())
    before, middle, after = np.sqrt(power[peak - 1 : peak + 2])
    between = np.clip(0.5 * (after - before) / (2 * middle - before - after + 1e-30), -0.5, 0.5)
    evidence = scores[peak] - np.log(1 + (last - first) / 2)
    return float(first - margin + peak + between) / len(bins), float(evidence)


def _staggered_lines(samples: Samples, low: float, high: float) -> list[tuple[float, float, float]]:
    """The rate, the evidence and the carrier of each pair of lines, the clearest pair first.

    A staggered neighbour's line may be the strongest on its side, so a clear second line counts.
    """
    bins = spectrum_of(samples**2)
    leeway = LEEWAY * high
    sides = []
    for ends in ((low - leeway, high + leeway), (-high - leeway, leeway - low)):
        first = strongest_line(bins, *ends)
        bins.put(round(first[0] * len(bins)) + np.arange(-LINE_BINS, LINE_BINS), 0, mode="wrap")
        second = strongest_line(bins, *ends)
        sides.append([first, second] if second[1] > CLEAR_LINE else [first])
    pairs = []
    for (upper, of_upper), (lower, of_lower) in product(*sides):
        rate = (upper - lower) / 2
        evidence = min(of_upper, of_lower) if low <= rate <= high else 0
        pairs.append((rate, evidence, (upper + lower) / 4))
    return sorted(pairs, key=lambda pair: -pair[1])
