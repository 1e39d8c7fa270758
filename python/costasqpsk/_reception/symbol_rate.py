"""Finding an unknown symbol rate.

Each hump in the spectrum is cut out and tested for the clock line that a signal of about its
width would have. The line's place gives the rate, far more exactly than the width does.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, signal

from .._core.modulation import Samples

WINDOW = 1 << 21  # samples for one attempt
MOST_SYMBOLS = 16384  # more only lets the carrier drift
FEWEST_SYMBOLS = 200
WIDTH_STEP = 2**0.25
CLEAR_LINE = 22  # times the floor's mean: noise passes it in one bin of 4e9
CLEAR_PAIR = 14  # for each of the two lines of OQPSK
LEAST_CONTRAST = 1.3

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Candidate:
    """Frequencies in cycles per sample."""

    centre: float
    rate: float
    strength: float


def estimate_symbol_rate(
    samples: Samples, staggered: bool = False, hint: float = 0.0, max_offset: float = 0.5
) -> float | None:
    """In symbols per sample, of the clear signal nearest to the hint; None if there is none."""
    usable = np.abs(samples) < 1e15
    samples = np.where(usable, samples, 0).astype(np.complex64)
    if len(samples) < 2 * FEWEST_SYMBOLS or not np.any(samples):
        return None
    samples /= np.abs(samples).max()
    samples -= samples.mean()
    if not np.any(samples.imag):
        # The mirror image of audio would pair with the signal, and pass for a wider one.
        samples = signal.hilbert(samples.real).astype(np.complex64)
        samples = samples if hint >= 0 else samples.conj()
    transform = functools.cache(lambda count: fft.fft(samples[-count:]))
    lines = [
        _test_hump(transform, len(samples), hump, staggered)
        for hump in _humps(samples, hint, max_offset)
    ]
    clear = [line for line in lines if line is not None]
    if not clear:
        return None
    # Beside a beyond-doubt line, a marginal one is more likely a spur or a repeating pattern.
    doubtful = min(10 * CLEAR_LINE, max(line.strength for line in clear) / 4)
    clear = [line for line in clear if line.strength > doubtful]
    nearest = min(clear, key=lambda line: abs(line.centre - hint))
    same = [
        line
        for line in clear
        if abs(line.centre - nearest.centre) < max(line.rate, nearest.rate) / 2
    ]
    return max(same, key=lambda line: line.strength).rate


def _humps(samples: Samples, hint: float, max_offset: float) -> Iterator[Candidate]:
    size = min(1 << 16, 1 << int(np.log2(len(samples) / 8)))
    spectrum = signal.welch(
        samples, nperseg=size, noverlap=0, detrend=False, return_onesided=False
    )[1]
    rate = 0.8
    while rate * len(samples) > FEWEST_SYMBOLS and rate * len(spectrum) >= 6:
        # About 16 bins across the hump, with the median against tones.
        merged = spectrum.reshape(-1, 1 << max(0, int(np.log2(rate * size / 16)))).mean(axis=1)
        level = ndimage.median_filter(merged, 5, mode="wrap")
        width = rate * len(level)
        inside = ndimage.uniform_filter1d(level, max(1, round(0.7 * width)), mode="wrap")
        edge = min(round(0.7 * width), len(level) // 2)
        outside = np.maximum(np.roll(level, edge), np.roll(level, -edge))
        # A hump of this width has fallen to half at half the width, and not before.
        rims = np.minimum(np.roll(level, round(0.4 * width)), np.roll(level, -round(0.4 * width)))
        contrast = np.minimum(inside, 2 * rims) / (outside + 1e-30)
        centres = fft.fftfreq(len(level))
        contrast[np.abs(centres - hint) > max_offset + 1 / len(level)] = 0
        peaks = np.flatnonzero(
            (contrast == ndimage.maximum_filter1d(contrast, round(width) | 1, mode="wrap"))
            & (contrast > LEAST_CONTRAST)
        )
        for peak in peaks[np.argsort(-contrast[peaks])][:3]:
            yield Candidate(centres[peak], rate, contrast[peak])
        rate /= WIDTH_STEP


def _test_hump(
    transform: Callable[[int], Samples], length: int, hump: Candidate, staggered: bool
) -> Candidate | None:
    """`transform` gives the FFT of so many of the last samples, of which there are `length`."""
    count = min(length, int(MOST_SYMBOLS / hump.rate))
    count = count if count < 1 << 14 else 1 << int(np.log2(count))
    bins = transform(count)
    reach = min(int(0.9 * hump.rate * count), count // 2 - 1)
    band = bins.take(round(hump.centre * count) + np.arange(-reach, reach), mode="wrap")
    # Two tones would beat like a clock, so no bin may stand far above its neighbours.
    size = np.abs(band) + 1e-30
    band *= np.where(size**2 > 10 * _floor(size**2), 0, 1)
    padded = np.zeros(fft.next_fast_len(6 * reach), np.complex64)
    padded[np.arange(-reach, reach)] = band / size.mean()
    narrow = fft.ifft(padded, norm="ortho")

    lowest, highest = int(2 * count * hump.rate / 1.3), int(2 * count * min(hump.rate * 1.3, 0.85))
    found = (_line_pair if staggered else _line)(narrow, lowest, highest)
    return found and Candidate(hump.centre, found[0] / (2 * count), found[1])


def _floor(power: Floats) -> Floats:
    """The local mean, from medians so that lines do not raise it."""
    length = min(len(power), 128)
    blocks = power[: len(power) // length * length].reshape(-1, length)
    middles = (np.arange(len(blocks)) + 0.5) * length
    return np.interp(np.arange(len(power)), middles, np.median(blocks, axis=1) / np.log(2)) + 1e-30


def _whitened(values: NDArray[np.generic]) -> Floats:
    """The power spectrum at half-bin steps, over its own floor."""
    power = np.abs(fft.fft(values, 2 * len(values))) ** 2
    return power / _floor(power)


def _between(power: Floats, peak: int) -> float:
    before, middle, after = np.sqrt(power.take([peak - 1, peak, peak + 1], mode="wrap"))
    return peak + float(
        np.clip(0.5 * (after - before) / (2 * middle - before - after + 1e-30), -0.5, 0.5)
    )


def _line(narrow: Samples, lowest: int, highest: int) -> tuple[float, float] | None:
    power = np.abs(narrow) ** 2
    spectrum = _whitened(power - power.mean())
    peak = lowest + int(np.argmax(spectrum[lowest:highest]))
    return (_between(spectrum, peak), spectrum[peak]) if spectrum[peak] > CLEAR_LINE else None


def _line_pair(narrow: Samples, lowest: int, highest: int) -> tuple[float, float] | None:
    """The square of OQPSK has a line one symbol rate to each side of twice the carrier."""
    spectrum = _whitened(narrow**2)
    leeway = lowest // 4
    offsets = np.arange(lowest - leeway, highest + leeway)
    upper, lower = (
        int(side[np.argmax(spectrum.take(side, mode="wrap"))]) for side in (offsets, -offsets)
    )
    strength = spectrum.take([upper, lower], mode="wrap").min()
    if strength < CLEAR_PAIR:
        return None
    return (_between(spectrum, upper) - _between(spectrum, lower)) / 2, strength
