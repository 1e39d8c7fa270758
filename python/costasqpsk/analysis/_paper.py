"""The plots of the paper, computed from the corrected formulas. Its other figures are diagrams."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ._compare import compare
from ._curves import curve_of, detector_curve
from ._plots import STYLES, draw_loops, new_figure
from ._ranges import lock_in_range
from ._trials import AS_PRINTED

DEGREES = np.linspace(-90, 90, 1800)  # an even count steps over the jumps at 45 degrees
TAU2 = (0.01, 0.0225, 0.05, 0.1)  # s


class PaperFigure(NamedTuple):
    number: int
    name: str
    caption: str
    draw: Callable[[], Figure]


def paper_figures(esn0_db: Sequence[float]) -> Iterator[PaperFigure]:
    """In the paper's order. The error rate is measured at `esn0_db`, and only when it is drawn."""
    for number, loop in ((2, "classical"), (7, "folding")):
        yield PaperFigure(
            number, f"{loop}-detector", f"the {loop} detector's curve", partial(plot_curve, loop)
        )
    for number, loop, shape in ((8, "classical", "sawtooth"), (9, "folding", "triangle")):
        yield PaperFigure(
            number,
            f"{loop}-and-{shape}",
            f"the {loop} curve beside a {shape}",
            partial(plot_approximation, loop, shape),
        )
    yield PaperFigure(10, "lock-in-range", "the fourth-power loop's lock-in range", plot_lock_in)
    yield PaperFigure(
        17, "symbol-error-rate", "the circuits in noise", partial(plot_error_rate, esn0_db)
    )


def _over_phase(title: str, ylabel: str) -> tuple[Figure, Axes]:
    figure, (axes,) = new_figure()
    axes.axhline(0, color="black", lw=0.6)
    axes.set(title=title, xlabel="Phase error (degrees)", ylabel=ylabel, xlim=(-90, 90))
    axes.set_xticks(np.linspace(-90, 90, 9))
    return figure, axes


def plot_curve(loop: str) -> Figure:
    figure, axes = _over_phase(
        f"The {loop} detector, without noise", "Output (positive advances the oscillator)"
    )
    axes.plot(DEGREES, detector_curve(loop, np.radians(DEGREES)), color=STYLES[loop][0], label=loop)
    lock = round(math.degrees(curve_of(loop).rising_at()), 2) + 0.0  # not -0
    points = [angle for angle in (lock - 90, lock, lock + 90) if abs(angle) <= 90]
    label = f"lock points: {lock:g}°, and every 90° from there"
    axes.plot(points, np.zeros(len(points)), "ko", clip_on=False, label=label)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncol=2)
    return figure


def plot_approximation(loop: str, shape: str) -> Figure:
    curve, theta = curve_of(loop), np.radians(DEGREES)
    exact = detector_curve(loop, theta) / curve.peak
    # Each shape rises through zero at 0, and the folding curve midway from trough to crest.
    straight = detector_curve(shape, theta - (curve.trough + curve.crest) / 2)
    figure, axes = _over_phase(
        f"The {loop} curve is within {np.abs(exact - straight).max():.3f} of a {shape}",
        "Output, scaled to peak 1",
    )
    axes.plot(DEGREES, exact, color=STYLES[loop][0], label=loop)
    axes.plot(DEGREES, straight, "k--", lw=1, label=shape)
    axes.plot(DEGREES, exact - straight, color="tab:red", lw=1, label="difference")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncol=3)
    return figure


def plot_lock_in() -> Figure:
    """The range depends on the gain and tau1 only through their ratio."""
    figure, (axes,) = new_figure()
    ratios = np.geomspace(10, 1e5, 13)
    for tau2 in TAU2:
        ranges = [lock_in_range("fourth-power", ratio, 1, tau2) for ratio in ratios]
        axes.loglog(ratios, ranges, label=f"τ₂ = {tau2:g} s")
    axes.set(
        title="Lock-in range of the fourth-power loop, with the filter (1 + τ₂s)/(τ₁s)",
        xlabel="Gain over τ₁ (rad/s²)",
        ylabel="Lock-in range (rad/s)",
    )
    axes.legend()
    return figure


def plot_error_rate(esn0_db: Sequence[float]) -> Figure:
    results = compare(sorted(set(esn0_db)), 0.005, "qpsk", ["passband"], 25_000, 4, progress=True)
    figure, (axes,) = new_figure()
    names = {"folding": "folding with limiter", AS_PRINTED: "folding as printed"}
    draw_loops(axes, results, "error_rate", names | {"ideal": "ideal QPSK"})
    axes.set(
        title="The passband circuits at a noise bandwidth of 0.005 symbol rates\n"
        "Bars are 95 % intervals. A curve starts where its loop first locks.",
        xlabel="Es/N0 (dB)",
        ylabel="Symbol error rate",
        yscale="log",
        ylim=(5e-6, 1),  # one error in a point's 100,000 symbols is 1e-5
    )
    axes.legend()
    return figure
