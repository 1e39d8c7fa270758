"""Constellations and decisions. Each modulation is described in lib/dsp/core/modulation.cc."""

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .checks import one_of

Samples = NDArray[np.complex64]
Bits = NDArray[np.uint8]

MODULATIONS = {modulation.name: modulation for modulation in _native.modulations()}


def describe(modulation: str) -> _native.Modulation:
    return MODULATIONS[one_of("modulation", modulation, MODULATIONS)]


def constellation(modulation: str) -> Samples:
    """The points, indexed by their bits."""
    return np.array(describe(modulation).points, np.complex64)


def rotations(modulation: str) -> Samples:
    """The turns that leave the constellation as it is, anticlockwise from none."""
    kind = describe(modulation)
    return np.exp(1j * kind.sector * np.arange(kind.symmetry)).round(12).astype(np.complex64)


def decide(symbols: Samples, modulation: str = "qpsk") -> Samples:
    """The nearest points. QAM must be at unit RMS."""
    kind = describe(modulation)
    symbols = np.ascontiguousarray(symbols, np.complex64)
    axes = symbols.view(np.float32)
    if kind.grid_side > 2:
        spacing, edge = np.float32(kind.half_spacing), kind.grid_side - 1
        levels = np.clip(2 * np.floor(axes / (2 * spacing)) + 1, -edge, edge)
        return (levels * spacing).astype(np.float32).view(np.complex64)
    # The signs give the quadrant, and often that is all there is to decide.
    points = constellation(modulation)
    points = points[(points.real >= 0) & (points.imag >= 0)]
    if len(points) == 1:
        sizes = points.real if kind.grid_side else np.tile(points, len(symbols)).view(np.float32)
    else:
        along = np.abs(axes).reshape(-1, 2) @ np.array([points.real, points.imag])
        sizes = points[along.argmax(axis=1)].view(np.float32)
    return np.copysign(sizes, axes).view(np.complex64)


def destagger(samples: Samples) -> Samples:
    """OQPSK symbols from two samples each: I from the first, Q from the second."""
    pairs = samples[: len(samples) // 2 * 2]
    return (pairs[0::2].real + 1j * pairs[1::2].imag).astype(np.complex64)


def word_bits(word: str, modulation: str) -> str:
    """A sync word's bits in the order sent, as "0" and "1"."""
    return _native.word_bits(word, describe(modulation))


def is_differential(modulation: str, differential: bool) -> bool:
    """Whether the bits are coded differentially. Refuses what cannot go together."""
    return _native.is_differential(describe(modulation), differential)
