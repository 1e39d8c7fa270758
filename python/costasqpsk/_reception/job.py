"""What a reception is asked to do. Its search and its channels share this."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .. import _native
from .._chain.settings import ReceiverSettings
from .._core.units import as_printed
from .._identify.verdicts import Verdict
from .._sources import Source
from .trace import TraceLog
from .tuning import fitted_to

if TYPE_CHECKING:
    from .._identify.examine import Signal

Figures = dict[str, Any]
BATCH = 1 << 15  # symbols


@dataclass
class Job:
    """`given` is what the user stated, and `asked` is the same in the terms of this source."""

    source: Source
    given: ReceiverSettings
    swap_iq: bool = False
    stop: threading.Event = field(default_factory=threading.Event)
    trace: TraceLog = field(default_factory=TraceLog)
    # These outputs cost time, so they are made only on request.
    bits: bool = False
    soft: bool = False
    packets: bool = False
    soft_frames: bool = False
    eye: bool = False
    error: Exception | None = None  # the first, which cut the run short

    def __post_init__(self) -> None:
        self.sample_rate = self.source.known_sample_rate
        self.asked = fitted_to(self.given, self.source, self.swap_iq)
        # Nobody waits for the next symbol of a file, so a channel collects so many at a time.
        self.batch = BATCH if self.source.length and not self.source.live else 0

    def fail(self, error: Exception) -> None:
        self.error = self.error or error
        self.stop.set()

    def give(self, item: object, takers: list[Callable[[Any], None]]) -> None:
        """A taker that fails stops the run and is dropped. The others get all that is left."""
        for taker in list(takers):
            try:
                taker(item)
            except Exception as error:
                takers.remove(taker)
                self.fail(error)

    def seconds(self, sample: float) -> float:
        """The time of a sample. It counts from the input's beginning, even with --start."""
        return self.source.start_s + sample / self.sample_rate

    def sample_at(self, seconds: float) -> float:
        return (seconds - self.source.start_s) * self.sample_rate

    def add_to_trace(self, records: list[Figures]) -> None:
        self.trace.watch(records)
        self.give(records, self.trace.takers)

    def note(self, verdict: Verdict) -> None:
        """Adds a verdict of identification to the trace."""
        units = _native.TraceUnits(self.sample_rate, self.seconds(0), self.source.signal_at)
        own = {"modulation": verdict.modulation, "symbol_rate": self.in_baud(verdict.rate)}
        self.add_to_trace([units.record(*verdict[:7]) | {key: own[key] for key in own if own[key]}])

    def in_baud(self, rate: float | None) -> float | None:
        return rate and as_printed(rate * self.sample_rate)

    def describe(self, signal: "Signal") -> Figures:
        """An identified signal, as the JSON result lists it."""
        return {
            "modulation": signal.modulation,
            "symbol_rate": self.in_baud(signal.rate),
            "rolloff": signal.rolloff,
            "offset_hz": round(float(signal.centre * self.sample_rate - self.source.signal_at), 1),
            "bandwidth_hz": float(f"{signal.width * self.sample_rate:.3g}"),
            "esn0_db": round(float(signal.esn0_db), 1),
        }
