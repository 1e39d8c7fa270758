"""Detector curves, without noise and with it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq

from .. import _native
from .._core.checks import in_range, one_of
from .._core.loops import LOOPS

Floats = NDArray[np.float64]

PERIOD = math.pi / 2
FOLDING_BIAS = math.sin(math.pi / 8)


@dataclass(frozen=True)
class Curve:
    """A noise-free curve scaled to peak 1. It rises from `trough` to `crest`, then falls."""

    shape: Callable[[float], float]  # from -pi/4 to pi/4
    trough: float
    crest: float
    peak: float = 1.0  # before the scaling

    def __call__(self, theta: float) -> float:
        return self.shape(math.remainder(theta, PERIOD))

    @property
    def jumps(self) -> bool:
        """It falls all at once, at the crest."""
        return math.isclose(self.crest - self.trough, PERIOD)

    def slope(self, theta: float) -> float:
        return (self(theta + 1e-6) - self(theta - 1e-6)) / 2e-6

    def rising_at(self, level: float = 0.0) -> float:
        return brentq(lambda theta: self.shape(theta) - level, self.trough, self.crest, xtol=1e-14)

    def falling_at(self, level: float = 0.0) -> float:
        if self.jumps:
            return self.crest
        return brentq(
            lambda theta: self(theta) - level, self.crest, self.trough + PERIOD, xtol=1e-14
        )

    def mirrored(self) -> "Curve":
        """The curve that a step downwards meets."""
        return Curve(lambda theta: -self.shape(-theta), -self.crest, -self.trough, self.peak)


_SINE = Curve(lambda theta: math.sin(4 * theta), -math.pi / 8, math.pi / 8)
_CURVES = {
    "classical": Curve(lambda theta: math.sqrt(2) * math.sin(theta), -math.pi / 4, math.pi / 4),
    "fourth-power": _SINE,
    "folding": Curve(
        lambda theta: 2 * abs(math.sin(theta / 2)) / FOLDING_BIAS - 1, 0, math.pi / 4, FOLDING_BIAS
    ),
    "two-phase": _SINE,
    "sawtooth": Curve(lambda theta: theta * 4 / math.pi, -math.pi / 4, math.pi / 4),
    "triangle": Curve(
        lambda theta: math.asin(math.sin(4 * theta)) * 2 / math.pi, -math.pi / 8, math.pi / 8
    ),
}


def curve_of(loop: str) -> Curve:
    return _CURVES[one_of("loop", loop, _CURVES)]


def detector_curve(
    loop: str, theta: ArrayLike, esn0_db: float | None = None, limiter: bool = False
) -> Floats:
    """The detector's mean output, as the paper draws it, at phase errors `theta` in rad.

    The signal has unit amplitude. With `limiter`, each noisy sample is scaled to unit magnitude.
    """
    angles = np.asarray(theta, float)
    curve = curve_of(loop)
    if esn0_db is None:
        values = [curve.peak * curve(angle) for angle in angles.ravel()]
    else:
        noisy = _NoisyDetector(loop, esn0_db, limiter)
        values = [noisy.mean(angle) for angle in angles.ravel()]
    return np.reshape(values, angles.shape)


def noise_penalty_db(loop: str, esn0_db: float, limiter: bool = False) -> float:
    """A narrow loop's phase variance over the data-aided bound; infinite if it cannot lock."""
    noisy = _NoisyDetector(loop, esn0_db, limiter)
    theta = 0.0
    if loop == "folding":
        if noisy.mean(0) >= 0 or noisy.mean(math.pi / 4) <= 0:
            return math.inf
        theta = brentq(noisy.mean, 0, math.pi / 4)
    slope = (noisy.mean(theta + 0.01) - noisy.mean(theta - 0.01)) / 0.02
    variance = noisy.mean(theta, exponent=2)
    return 10 * math.log10(variance / slope**2 * 2 * 10 ** (esn0_db / 10))


class _NoisyDetector:
    """Sums the compiled detector over the noise density, on a grid that stays with the axes."""

    def __init__(self, loop: str, esn0_db: float, limiter: bool) -> None:
        curve = curve_of(one_of("loop", loop, LOOPS))
        self._sigma = math.sqrt(10 ** (-in_range("esn0_db", esn0_db, -20, 30) / 10) / 2)
        radii = np.linspace(max(0, 1 - 6 * self._sigma), 1 + 6 * self._sigma, 61)[1:]
        self._grid = np.outer(radii, np.exp(2j * np.pi * (np.arange(720) + 0.5) / 720)).ravel()
        # The compiled detector is scaled to slope sqrt(2) and turned to lock on the diagonals.
        lock = curve.rising_at()
        samples = (self._grid * np.exp(-1j * lock)).astype(np.complex64)
        outputs = _native.detect(samples, loop, "limiter" if limiter else "none", "qpsk")
        self._outputs = outputs.astype(float) * (curve.peak * curve.slope(lock) / math.sqrt(2))

    def mean(self, theta: float, exponent: int = 1) -> float:
        distance = np.abs(self._grid - np.exp(1j * (math.pi / 4 + theta))) / self._sigma
        return float(
            np.average(
                self._outputs**exponent, weights=np.abs(self._grid) * np.exp(-(distance**2) / 2)
            )
        )
