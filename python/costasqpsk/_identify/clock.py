"""The spectral lines that give a symbol rate.

A plain signal's power has one at the symbol rate. A staggered signal's has none, but its square has
one at that distance on each side of twice the carrier. Both come from the edges of the band.

The first is the estimator of L. Mazet and P. Loubaton, "Cyclic correlation based symbol rate
estimation", Asilomar Conference on Signals, Systems and Computers, 1999.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import fft

from .. import _native
from .._core.modulation import Samples
from .band import Band, Floats, Shape, raised_cosine
from .verdicts import Refusal, fitted, policy

RATE_RANGE = fitted(1.35)  # to each side of the shape's
STATED_RANGE = policy(1.0105)
GREATEST_ESN0 = fitted(8)  # for the weights, which would else pass only what lies beyond the band
WIDER_ROLLOFF = fitted(0.15)  # of the weights, than the shape's
# Symbols. A carrier that drifts shows in a short stretch, and a weak one in a long one.
LENGTHS = policy((512, 2048, 8192, 32768))
SPIKE = fitted(2.5)  # times the RMS, at which samples are limited
FLOOR_BINS, FLOOR_PARTS = policy((48, 8))  # at least in each part of a range, and at most
STRONGEST_IN_FLOOR = fitted(12)  # times the mean, that one bin counts for
LEEWAY = fitted(0.15)  # symbol rates: twice the error of the centre

# For the speed of the turning, in symbol rates: the band that is kept, and the rates searched.
KEPT_WIDTH, KEPT_ROLLOFF = fitted((1.7, 0.3))
KEPT_REACH = policy(1.1)  # beyond which that is nothing
FOREIGN_RATES = policy(np.linspace(0.2, 1.97, 10))  # the edges of the parts
NOT_FOREIGN, OWN_LINE = policy((0.005, (0.998, 1.002)))  # times the rate of the points
OWN_LOBE = policy(2.5)  # over the duration: the main lobe and the first to each side
# The evidence of a line at another rate than the one locked to.
FOREIGN_LINE = fitted(10)
SPUR_SHARE = fitted(0.007)  # more for each symbol, from a transmitter whose I and Q differ
FAR_SPUR_SHARE = fitted(SPUR_SHARE / 20)  # if it lies further than this share from that rate:
NEAR_OWN = fitted(0.02)
PATTERN_SHARE = fitted(0.012)  # or if the data is not random, or the line lies below this share:
OF_FLAGS = policy(0.45)
OWN_OVER_FOREIGN = fitted(3)  # at most
# Data that repeats has lines everywhere. The line of this rank must be so many times fainter.
COMB_RANK, OVER_COMB = fitted((4, 4))


@dataclass(frozen=True)
class ClockLine:
    rate: float
    staggered: bool
    evidence: float  # log likelihood, beyond what the best of the places searched gives by chance
    centre: float  # of the signal, in the band
    rolloff: float | None = None
    coherence: float = math.inf  # if that was measured


def find_clock_lines(band: Band, shape: Shape, stated: bool) -> list[ClockLine]:
    """The best plain one and the best staggered one, the clearer first."""
    frequencies, bins, _ = band.spectrum(shape.rate / 16)
    spectrum = min(shape.esn0, GREATEST_ESN0) * raised_cosine(
        (frequencies - shape.centre) / shape.rate, min(1, shape.rolloff + WIDER_ROLLOFF)
    )
    weighted = bins * (np.sqrt(spectrum) / (1 + spectrum)).astype(np.float32)
    # At five samples a symbol, no line of the square folds onto another.
    size = fft.next_fast_len(int(5 * shape.rate / band.rate * len(bins)) + 1)
    spread = np.zeros(size, np.complex64)
    places = np.flatnonzero(spectrum > 0)
    spread[(places - np.searchsorted(frequencies, shape.centre)) % size] = weighted[places]
    sample_rate = band.rate * size / len(bins)
    filtered = _without_spikes(fft.ifft(spread)[: round(band.duration * sample_rate)])

    span = STATED_RANGE if stated else RATE_RANGE
    rates = (shape.rate / span / sample_rate, shape.rate * span / sample_rate)
    lines: dict[bool, ClockLine] = {}
    for length in LENGTHS:
        count = min(len(filtered), round(length * sample_rate / shape.rate))
        part = filtered[(len(filtered) - count) // 2 :][:count]
        for staggered, find in ((False, _plain_line), (True, _staggered_lines)):
            rate, evidence = find(part, *rates)
            if staggered not in lines or evidence > lines[staggered].evidence:
                lines[staggered] = ClockLine(rate * sample_rate, staggered, evidence, shape.centre)
        if count == len(filtered):
            break
    return sorted(lines.values(), key=lambda line: -line.evidence)


def foreign_clock(
    band: Band, carrier: float, rate: float, kind: _native.Modulation, random: bool
) -> tuple[float, Refusal] | None:
    """The rate of FSK that passes for PSK at another.

    Many a steady turning fits the points of PSK. But the speed of the turning dips at each change
    of the data, and so has a line at the true rate.
    """
    bins = fft.fft(band.samples, fft.next_fast_len(len(band.samples)))
    apart = (fft.fftfreq(len(bins), 1 / band.rate) - carrier) / rate
    places = np.flatnonzero(np.abs(apart) < KEPT_REACH)
    size = fft.next_fast_len(int(6 * rate / band.rate * len(bins)))
    spread = np.zeros(size, np.complex64)
    weights = raised_cosine(apart[places] / KEPT_WIDTH, KEPT_ROLLOFF)
    spread[np.rint(apart[places] * rate / band.rate * len(bins)).astype(int)] = (
        bins[places] * weights
    )
    sample_rate = band.rate * size / len(bins)
    samples = _without_spikes(fft.ifft(spread)[: round(band.duration * sample_rate)])
    own = rate * kind.samples_per_symbol / sample_rate
    # A short burst's own line is wide.
    spared = max(NOT_FOREIGN * own, OWN_LOBE / len(samples))
    edges = [edge for edge in FOREIGN_RATES * rate / sample_rate if abs(edge - own) > spared]
    edges = sorted([*edges, own - spared, own + spared])
    parts = [(low, high) for low, high in pairwise(edges) if not low < own < high]
    for lag in (2, 4):  # the longer shows a slow turning through more noise
        speeds = (samples[lag:] * samples[:-lag].conj()).imag ** 2
        lines = fft.fft(speeds - speeds.mean(), _padded(speeds))
        peaks = sorted((_peak(lines, *part) for part in parts), key=lambda line: -line[1])
        found, evidence = peaks[0]
        if peaks[COMB_RANK][1] > evidence / OVER_COMB:
            continue
        share = SPUR_SHARE if abs(found * sample_rate / rate - 1) < NEAR_OWN else FAR_SPUR_SHARE
        share = share if random and found * sample_rate / rate > OF_FLAGS else PATTERN_SHARE
        # Manchester chips come in pairs, which have a clock of their own.
        if len(kind.points) == 2 and abs(found * sample_rate / rate % 1 - 0.5) < NEAR_OWN:
            continue
        at_own = _peak(lines, OWN_LINE[0] * own, OWN_LINE[1] * own)[1]
        most = max(FOREIGN_LINE + share * band.duration * rate, at_own / OWN_OVER_FOREIGN)
        if evidence > most:
            return found * sample_rate, Refusal("foreign_clock", evidence, most)
    return None


def _without_spikes(samples: Samples) -> Samples:
    sizes = np.abs(samples) + np.float32(1e-30)
    usual = np.sqrt(np.mean(sizes**2))
    return np.asarray(samples * np.minimum(1 / usual, SPIKE / sizes), np.complex64)


def _scores(power: Floats) -> Floats:
    """Over a floor that follows the slope of the range.

    It is the mean and not the median, since a signal that repeats has nothing but lines.
    """
    parts = min(max(len(power) // FLOOR_BINS, 1), FLOOR_PARTS)
    lengths = len(power) // parts + (np.arange(parts) < len(power) % parts)
    starts = np.cumsum(lengths) - lengths
    means = np.add.reduceat(power, starts) / lengths
    limited = np.minimum(power, np.repeat(STRONGEST_IN_FLOOR * means, lengths))
    floors = np.add.reduceat(limited, starts) / lengths
    floor = np.interp(np.arange(len(power)), starts + (lengths - 1) / 2, floors)
    return np.asarray(power / (floor + 1e-30))


def _peak(bins: Samples, low: float, high: float) -> tuple[float, float]:
    """The frequency of the highest line between these, and its evidence."""
    first, last = int(np.floor(low * len(bins))), int(np.ceil(high * len(bins)))
    margin = max(1, FLOOR_BINS - (last - first) // 2)  # for the floor
    power = np.abs(bins.take(np.arange(first - margin, last + margin + 1), mode="wrap")) ** 2
    scores = _scores(power)
    peak = margin + int(scores[margin:-margin].argmax())
    before, middle, after = np.sqrt(power[peak - 1 : peak + 2])
    between = np.clip(0.5 * (after - before) / (2 * middle - before - after + 1e-30), -0.5, 0.5)
    evidence = scores[peak] - np.log(1 + (last - first) / 2)
    return float(first - margin + peak + between) / len(bins), float(evidence)


def _plain_line(samples: Samples, low: float, high: float) -> tuple[float, float]:
    power = np.abs(samples) ** 2
    return _peak(fft.fft(power - power.mean(), _padded(samples)), low, high)


def _staggered_lines(samples: Samples, low: float, high: float) -> tuple[float, float]:
    bins = fft.fft(samples**2, _padded(samples))
    leeway = LEEWAY * high
    upper, lower = (
        _peak(bins, *sorted((side * (low - leeway), side * (high + leeway)))) for side in (1, -1)
    )
    rate = (upper[0] - lower[0]) / 2
    return rate, min(upper[1], lower[1]) if low <= rate <= high else -np.inf


def _padded(samples: Floats) -> int:
    return int(fft.next_fast_len(2 * len(samples)))
