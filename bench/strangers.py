"""Signals that are not PSK or QAM. Time is in symbols, and each has a power of 1."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio.costasqpsk._core.modulation import Samples
from gnuradio.costasqpsk._simulation.signals import phasors
from numpy.typing import NDArray
from scipy import ndimage

Sent = tuple[Samples, NDArray[Any] | None]  # the samples, and the data if there are any


def _speech(rng: np.random.Generator, count: int, ratio: float) -> NDArray[Any]:
    smooth = ndimage.gaussian_filter1d(rng.standard_normal(count), ratio * rng.uniform(0.5, 3))
    return np.asarray(smooth / smooth.std())


def nothing(_rng: np.random.Generator, count: int, _ratio: float) -> Sent:
    return np.zeros(count, np.complex64), None


def tones(rng: np.random.Generator, count: int, ratio: float) -> Sent:
    """Evenly spaced, as a pattern that repeats would have them, or not."""
    many = rng.integers(1, 7)
    places = np.linspace(-0.5, 0.5, many) if rng.random() < 0.5 else rng.uniform(-0.6, 0.6, many)
    time = np.arange(count) / ratio
    each = [phasors(2 * np.pi * place * time + rng.uniform(0, 7)) for place in places]
    return np.sum(each, axis=0) / np.float32(many**0.5), None


def fm(rng: np.random.Generator, count: int, ratio: float) -> Sent:
    voice = _speech(rng, count, ratio)
    if rng.random() < 0.3:
        voice = np.sin(np.arange(count) / ratio * rng.uniform(0.3, 3))
    return phasors(2 * np.pi * rng.uniform(0.1, 0.4) * np.cumsum(voice) / ratio), None


def am(rng: np.random.Generator, count: int, ratio: float) -> Sent:
    """With its carrier or without."""
    signal = _speech(rng, count, ratio) + rng.choice([0, 2])
    return (signal / np.sqrt(np.mean(signal**2))).astype(np.complex64), None


def fsk(index: float | None, levels: int = 2) -> Callable[[np.random.Generator, int, float], Sent]:
    """Of continuous phase, with square or Gaussian pulses. None draws an index."""

    def send(rng: np.random.Generator, count: int, ratio: float) -> Sent:
        data = 2 * rng.integers(levels, size=int(count / ratio) + 1) - (levels - 1)
        fine = 8  # steps to a sample, so that a symbol need not begin on one
        frequency = data[(np.arange(count * fine) / (ratio * fine)).astype(int)].astype(float)
        if rng.random() < 0.5:
            frequency = ndimage.gaussian_filter1d(frequency, ratio * fine * rng.uniform(0.26, 0.44))
        step = np.pi * (index or rng.uniform(0.3, 2) / (levels - 1)) / (ratio * fine)
        return phasors(step * np.cumsum(frequency)[::fine]), data

    return send


STRANGERS = {
    "noise": nothing,
    "tones": tones,
    "FM": fm,
    "AM": am,
    "MSK": fsk(0.5),
    "FSK, index 1": fsk(1),
    "FSK, any index": fsk(None),
    "4-FSK": fsk(None, 4),
}
