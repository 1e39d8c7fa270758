"""The circuits as the paper draws them, on real passband signals."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._core.checks import in_range
from .._core.modulation import Samples
from .._simulation.signals import phasors
from ._curves import PERIOD, Floats
from ._ranges import lock_in_range


def passband_qpsk(
    symbols: ArrayLike,
    samples_per_symbol: int,
    carrier: float,
    phase: ArrayLike = 0.0,
    esn0_db: float = math.inf,
    seed: int | np.random.Generator = 0,
) -> NDArray[np.float32]:
    """Unit symbols as rectangular pulses on a carrier, at unit RMS, in white noise.

    `carrier` is in cycles per sample; `phase` is in rad, one value or one for each sample.
    """
    held = np.repeat(np.asarray(symbols, np.complex64), samples_per_symbol)
    turned = 2 * np.pi * in_range("carrier", carrier, 0, 0.5) * np.arange(len(held)) + np.asarray(
        phase
    )
    deviation = math.sqrt(samples_per_symbol / 2 * 10 ** (-esn0_db / 10))
    noise = np.random.default_rng(seed).standard_normal(len(held), np.float32)
    return (math.sqrt(2) * (held * phasors(turned)).real + deviation * noise).astype(np.float32)


def integrate_and_dump(mixed: ArrayLike, samples_per_symbol: int) -> Samples:
    """The paper's demodulator: the mean of the mixers' outputs over each symbol."""
    samples = np.asarray(mixed, np.complex64)
    whole = len(samples) - len(samples) % samples_per_symbol
    return samples[:whole].reshape(-1, samples_per_symbol).mean(axis=1)


@dataclass(frozen=True, eq=False)
class CircuitRun:
    arms: Samples
    """I + jQ after the arm filters, on the diagonals."""
    mixed: Samples
    """The same before the filters."""
    frequency: NDArray[np.float32]
    """Of the oscillator, Hz."""


@dataclass(frozen=True)
class Circuit:
    """The arguments are those of `passband_loop_fc`, which runs the same code.

    `original_folding` multiplies each arm by the other's sign before folding, as the paper's
    first drawing of that loop does. The output is the same, because an absolute value follows.

    To try one, make its input with `passband_qpsk`, and give `run(signal).mixed` to
    `integrate_and_dump` for the symbols.
    """

    loop: str
    sample_rate: float
    carrier: float
    arm_cutoff: float
    gain: float
    tau1: float
    tau2: float
    arm_order: int = 1
    limiter: bool = False
    original_folding: bool = False

    def run(self, signal: ArrayLike, quadrature: ArrayLike | None = None) -> CircuitRun:
        """With `quadrature`, the signal delayed by 90 degrees, it is the two-phase loop.

        That loop has no sum frequency to filter out, so it matches the phase-space model exactly.
        """
        samples = np.asarray(signal)
        if samples.ndim != 1 or np.iscomplexobj(samples):
            raise ValueError(
                f"signal must be one row of real numbers; got {samples.dtype} of shape "
                f"{samples.shape}"
            )
        return CircuitRun(*_native.run_circuit(samples, quadrature, *vars(self).values()))

    def oscillator_phase(self, run: CircuitRun) -> Floats:
        """In rad at each sample, less that of the free-running carrier."""
        steps = (run.frequency.astype(float) - self.carrier) * (2 * np.pi / self.sample_rate)
        return np.cumsum(steps) - steps

    def lock_in_range(self, two_phase: bool = False) -> float:
        """As `analysis.lock_in_range`, within 0.1 %, by running the circuit on a bare carrier.

        It is 0 if the arm filters are so narrow that the loop does not lock from cold.
        """
        low, high = 0.0, 2 * lock_in_range(self.loop, self.gain, self.tau1, self.tau2)
        for _ in range(12):
            step = (low + high) / 2
            if self._survives(step, two_phase) and self._survives(-step, two_phase):
                low = step
            else:
                high = step
        return low

    def _survives(self, offset: float, two_phase: bool) -> bool:
        natural = math.sqrt(self.gain / self.tau1)
        settling = 15 * max(self.tau2, 1 / (self.tau2 * natural**2))
        count = int(
            in_range("samples for the loop to settle", settling * self.sample_rate, 16, 5e6)
        )
        # Settle, glide to -offset, rest there, and step.
        glide = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
        frequency = offset * np.concatenate(
            [np.zeros(count), -glide, -np.ones(count), np.ones(count)]
        )
        phase = np.cumsum(frequency) / self.sample_rate + 0.1  # off any point of balance
        point = [np.exp(0.25j * np.pi)]
        signal, delayed = (
            passband_qpsk(point, len(phase), self.carrier / self.sample_rate, phase - lag)
            for lag in (0, np.pi / 2)
        )
        error = phase - self.oscillator_phase(self.run(signal, delayed if two_phase else None))
        rest = error[count - count // 8 : count].mean()
        return bool(np.abs(error[-count // 8 :] - rest).max() < PERIOD / 8)
