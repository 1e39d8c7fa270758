"""One page of pictures about a reception."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter
from numpy.typing import NDArray

from .._core.units import format_quantity
from .monitor import Thinned
from .reception import Reception


def draw_report(reception: Reception, title: str) -> Figure:
    monitor, summary = reception.monitor, reception.summary()
    figure = Figure(figsize=(11, 8.5), layout="constrained")
    axes = figure.subplot_mosaic(
        [["spectrum", "spectrum", "before", "after"], ["offset"] * 4, ["esn0"] * 4, ["lock"] * 4],
        height_ratios=[3, 2, 2, 0.6],
    )
    verdict = "never locked"
    if summary["locked"]:
        verdict = f"offset {summary['carrier_offset_hz']:+.0f} Hz"
        verdict += f", MER {summary['mer_db']:.1f} dB" if summary["mer_db"] is not None else ""
    rate = format_quantity(reception.symbol_rate, "Bd")
    printable = title.encode(errors="replace").decode()
    figure.suptitle(
        f"{printable}\n{reception.settings.modulation} at {rate}: {verdict}", parse_math=False
    )

    _draw_spectrum(axes["spectrum"], reception, summary["carrier_offset_hz"])
    intervals = np.array(summary["lock_intervals"]).reshape(-1, 2)
    _draw_points(axes["before"], "Before the loop", monitor.before_loop, intervals)
    _draw_points(axes["after"], "After the loop", monitor.after_loop, intervals)

    history = monitor.history.items
    seconds = history["symbol"] / reception.symbol_rate
    for name, column, label in (
        ("offset", "offset_hz", "Offset (Hz)"),
        ("esn0", "esn0_db", "Es/N0 (dB)"),
    ):
        axes[name].plot(seconds, np.where(history["locked"], history[column], np.nan), ".-", ms=3)
        axes[name].set_ylabel(label)
        axes[name].grid(alpha=0.3)
        axes[name].sharex(axes["lock"])
        axes[name].tick_params(labelbottom=False)
        axes[name].ticklabel_format(axis="y", useOffset=False)
    bars = [(start, end - start) for start, end in intervals / reception.symbol_rate]
    axes["lock"].broken_barh(bars, (0, 1), color="tab:green")
    axes["lock"].set(
        xlim=(0, max(1, monitor.symbols) / reception.symbol_rate),
        ylim=(0, 1),
        yticks=[],
        ylabel="Lock",
        xlabel="Time (s)",
        facecolor="0.9",
    )
    return figure


def _draw_spectrum(axes: Axes, reception: Reception, offset: float | None) -> None:
    hertz, level = reception.spectrum_curve(reception.monitor.spectrum.mean)
    shown = hertz >= 0 if reception.source.real else slice(None)
    axes.plot(hertz[shown], level[shown], lw=0.7)
    if offset is not None:
        half = reception.symbol_rate / 2
        axes.axvspan(offset - half, offset + half, color="tab:green", alpha=0.15)
    axes.xaxis.set_major_formatter(EngFormatter())
    axes.set(title="Input spectrum", xlabel="Offset (Hz)", ylabel="dBFS per bin")
    axes.margins(x=0)
    axes.grid(alpha=0.3)


def _draw_points(axes: Axes, title: str, points: Thinned, intervals: NDArray[Any]) -> None:
    """Only those in lock, if there are any."""
    places = np.arange(len(points.items)) * points.stride
    locked = np.searchsorted(intervals.ravel(), places, "right") % 2 == 1
    shown = points.items[locked] if locked.any() else points.items
    axes.plot(shown.real, shown.imag, ".", ms=2, alpha=0.8 if len(shown) < 1000 else 0.25, mew=0.3)
    axes.set(
        title=title, xlim=(-1.8, 1.8), ylim=(-1.8, 1.8), aspect="equal", xlabel="I", ylabel="Q"
    )
    axes.grid(alpha=0.3)
