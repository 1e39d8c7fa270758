"""Constellations, and which bits each point carries."""

import numpy as np
from numpy.typing import NDArray

from ._checks import one_of

Samples = NDArray[np.complex64]
Bits = NDArray[np.uint8]

BITS_PER_SYMBOL = {"qpsk": 2, "oqpsk": 2, "pi4-qpsk": 2, "qam16": 4, "qam64": 6}
MODULATIONS = tuple(BITS_PER_SYMBOL)

QUARTER_TURNS = (0, 1, 3, 2)
"""Gray code: the turn that each pair of bits makes in differential QPSK, and back again."""


def samples_at_loop(modulation: str) -> int:
    """Samples for each symbol at the loop's input."""
    return 2 if modulation == "oqpsk" else 1


def points_per_axis(modulation: str) -> int:
    return 2 ** (BITS_PER_SYMBOL[one_of("modulation", modulation, MODULATIONS)] // 2)


def half_spacing(modulation: str) -> float:
    """Half the distance between neighbouring points, at unit mean power."""
    return (1.5 / (points_per_axis(modulation) ** 2 - 1)) ** 0.5


def constellation(modulation: str) -> Samples:
    """The points, indexed by their bits: first I, then Q, each Gray-coded from the top."""
    side = points_per_axis(modulation)
    steps = np.arange(side)
    levels = np.empty(side)
    levels[steps ^ (steps >> 1)] = (side - 1 - 2 * steps) * half_spacing(modulation)
    return (levels[:, None] + 1j * levels).ravel().astype(np.complex64)


def decide(symbols: Samples, modulation: str = "qpsk") -> Samples:
    """The nearest points. QAM must be at unit RMS."""
    spacing = np.float32(half_spacing(modulation))
    axes = np.ascontiguousarray(symbols, np.complex64).view(np.float32)
    edge = points_per_axis(modulation) - 1
    if edge == 1:
        return np.copysign(spacing, axes).view(np.complex64)
    levels = np.clip(2 * np.floor(axes / (2 * spacing)) + 1, -edge, edge)
    return (levels * spacing).astype(np.float32).view(np.complex64)


def destagger(samples: Samples) -> Samples:
    """OQPSK symbols from two samples each: I from the first, Q from the second."""
    pairs = samples[: len(samples) // 2 * 2]
    return (pairs[0::2].real + 1j * pairs[1::2].imag).astype(np.complex64)


def is_differential(modulation: str, differential: bool, sync_word: str | None) -> bool:
    """Whether the bits are coded differentially. Refuses what cannot go together."""
    one_of("modulation", modulation, MODULATIONS)
    if differential and points_per_axis(modulation) > 2:
        raise ValueError(f"differential coding is not defined for modulation {modulation}")
    differential = differential or modulation == "pi4-qpsk"
    if differential and sync_word is not None:
        raise ValueError(
            "a sync word cannot go with differential coding or pi4-qpsk, "
            "whose bits are already the same in every rotation"
        )
    return differential
