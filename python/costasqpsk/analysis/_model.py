"""The signal's phase-space model."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp

from .._core.checks import in_range, positive
from ._curves import PERIOD, Floats, curve_of


class LoopFilter:
    """x' = A x + b u, with output c.x + h u."""

    def __init__(self, A: ArrayLike, b: ArrayLike, c: ArrayLike, h: float) -> None:
        self.b, self.c = np.array(b, float).ravel(), np.array(c, float).ravel()
        self.A, self.h = np.array(A, float), float(h)
        order = len(self.b)
        if self.A.size != order**2 or len(self.c) != order:
            raise ValueError(
                f"A must be n by n, and b and c of length n; got {self.A.shape}, {order} "
                f"and {len(self.c)}"
            )
        self.A = self.A.reshape(order, order)
        if not all(np.isfinite(part).all() for part in (self.A, self.b, self.c, self.h)):
            raise ValueError("A, b, c and h must be finite")

    @classmethod
    def pi(cls, tau1: float, tau2: float) -> "LoopFilter":
        """(1 + tau2 s) / (tau1 s)"""
        return cls(0, 1 / positive("tau1", tau1), 1, in_range("tau2", tau2, 0, 1e18) / tau1)

    @classmethod
    def lead_lag(cls, tau1: float, tau2: float) -> "LoopFilter":
        """(1 + tau2 s) / (1 + (tau1 + tau2) s)"""
        total = positive("tau1", tau1) + in_range("tau2", tau2, 0, 1e18)
        return cls(-1 / total, tau1 / total**2, 1, tau2 / total)

    def rest(self, output: float) -> tuple[Floats, float]:
        """The state and the input at which the filter rests with this output."""
        system = np.block([[self.A, self.b[:, None]], [self.c, self.h]])
        try:
            solution = np.linalg.solve(system, np.append(np.zeros(len(self.b)), output))
        except np.linalg.LinAlgError:
            raise ValueError("the filter passes no DC, so the loop has no state of rest") from None
        return solution[:-1], float(solution[-1])


@dataclass(frozen=True, eq=False)
class Equilibrium:
    theta: float
    state: Floats
    stable: bool


@dataclass(frozen=True, eq=False)
class Trajectory:
    time: Floats
    theta: Floats
    state: Floats
    """One row for each of the filter's states."""

    @property
    def slips(self) -> int:
        """Quarter turns from the first phase to the last, with sign."""
        return round((self.theta[-1] - self.theta[0]) / PERIOD)


class PhaseModel:
    """x' = A x + b phi(theta) and theta' = offset - gain (c.x + h phi(theta)).

    theta is the phase error from the constellation in rad, and offsets are in rad/s.
    """

    def __init__(self, loop: str, gain: float, loop_filter: LoopFilter) -> None:
        self.loop = loop
        self.gain = positive("gain", gain)
        self.filter = loop_filter
        self._curve = curve_of(loop)

    def equilibria(self, offset: float) -> list[Equilibrium]:
        """Those of one period: on the curve's rising side, then on its falling side or jump."""
        state, level = self.filter.rest(offset / self.gain)
        if not abs(level) < 1:
            return []
        return [
            Equilibrium(
                theta, state, bool(np.all(np.linalg.eigvals(self._jacobian(theta)).real < 0))
            )
            for theta in (self._curve.rising_at(level), self._curve.falling_at(level))
        ]

    def trajectory(
        self,
        offset: float,
        duration: float,
        theta: float | None = None,
        state: ArrayLike | None = None,
    ) -> Trajectory:
        """From this phase and filter state; the default is rest at no offset."""
        start = np.zeros(len(self.filter.b)) if state is None else np.array(state, float).ravel()
        if len(start) != len(self.filter.b):
            raise ValueError(f"state must have {len(self.filter.b)} values; got {len(start)}")
        first = np.append(self._curve.rising_at() if theta is None else theta, start)
        return self._solve(
            in_range("offset", offset, -1e18, 1e18), first, positive("duration", duration)
        )

    def step_response(self, start: float, end: float, duration: float) -> Trajectory:
        """From rest at the offset `start`, after a step to the offset `end`."""
        if not (rests := self.equilibria(start)):
            raise ValueError(f"the loop has no state of rest at an offset of {start:g} rad/s")
        return self.trajectory(end, duration, rests[0].theta, rests[0].state)

    def separatrices(self, offset: float, periods: float = 2) -> list[Trajectory]:
        """The two paths into the saddle, traced back over so many periods of theta.

        For a filter of one state, they part the starts that slip from those that do not.
        """
        if len(self.filter.b) != 1:
            raise ValueError("separatrices are curves only for a filter with one state")
        if not (rests := self.equilibria(offset)):
            return []
        saddle = np.append(rests[1].theta, rests[1].state)
        if self._curve.jumps:
            # There is no saddle: the critical paths touch the jump at zero speed.
            f = self.filter
            starts = [
                np.array([saddle[0] - side * 1e-9, (offset / self.gain - f.h * side) / f.c[0]])
                for side in (1, -1)
            ]
        else:
            rates, directions = np.linalg.eig(self._jacobian(saddle[0]))
            incoming = directions[:, np.argmin(rates.real)].real
            starts = [saddle - side * 1e-6 * incoming / incoming[0] for side in (1, -1)]

        def far(_time: float, point: Floats) -> float:
            return abs(point[0] - saddle[0]) - periods * PERIOD

        far.terminal = True  # type: ignore[attr-defined]
        slowest = np.abs(np.linalg.eigvals(self._jacobian(rests[0].theta))).min()
        return [self._solve(offset, start, -60 / slowest, events=far) for start in starts]

    def _jacobian(self, theta: float) -> Floats:
        f, slope = self.filter, self._curve.slope(theta)
        return np.block([[-self.gain * f.h * slope, -self.gain * f.c], [f.b[:, None] * slope, f.A]])

    def _solve(self, offset: float, start: Floats, duration: float, **options: Any) -> Trajectory:
        f = self.filter

        def rates(_time: float, point: Floats) -> Floats:
            phi = self._curve(point[0])
            speed = offset - self.gain * (f.c @ point[1:] + f.h * phi)
            return np.append(speed, f.A @ point[1:] + f.b * phi)

        scale = np.append(1, np.full(len(f.b), 1 / math.sqrt(self.gain)))
        solution = solve_ivp(rates, (0, duration), start, rtol=1e-9, atol=1e-11 * scale, **options)
        if not solution.success:
            raise ValueError(f"the model could not be integrated: {solution.message}")
        return Trajectory(solution.t, solution.y[0], solution.y[1:])
