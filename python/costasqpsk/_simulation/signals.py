"""Test signals: data, pulse shaping, and the channel."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.checks import in_range
from .._core.modulation import (
    Bits,
    Samples,
    constellation,
    describe,
    is_differential,
    rotations,
    word_bits,
)
from .._core.pulse import root_raised_cosine

PULSE_STEPS = 1024  # table entries for each symbol: a timing error 60 dB down
CHUNK = 1 << 15  # samples


def noise(rng: np.random.Generator, count: int, power: float = 1.0) -> Samples:
    axes = rng.standard_normal(2 * count, np.float32) * np.float32((power / 2) ** 0.5)
    return axes.view(np.complex64)


def random_symbols(rng: np.random.Generator, count: int, modulation: str = "qpsk") -> Samples:
    points = constellation(modulation)
    return points[rng.integers(len(points), size=count)]


def phasors(phase: NDArray[Any]) -> Samples:
    """exp(j phase), several times faster than in double precision."""
    wrapped = (phase - 2 * np.pi * np.floor(phase / (2 * np.pi))).astype(np.float32)
    return np.stack([np.cos(wrapped), np.sin(wrapped)], axis=-1).view(np.complex64)[..., 0]


@dataclass(frozen=True)
class Channel:
    """A carrier and white noise, with time counted in symbols."""

    esn0_db: float = np.inf
    offset: float = 0.0  # rad/symbol
    ramp: float = 0.0  # rad/symbol^2
    phase: float = 0.0  # rad

    def carrier(self, time: NDArray[np.float64]) -> NDArray[np.float64]:
        """The phase at these times."""
        return self.phase + (self.offset + self.ramp / 2 * time) * time

    def apply(
        self,
        rng: np.random.Generator,
        signal: Samples,
        samples_per_symbol: float = 1,
        first_sample: int = 0,
    ) -> Samples:
        """The signal, of unit power, as it arrives."""
        count = len(signal)
        phase = self.carrier(np.arange(first_sample, first_sample + count) / samples_per_symbol)
        noise_power = samples_per_symbol * 10 ** (-self.esn0_db / 10)
        arrived = phasors(phase)
        arrived *= signal
        arrived += noise(rng, count, noise_power)
        return arrived


def at_loop(
    rng: np.random.Generator, symbols: Samples, channel: Channel, modulation: str = "qpsk"
) -> Samples:
    """What a loop gets from a perfect matched filter and timing stage."""
    kind = describe(modulation)
    if kind.turn_per_symbol:
        symbols = np.multiply(symbols, phasors(np.arange(len(symbols)) * kind.turn_per_symbol))
    if not kind.staggered:
        return channel.apply(rng, symbols)
    rolloff = 0.35
    pieces = transmit(rng, symbols, 2, rolloff, Channel(channel.esn0_db), modulation, start_time=0)
    matched = np.convolve(np.concatenate(list(pieces)), root_raised_cosine(2, rolloff), "same")
    return replace(channel, esn0_db=np.inf).apply(rng, matched, 2)


def modulate(bits: Bits, modulation: str = "qpsk", differential: bool = False) -> Samples:
    """The symbols for these bits, as the receiver gives them back: pi4-qpsk not yet turned."""
    kind = describe(modulation)
    groups: Bits = bits.reshape(-1, kind.bits_per_symbol)
    points = constellation(modulation)
    if differential and kind.staggered:
        groups = np.bitwise_xor.accumulate(groups, axis=0)
    indices = np.packbits(groups, axis=1)[:, 0] >> (8 - groups.shape[1])
    if not kind.staggered and is_differential(modulation, differential):
        turns = np.arange(kind.symmetry)
        steps = np.argsort(turns ^ turns >> 1).astype(np.uint8)[indices]  # from their Gray code
        return (points[0] * rotations(modulation))[np.cumsum(steps, dtype=np.uint8) % kind.symmetry]
    return points[indices]


def insert_word(bits: Bits, word: str, spacing: int, modulation: str = "qpsk") -> None:
    """Writes a sync word every `spacing` symbols: on the signs of a grid, or else on all bits."""
    kind = describe(modulation)
    pattern = np.array(list(word_bits(word, modulation)), np.uint8)
    stride = kind.bits_per_symbol // 2 if kind.grid_side else 1
    carriers = bits[::stride]
    for start in range(
        0, len(carriers) - len(pattern) + 1, spacing * kind.bits_per_symbol // stride
    ):
        carriers[start : start + len(pattern)] = pattern


def transmit(
    rng: np.random.Generator,
    symbols: Samples,
    samples_per_symbol: float,
    rolloff: float,
    channel: Channel,
    modulation: str = "qpsk",
    start_time: float = -0.25,
) -> Iterator[Samples]:
    """The pulse-shaped signal through the channel, in pieces.

    Symbol k peaks at time k, and the first sample is at `start_time`.
    """
    in_range("samples per symbol", samples_per_symbol, 1 + rolloff, 1e4)
    pulse = root_raised_cosine(PULSE_STEPS, rolloff)
    pulse /= np.sqrt(np.sum(pulse**2) / PULSE_STEPS)
    rows = pulse[:-1].reshape(-1, PULSE_STEPS)  # row r covers r to r + 1 symbols into the pulse
    span = len(rows)
    kind = describe(modulation)

    def shape(time: NDArray[np.float64]) -> Samples:
        whole, part = np.divmod(np.rint(time * PULSE_STEPS).astype(np.int64), PULSE_STEPS)
        indices = np.arange(whole[0] - span // 2 + 1, whole[-1] + span // 2 + 1)
        near = symbols[np.clip(indices, 0, len(symbols) - 1)]
        near[(indices < 0) | (indices >= len(symbols))] = 0
        if kind.turn_per_symbol:
            near *= phasors(indices * kind.turn_per_symbol)
        whole -= whole[0]
        total = np.zeros(len(time), np.complex64)
        for age, row in enumerate(rows):
            total += near[span - 1 - age :].take(whole) * row.take(part)
        return total

    count = round(len(symbols) * samples_per_symbol)
    for first in range(0, count, CHUNK):
        time = np.arange(first, min(first + CHUNK, count)) / samples_per_symbol + start_time
        signal = shape(time)
        if kind.staggered:
            signal.imag = shape(time - 0.5).imag
        yield channel.apply(rng, signal, samples_per_symbol, first)
