"""Lock-in ranges in closed form, in rad/s, for the filter (1 + tau2 s) / (tau1 s)."""

import math

from .._core.checks import one_of, positive

_SLOPES = {"sawtooth": 1 / math.pi, "triangle": 2 / math.pi}  # per rad of 4 theta


def _damping(gain: float, tau1: float, tau2: float) -> float:
    return positive("tau2", tau2) * math.sqrt(4 * positive("gain", gain) / positive("tau1", tau1))


def _growth(a: float, discriminant: float, c: float) -> float:
    """The factor that tells a node, a degenerate node and a focus apart."""
    b = math.sqrt(abs(discriminant))
    if b < 1e-7 * c:
        return math.exp(a / c)
    if discriminant < 0:
        return math.exp(a / b * math.atan2(b, c))
    return math.exp(a / b * math.atanh(b / c)) if b < c else math.nan


def lock_in_closed_form(shape: str, gain: float, tau1: float, tau2: float) -> float:
    """Exact for a "sawtooth" curve, near the classical one, or a "triangle", near folding.

    Scaled to peak 1, those curves are within 0.042 and 0.020 of these shapes.
    """
    k = _SLOPES[one_of("shape", shape, _SLOPES)]
    a = _damping(gain, tau1, tau2)
    c = math.sqrt(a * a + 4 * (math.pi - 1 / k))
    return a * math.sqrt(math.pi) / (8 * tau2) * _growth(a, a * a - 4 / k, c)


def lock_in_as_printed(loop: str, gain: float, tau1: float, tau2: float) -> float:
    """The paper's formulas for "classical" and "folding". They are wrong: for comparison only.

    They give 14 to 34 times the true range, or no real number, which is returned as NaN.
    """
    a = _damping(gain, tau1, tau2)
    if one_of("loop", loop, ("classical", "folding")) == "classical":
        growth = _growth(a, a * a, math.sqrt(a * a + 4 * math.pi))
    else:
        growth = _growth(a, a * a - 2 * math.pi, math.sqrt(abs(a * a - 4 * math.pi)))
    return 2 * a * math.sqrt(math.pi) / tau2 * growth
