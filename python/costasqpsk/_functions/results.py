"""What `receive` and `receive_all` return."""

# Else help() spells out each type of array.
from __future__ import annotations

import io
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._core.modulation import Bits, Samples
from .._reception.job import Figures
from .._views.wording import counted, place_text, signal_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Plottable:
    def _draw_with(self, drawer: Callable[[], Figure]) -> None:
        vars(self)["_drawer"] = drawer

    def plot(self) -> Figure:
        """The page of `rx --report`. A notebook shows it, and its `savefig` writes it to a file.

        Without a lock it has the spectrum, the waterfall and the diagnosis. A channel of
        `receive_all` gives the page of its band. To draw it, the input is received again, so a
        result that is never drawn pays nothing.
        """
        if "_drawer" not in vars(self):
            raise ValueError("plot() needs the input, which a copied or unpickled result has lost")
        figure: Figure = vars(self)["_drawer"]()
        # Without pyplot, a notebook knows no other way to show a figure.
        vars(figure)["_repr_png_"] = partial(_as_png, figure)
        return figure

    def __getstate__(self) -> dict[str, Any]:
        """Without the input, and without the locks, which would be copies of the symbols."""
        return {name: one for name, one in vars(self).items() if name not in ("_drawer", "locks")}


def _as_png(figure: Figure) -> bytes:
    figure.savefig(image := io.BytesIO(), format="png")
    return image.getvalue()


class _WithFigures:
    figures: Figures

    def __getattr__(self, name: str) -> Any:
        try:
            return vars(self)["figures"][name]
        except KeyError:
            kind = type(self).__name__
            raise AttributeError(f"{kind} has no {name!r}; see its figures") from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.figures]


@dataclass(frozen=True, eq=False)
class ReceivedLock(_WithFigures):
    """Each key of `figures` is an attribute too, such as `start_s`, `offset_hz` and `esn0_db`."""

    symbols: Samples = field(repr=False)
    bits: Bits = field(repr=False)
    figures: Figures

    def __repr__(self) -> str:
        return (
            f"<ReceivedLock from {self.start_s:.6g} s for {self.duration_s:.4g} s "
            f"{place_text(self.offset_hz)}: {counted(len(self.symbols), 'symbol')}, "
            f"Es/N0 {self.esn0_db:.1f} dB>"
        )


class ReceivedFrame(_WithFigures, bytes):
    """A frame's bytes. Each key of `figures` is an attribute, such as `start_s` and `esn0_db`."""

    def __new__(cls, figures: Figures) -> ReceivedFrame:
        frame = super().__new__(cls, figures["bytes"])
        frame.figures = figures
        return frame

    def __getnewargs__(self) -> tuple[Any]:
        return (self.figures,)


@dataclass(frozen=True, eq=False)
class Received(_WithFigures, Plottable):
    """Each key of `figures` is an attribute too, such as `locked`, `modulation` and `mer_db`.

    Attributes:
        symbols: one for each period, at unit RMS. `lock_intervals` bounds those that are right.
        bits: one in each byte.
        figures: those of `rx --json`.
        trace: the records of `rx --trace`, if they were asked for.
        soft: a float for each bit, if they were asked for.
        frames: one for each sync word, with `frame_bits`.
    """

    symbols: Samples = field(repr=False)
    bits: Bits = field(repr=False)
    figures: Figures
    trace: list[Figures] = field(default_factory=list, repr=False)
    soft: NDArray[np.float32] = field(default_factory=lambda: np.empty(0, np.float32), repr=False)
    frames: list[ReceivedFrame] = field(default_factory=list, repr=False)

    @cached_property
    def locks(self) -> list[ReceivedLock]:
        """Each with its own `symbols` and `bits`, and its time, frequency and Es/N0."""
        width = len(self.bits) // max(1, len(self.symbols))
        return [
            ReceivedLock(self.symbols[first:end], self.bits[first * width : end * width], lock)
            for lock in self.figures["locks"]
            for first, end in [(lock["first_symbol"], lock["first_symbol"] + lock["symbols"])]
        ]

    def __repr__(self) -> str:
        if not self.figures.get("locked"):
            return "<Received: no lock; plot() shows why>"
        mer = "" if self.mer_db is None else f", MER {self.mer_db:.1f} dB"
        return (
            f"<Received {signal_text(self.figures)} {place_text(self.carrier_offset_hz)}: "
            f"{counted(len(self.figures['locks']), 'lock')}, "
            f"{counted(len(self.symbols), 'symbol')}{mer}>"
        )


class Channels(Plottable, list[Received]):
    """One result for each channel of a band.

    Attributes:
        seen: the signals that were not received, as in `rx --all --json`.
        trace: the records of `rx --all --trace`, if they were asked for.
    """

    seen: list[Figures]
    trace: list[Figures]

    def __repr__(self) -> str:
        others = f", {counted(len(self.seen), 'signal')} not received" * bool(self.seen)
        return "\n  ".join([f"<{counted(len(self), 'channel')}{others}>", *map(repr, self)])
