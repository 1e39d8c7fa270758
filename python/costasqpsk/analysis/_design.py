"""Choosing a loop and a fixed bandwidth."""

import math
from dataclasses import dataclass

import numpy as np

from .. import _native
from .._core.checks import in_range, positive
from .._core.loops import LOOPS
from .._core.units import format_quantity
from ._conversions import DAMPING, from_loop_bw, gains, noise_gain
from ._ranges import lock_in_range

BANDWIDTHS = np.geomspace(2e-5, 0.1, 400)
HARMLESS_LOSS_DB = 0.05
LEAST_ESN0_DB = -1.0  # below this the aid and the lock detector see nothing
# Slips are rare while the lag and 7 deviations of jitter stay inside a decision region, and
# the linear model holds while the lag is small against the curve's period.
DEVIATIONS, MARGIN, GREATEST_LAG = 7, math.pi / 4, 0.1


@dataclass(frozen=True)
class Design:
    loop: str
    loop_bw: float
    """rad/symbol, at the default damping."""
    acquire: bool
    """The offset is beyond the lock-in range, so the block needs the acquisition aid."""
    noise_bandwidth_hz: float
    """At this Es/N0. Noise changes the detector's slope, which `noise_bandwidth` leaves out."""
    lock_in_hz: float
    """Without noise."""
    jitter_rad: float
    """RMS."""
    lag_rad: float
    """The steady phase error that the Doppler rate causes."""
    loss_db: float
    """What those two cost in error rate."""
    settling_s: float
    """For a small step to fall to 2 %."""


@dataclass(frozen=True)
class Prediction:
    """The linear model of a block with its default level, with time in symbols."""

    noise_bandwidth: float
    jitter: float
    lag: float
    loss_db: float
    settling: float

    @property
    def holds(self) -> bool:
        return self.lag <= GREATEST_LAG and self.lag + DEVIATIONS * self.jitter <= MARGIN


def predict(loop: str, loop_bw: float, esn0_db: float, ramp: float) -> Prediction:
    slope, variance = _native.detector_response(loop, None, "qpsk", esn0_db)
    alpha, beta = gains(loop_bw)
    passed = noise_gain(alpha, beta, slope)
    jitter = math.sqrt(passed * variance) / slope
    lag = abs(ramp) / (beta * slope)
    loss = 10 * math.log10(1 + (1 + 10 ** (esn0_db / 10)) * (jitter**2 + lag**2))
    decay = -np.roots([1, alpha * slope, beta * slope]).real.max()
    return Prediction(passed / 2, jitter, lag, loss, 4 / decay)


def design(
    symbol_rate: float,
    esn0_db: float,
    offset_hz: float = 0.0,
    doppler_rate: float = 0.0,
    loop: str | None = None,
) -> Design:
    """The loop with the least jitter, at the widest bandwidth that costs under 0.05 dB.

    If the Doppler rate, in Hz/s, allows no such bandwidth, it takes the one that costs least.
    A request that cannot be met raises ValueError, which says what has to give.
    """
    positive("symbol_rate", symbol_rate)
    in_range("doppler_rate", doppler_rate, -1e18, 1e18)
    if in_range("esn0_db", esn0_db, -100, 39) < LEAST_ESN0_DB:
        raise ValueError(
            f"no loop acquires below an Es/N0 of {LEAST_ESN0_DB:g} dB. Gain "
            f"{LEAST_ESN0_DB - esn0_db:.1f} dB: "
            "a better antenna, or the same power at a lower symbol rate"
        )
    if abs(in_range("offset_hz", offset_hz, -1e18, 1e18)) >= symbol_rate / 8:
        raise ValueError(
            "a QPSK loop cannot tell offsets apart beyond an eighth of the symbol rate. "
            "Tune to within "
            f"{format_quantity(symbol_rate / 8)}, or use the receiver block or rx, which "
            "search for the signal first"
        )
    loop = loop or min(LOOPS, key=lambda name: _relative_jitter(name, esn0_db))
    ramp = 2 * math.pi * doppler_rate / symbol_rate**2
    usable = _usable(loop, esn0_db, ramp)
    if not usable:
        raise ValueError(_what_must_give(loop, symbol_rate, esn0_db, ramp))
    harmless = [
        loop_bw for loop_bw, expected in usable.items() if expected.loss_db <= HARMLESS_LOSS_DB
    ]
    loop_bw = float(
        f"{max(harmless) if harmless else min(usable, key=lambda bw: usable[bw].loss_db):.3g}"
    )
    expected = predict(loop, loop_bw, esn0_db, ramp)
    lock_in = lock_in_range(loop, *from_loop_bw(loop, loop_bw, DAMPING, symbol_rate)) / (
        2 * math.pi
    )
    return Design(
        loop,
        loop_bw,
        abs(offset_hz) > lock_in,
        expected.noise_bandwidth * symbol_rate,
        lock_in,
        expected.jitter,
        expected.lag,
        expected.loss_db,
        float(expected.settling / symbol_rate),
    )


def _relative_jitter(loop: str, esn0_db: float) -> float:
    """At equal noise bandwidth. Classical wins a tie, as the one that GNU Radio users know."""
    slope, variance = _native.detector_response(loop, None, "qpsk", esn0_db)
    return variance / slope**2 * (1 if loop == "classical" else 1.02)


def _usable(loop: str, esn0_db: float, ramp: float) -> dict[float, Prediction]:
    predictions = {float(loop_bw): predict(loop, loop_bw, esn0_db, ramp) for loop_bw in BANDWIDTHS}
    return {loop_bw: expected for loop_bw, expected in predictions.items() if expected.holds}


def _what_must_give(loop: str, symbol_rate: float, esn0_db: float, ramp: float) -> str:
    greatest = max(
        min(GREATEST_LAG, MARGIN - DEVIATIONS * unit.jitter) / unit.lag
        for unit in (predict(loop, loop_bw, esn0_db, 1) for loop_bw in BANDWIDTHS)
    )
    doppler_rate = 0.99 * greatest * symbol_rate**2 / (2 * math.pi)
    faster = 1.01 * symbol_rate * math.sqrt(abs(ramp) / greatest)
    ways = [
        f"correct the Doppler rate beforehand to within {doppler_rate:.3g} Hz/s",
        f"raise the symbol rate to {format_quantity(faster, 'Bd', 3)} at this Es/N0",
    ]
    enough = next(
        (db for db in range(math.floor(esn0_db) + 1, 31) if _usable(loop, db, ramp)), None
    )
    if enough is not None:
        ways.append(f"raise Es/N0 to {enough} dB")
    return (
        "a loop wide enough for this Doppler rate would slip in this noise. Either "
        + ", or ".join(ways)
    )
