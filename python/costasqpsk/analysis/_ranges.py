"""Lock-in, hold-in and pull-in ranges of the phase-space model, in rad/s."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar

from .._core.checks import in_range, one_of, positive
from ._curves import PERIOD, Curve, curve_of
from ._model import LoopFilter

NEAR = 1e-7  # rad: how close to the saddle a separatrix is picked up


def lock_in_range(
    loop: str, gain: float, tau1: float, tau2: float, direction: str = "both"
) -> float:
    """The largest w such that a loop at rest at -w survives a step to +w without a slip.

    It is found by following the separatrix back from the saddle point. The blocks hold their lock
    at 0.95 of this step, and slip at 1.05.

    The filter is (1 + tau2 s) / (tau1 s). `direction` is "up", "down", or "both" for the
    smaller of the two; only the folding loop tells them apart.
    """
    one_of("direction", direction, ("both", "up", "down"))
    unit = math.sqrt(positive("gain", gain) / positive("tau1", tau1))  # rad/s
    damping = in_range("tau2 * sqrt(gain / tau1)", positive("tau2", tau2) * unit, 1e-6, 1e3)
    curve = curve_of(loop)
    curves = {"up": [curve], "down": [curve.mirrored()], "both": [curve, curve.mirrored()]}
    return min(_critical_step(one, damping) for one in curves[direction]) * unit / 2


def _critical_step(curve: Curve, damping: float) -> float:
    """Follows the separatrix back to the lock phase, where its speed is the step.

    In units of 1 / sqrt(gain / tau1): theta' = u - damping phi, and u' = -phi.
    """
    lock, saddle = curve.rising_at(), curve.falling_at()
    if curve.jumps:
        start = damping  # the path that reaches the jump at zero speed
    else:
        fall = -curve.slope(saddle)
        start = (
            NEAR * (math.sqrt((damping * fall) ** 2 + 4 * fall) - damping * fall) / 2
            + damping * fall * NEAR
        )

    def rates(_time: float, point: Sequence[float]) -> tuple[float, float]:
        phi = curve(min(point[0], saddle - NEAR / 2))
        return point[1] - damping * phi, -phi

    return _trace_back(rates, (saddle - NEAR, start), lock, 1e3 * (1 + damping))[1]


def _trace_back(
    rates: Callable[[float, Sequence[float]], tuple[float, float]],
    start: tuple[float, float],
    to_theta: float,
    longest: float,
) -> tuple[float, float]:
    """Where the path through `start` was when it passed `to_theta`, or last turned round."""

    def arrived(_time: float, point: Sequence[float]) -> float:
        return point[0] - to_theta

    def turned(time: float, point: Sequence[float]) -> float:
        return rates(time, point)[0]

    arrived.terminal = turned.terminal = True  # type: ignore[attr-defined]
    turned.direction = -1  # type: ignore[attr-defined]
    path = solve_ivp(
        rates, (0, -longest), start, "LSODA", events=[arrived, turned], rtol=1e-9, atol=1e-13
    )
    return float(path.y[0, -1]), float(path.y[1, -1])


def hold_in_range(loop: str, gain: float, loop_filter: LoopFilter) -> float:
    """The largest offset at which the loop has a state of rest: gain times the filter's DC gain.

    With a filter of two or more states that rest may be unstable; see `PhaseModel.equilibria`.
    """
    curve_of(loop)
    level = loop_filter.rest(1 / positive("gain", gain))[1]
    return 1 / abs(level) if level else math.inf


def pull_in_range(loop: str, gain: float, loop_filter: LoopFilter) -> float:
    """The largest offset at which the loop locks from every start, for a PI or lead-lag filter.

    It is the offset at which a cycle of endless slipping first appears, hidden ones included.
    That cycle is sought on a grid of filter states, so the result can only be too high, if one
    hides between the grid's points; it is otherwise good to 0.1 %. It says nothing of how long
    pull-in takes.
    """
    f = loop_filter
    if len(f.b) != 1 or f.A[0, 0] > 0 or f.b[0] * f.c[0] <= 0 or f.h < 0:
        raise ValueError(
            "pull_in_range needs a filter with one state and positive gains, as PI and "
            "lead-lag have"
        )
    hold_in = hold_in_range(loop, gain, f)
    if math.isinf(hold_in):
        return math.inf if f.h > 0 else 0.0  # without a proportional path nothing damps it
    curve = curve_of(loop)
    curves = [curve, curve.mirrored()] if loop == "folding" else [curve]
    low, high = 0.0, hold_in
    while high - low > 5e-4 * high:
        offset = (low + high) / 2
        if any(_can_slip_for_ever(one, gain, f, offset) for one in curves):
            high = offset
        else:
            low = offset
    return (low + high) / 2


def _can_slip_for_ever(curve: Curve, gain: float, f: LoopFilter, offset: float) -> bool:
    """Whether some path is at least as fast after a period of theta as before it."""
    decay, drive, direct = -f.A[0, 0], gain * f.b[0] * f.c[0], gain * f.h
    level = f.rest(offset / gain)[1]
    section = curve.falling_at(level) - NEAR

    def rates(_time: float, point: Sequence[float]) -> tuple[float, float]:
        phi = curve(min(max(point[0], section - PERIOD + 2 * NEAR), section))
        return offset - point[1] - direct * phi, drive * phi - decay * point[1]

    standstill = offset - direct * curve(section)  # the pull at which theta stops on the section
    span = standstill + drive / decay

    def speed_lost(log_speed: float) -> float:
        pull = standstill - span * 10**log_speed
        theta, earlier = _trace_back(
            rates, (section, pull), section - PERIOD, 1e4 * (1 / decay + 1 / offset)
        )
        return pull - earlier if theta < section - PERIOD + NEAR else -span

    grid = np.concatenate([np.linspace(-6, -2, 3), np.linspace(-1.6, 0, 9)])
    losses = [speed_lost(point) for point in grid]
    best = int(np.argmin(losses))
    if losses[best] <= 0:
        return True
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return bool(
        minimize_scalar(speed_lost, bounds=bounds, method="bounded", options={"xatol": 1e-2}).fun
        <= 0
    )
