"""Figures. Each function returns a Matplotlib figure, which `savefig` writes to a file."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._core.loops import LOOPS
from ._compare import Comparison
from ._curves import PERIOD, detector_curve
from ._design import BANDWIDTHS, Design, predict
from ._formulas import lock_in_as_printed
from ._model import PhaseModel
from ._ranges import lock_in_range

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

STYLES = {
    "classical": ("tab:blue", "o"),
    "fourth-power": ("tab:orange", "s"),
    "folding": ("tab:green", "^"),
    "folding-as-printed": ("tab:red", "v"),
    "stock": ("tab:gray", "x"),
}


def new_figure(
    rows: int = 1, columns: int = 1, width: float = 7, height: float = 4.5
) -> tuple[Figure, list[Axes]]:
    from matplotlib.figure import Figure  # which takes as long to load as the rest of analysis

    figure = Figure(figsize=(width, height), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).ravel())
    for axes in panels:
        axes.grid(alpha=0.3)
    return figure, panels


def plot_detector_curves(esn0_db: Sequence[float] = (10, 6, 3)) -> Figure:
    """Each detector without noise and at these Es/N0."""
    figure, panels = new_figure(1, 4, 12, 3.2)
    degrees = np.linspace(-44.99, 44.99, 91)
    cases = [(loop, False) for loop in LOOPS] + [("folding", True)]
    for axes, (loop, limiter) in zip(panels, cases, strict=True):
        for level in (None, *esn0_db):
            label = "no noise" if level is None else f"{level:g} dB"
            axes.plot(
                degrees, detector_curve(loop, np.radians(degrees), level, limiter), label=label
            )
        axes.axhline(0, color="black", lw=0.6)
        axes.set(
            title=loop + " with limiter" * limiter,
            xlabel="Phase error (degrees)",
            xticks=[-45, -22.5, 0, 22.5, 45],
        )
    panels[0].set_ylabel("Mean output")
    panels[0].legend()
    return figure


def plot_phase_portrait(model: PhaseModel, offset: float = 0.0) -> Figure:
    """Paths, equilibria and separatrices, for a filter with one state."""
    separatrices = model.separatrices(offset, periods=3)
    if not separatrices:
        raise ValueError(f"the loop has no state of rest at an offset of {offset:g} rad/s")
    figure, (axes,) = new_figure()
    rests = model.equilibria(offset)
    pull = model.gain * model.filter.c[0]
    centre = pull * rests[0].state[0]
    reach = 1.6 * max(
        np.abs(
            pull * path.state[0][np.abs(path.theta - rests[1].theta) < PERIOD / 2] - centre
        ).max()
        for path in separatrices
    )
    natural = math.sqrt(abs(pull * model.filter.b[0]))
    paths = [
        model.trajectory(offset, 25 / natural, rests[0].theta, [(centre + share * reach) / pull])
        for share in np.linspace(-1, 1, 8)
    ]
    for turn in range(-8, 9):
        shift = math.degrees(turn * PERIOD)
        for group, colour, width in ((paths, "tab:blue", 0.6), (separatrices, "tab:red", 1.4)):
            for path in group:
                degrees = np.degrees(path.theta) + shift
                axes.plot(degrees, pull * path.state[0], color=colour, lw=width)
        for rest in rests:
            axes.plot(
                math.degrees(rest.theta) + shift,
                centre,
                "ko",
                mfc="black" if rest.stable else "white",
            )
    axes.set(
        title=f"{model.loop}: paths (blue), separatrices (red), lock points (filled)",
        xlabel="Phase error (degrees)",
        ylabel="Frequency held by the filter (rad/s)",
        xlim=(-135, 135),
        xticks=range(-135, 136, 45),
        ylim=(centre - reach, centre + reach),
    )
    return figure


def plot_lock_in_diagram(tau1: float = 0.0633, tau2: float = 0.0225) -> Figure:
    """Lock-in range over gain for the three loops, beside the paper's printed formulas."""
    figure, (absolute, relative) = new_figure(1, 2, 10, 4)
    gains = np.geomspace(0.01, 100, 25) * tau1 / tau2**2
    ranges = {
        loop: np.array([lock_in_range(loop, gain, tau1, tau2) for gain in gains]) for loop in LOOPS
    }
    for loop, values in ranges.items():
        absolute.loglog(gains, values, color=STYLES[loop][0], label=loop)
        relative.semilogx(gains, values / ranges["classical"], color=STYLES[loop][0])
    for loop in ("classical", "folding"):
        printed = [lock_in_as_printed(loop, gain, tau1, tau2) for gain in gains]
        absolute.loglog(
            gains, printed, ":", color=STYLES[loop][0], label=f"{loop}, printed formula"
        )
    absolute.set(xlabel="Gain (rad/s)", ylabel="Lock-in range (rad/s)")
    relative.set(xlabel="Gain (rad/s)", ylabel="Over that of the classical loop")
    absolute.legend()
    figure.suptitle(f"tau1 = {tau1:g} s, tau2 = {tau2:g} s")
    return figure


def plot_design(chosen: Design, symbol_rate: float, esn0_db: float, doppler_rate: float) -> Figure:
    """How jitter and lag trade against each other over the bandwidth."""
    figure, (axes,) = new_figure()
    ramp = 2 * math.pi * doppler_rate / symbol_rate**2
    curve = [predict(chosen.loop, loop_bw, esn0_db, ramp) for loop_bw in BANDWIDTHS]
    axes.loglog(
        BANDWIDTHS, np.degrees([point.jitter for point in curve]), label="jitter from noise, RMS"
    )
    if ramp:
        axes.loglog(
            BANDWIDTHS,
            np.degrees([point.lag for point in curve]),
            label="lag behind the Doppler rate",
        )
    axes.fill_between(
        BANDWIDTHS,
        0.01,
        45,
        [not point.holds for point in curve],
        color="0.9",
        label="risk of slips",
    )
    axes.axvline(chosen.loop_bw, color="black", ls="--", label=f"chosen: {chosen.loop_bw:g}")
    axes.set(
        title=f"{chosen.loop} loop at Es/N0 {esn0_db:g} dB",
        xlabel="loop_bw (rad/symbol)",
        ylabel="Phase error (degrees)",
        xlim=BANDWIDTHS[[0, -1]],
        ylim=(0.05, 45),
    )
    axes.legend()
    return figure


def plot_comparison(results: Sequence[Comparison]) -> Figure:
    """One row for each domain. Bars are 95 % intervals; a hollow marker is only a bound."""
    columns = {
        "error_rate": "Symbol error rate",
        "jitter_db": "Jitter over the bound (dB)",
        "symbols_per_slip": "Symbols between slips (hollow: at least)",
        "acquisition_symbols": "Symbols to acquire",
    }
    domains = list(dict.fromkeys(result.domain for result in results))
    figure, panels = new_figure(len(domains), len(columns), 14, 3.7 * len(domains))
    cells = [(domain, field) for domain in domains for field in columns]
    for axes, (domain, field) in zip(panels, cells, strict=True):
        shown = [result for result in results if result.domain == domain]
        draw_loops(axes, shown, field, {})
        if field == "error_rate":
            axes.legend(title=domain)
        axes.set(
            title=columns[field],
            xlabel="Es/N0 (dB)",
            yscale="linear" if field == "jitter_db" else "log",
        )
        axes.sharex(panels[0])
    figure.suptitle(
        f"{results[0].modulation} at a noise bandwidth of {results[0].noise_bandwidth:g} "
        "symbol rates"
    )
    return figure


def draw_loops(axes: Axes, results: list[Comparison], field: str, names: dict[str, str]) -> None:
    """A curve for each loop, and the ideal error rate. `names` replaces some of their labels."""
    for loop in dict.fromkeys(result.loop for result in results):
        own = [result for result in results if result.loop == loop]
        _draw_estimates(axes, own, field, names.get(loop, loop))
    if field == "error_rate":
        ideal = sorted({(result.esn0_db, result.ideal_error_rate) for result in results})
        axes.plot(*zip(*ideal, strict=True), "k--", lw=1, label=names.get("ideal", "ideal"))


def _draw_estimates(axes: Axes, results: list[Comparison], field: str, name: str) -> None:
    colour, marker = STYLES[results[0].loop]
    levels = np.array([result.esn0_db for result in results])
    value, low, high = np.array([getattr(result, field) for result in results]).T
    known = np.isfinite(value) & ((value > 0) | (field == "jitter_db"))
    label = name + ": no lock" * bool(np.isnan(value).all())
    axes.plot(levels[known], value[known], color=colour, marker=marker, ms=5, lw=1, label=label)
    barred = known & np.isfinite(high) & (low > (-30 if field == "jitter_db" else 0))
    axes.vlines(levels[barred], low[barred], high[barred], color=colour, lw=1)
    bounded = np.isinf(value) & (field == "symbols_per_slip")
    axes.plot(levels[bounded], low[bounded], ls="", color=colour, marker=marker, mfc="none")
