"""Running a receiver on a source."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from enum import Flag, auto
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from .. import _native
from .._chain.flowgraph import Drain
from .._chain.receiver import receiver
from .._chain.settings import ReceiverSettings
from .._core.modulation import Bits, Samples
from .._sources import Source
from .captures import CaptureLog, TaggingFeed
from .monitor import Monitor, Status
from .outputs import SigmfFile
from .pictures import Pictures


@dataclass
class Takers:
    """Who gets the results as they come."""

    symbols: list[Callable[[Samples], None]] = field(default_factory=list)
    bits: list[Callable[[Bits], None]] = field(default_factory=list)


class Shown(Flag):
    """Where pictures are wanted."""

    NOWHERE = 0
    REPORT = auto()
    WINDOW = auto()


class Reception:
    """Ends with the source, at the first error, or once `stop` is set, and loses no sample.

    Offsets count from where the source puts the signal.
    """

    def __init__(
        self,
        source: Source,
        settings: ReceiverSettings,
        stop: threading.Event,
        bits: bool,
        shown: Shown,
    ) -> None:
        self.source = source
        self.settings = settings
        self.sample_rate, self.symbol_rate = settings.rates
        self.stop = stop
        self.monitor = Monitor(settings.modulation, source.signal_at)
        self.capture_log = CaptureLog(source)
        self.samples = 0
        self.error: Exception | None = None
        self.receiver = receiver._of(settings, bits, eye=bool(shown))
        self.pictures = Pictures(source, *settings.rates, Shown.WINDOW in shown) if shown else None
        self.paused = False  # holds up a file that is paced
        self._done = threading.Event()

    def start(self, takers: Takers, paced: bool = False) -> None:
        """`paced` plays a file in real time."""
        self._graph = gr.top_block()
        feed = TaggingFeed(self._chunks(paced), self._fail, self.source)
        symbols = Drain(np.complex64, [self._watch, *takers.symbols], self._fail)
        symbols.listen("status", self._note_status)
        self._graph.connect(feed, self.receiver, symbols)
        self._graph.msg_connect(self.receiver, "status", symbols, "status")
        # The flowgraph does not keep the Python halves of these blocks alive.
        self._blocks: list[Any] = [symbols, feed]
        if takers.bits:
            self._blocks.append(Drain(np.uint8, takers.bits, self._fail))
            self._graph.connect((self.receiver, 1), self._blocks[-1])
        if self.pictures:
            self._blocks.append(Drain(np.complex64, [self.pictures.before_loop.add], self._fail))
            self.receiver._tap_before_loop(self._blocks[-1])
        self._graph.start()
        threading.Thread(target=self._finish, daemon=True).start()

    def wait(self, timeout: float | None = None) -> bool:
        """True once all is out."""
        return self._done.wait(timeout)

    def carrier_offset_hz(self) -> float:
        return self.receiver.carrier_offset_hz() - self.source.signal_at

    def outlines(self, since: float = 0) -> list[NDArray[Any]]:
        """The band of each lock that ends after this symbol, as corners of symbols and offsets."""
        history = self.monitor.history.items
        half = np.array([0, self.symbol_rate * (1 + self.settings.rolloff) / 2])
        found = []
        for lock in self.monitor.locks():
            if lock.end > since:
                inside = history[
                    slice(*np.searchsorted(history["symbol"], [lock.start + 1, lock.end]))
                ]
                hertz = [lock.offset_hz, *inside["offset_hz"]]
                track = np.column_stack(
                    [[lock.start, *inside["symbol"], lock.end], [*hertz, hertz[-1]]]
                )
                found.append(np.concatenate([track + half, track[::-1] - half]))
        return found

    def status_line(self) -> str:
        count = "unknown" if self.source.overflows is None else self.source.overflows
        overflows = f"  overflows {count}" if self.source.live else ""
        if not self.receiver.locked():
            return f"searching{overflows}"
        return (
            f"LOCK  offset {self.carrier_offset_hz():+.0f} Hz  "
            f"Es/N0 {self.receiver.esn0_db():.1f} dB{overflows}"
        )

    def summary(self) -> dict[str, Any]:
        """Frequency, offset and Es/N0 are those at the end of the last lock."""
        intervals = self.monitor.lock_intervals()
        last = self.monitor.last_in_lock if intervals else None
        median, peak = self.monitor.esn0.median_and_peak()
        return {
            "locked": bool(intervals),
            "symbols": self.monitor.symbols,
            "symbol_rate": self.symbol_rate,
            "carrier_offset_hz": last and round(last.offset_hz, 3),
            "mer_db": (mer := self.monitor.mer.mer_db()) and round(mer, 3),
            "esn0_db": last and round(last.esn0_db, 3),
            "esn0_median_db": median,
            "esn0_peak_db": peak,
            "lock_intervals": intervals,
            "transmissions": len(intervals) - self.monitor.slips,
            "slips": self.monitor.slips,
            "sync_words": None if self.settings.sync_word is None else self.monitor.sync_words,
            "corrections": self._corrections(),
            "frequency_hz": self.capture_log.last_locked.frequency_hz,
            "captures": [asdict(item) for item in self.capture_log.captures],
        }

    def sighting(self) -> _native.Sighting | None:
        """What was seen instead, if there never was a lock."""
        return _native.sighting_of(self.receiver.loop)

    def close_symbols(self, file: SigmfFile) -> None:
        """With what is now known of them."""
        file.captures = [
            (item.first_symbol, item.frequency_hz) for item in self.capture_log.captures
        ]
        file.close(self.monitor.locks())

    def _corrections(self) -> dict[str, float | None]:
        """Each is None if its stage never engaged."""
        done = _native.corrections_of(self.receiver.loop)
        return {
            "blanked_share": float(f"{done.blanked:.3g}") or None,
            "carriers_removed": done.carriers or None,
            "iq_image_db": round(20 * math.log10(done.image), 1) if done.image else None,
            "equalized_share": round(done.equalised, 3) or None,
            "equalizer_gain_db": round(done.equaliser_gain_db, 2) or None,
            "fading_share": round(done.fading, 3) or None,
        }

    def _finish(self) -> None:
        self._graph.wait()
        if self.monitor.locked:
            self._add_status(self._status())
        self.capture_log.settle(math.inf)
        # A block wired to its own message port refers to itself, so GNU Radio would never free
        # its buffers, of which the system has only a few thousand.
        self.receiver.msg_disconnect(self.receiver.loop, "status", self.receiver, "status")
        self.receiver.disconnect_all()
        self._done.set()

    def _fail(self, error: Exception) -> None:
        self.error = self.error or error
        self.stop.set()

    def _chunks(self, paced: bool) -> Iterator[Samples]:
        began = time.monotonic()
        for chunk in self.source.chunks:
            # A radio ends by itself once stopped, after the samples that it still holds.
            if (
                self.stop.is_set()
                and not self.source.live
                and self.samples >= self.source.read_ahead
            ):
                return
            step = max(4096, int(self.sample_rate / 20)) if paced else len(chunk) + 1
            for start in range(0, len(chunk), step):
                piece = chunk[start : start + step]
                if paced:
                    self.stop.wait(began + self.samples / self.sample_rate - time.monotonic())
                while paced and self.paused and not self.stop.wait(0.05):
                    began = time.monotonic() - self.samples / self.sample_rate
                if self.pictures:
                    self.pictures.add_samples(piece)
                self.samples += len(piece)
                yield piece

    def _watch(self, symbols: Samples) -> None:
        tags = self._blocks[0].tags(len(symbols))
        self.capture_log.add_symbols(tags, self.monitor.symbols, len(symbols))
        self.monitor.add_symbols(symbols, tags)
        if self.pictures:
            self.pictures.add_symbols(symbols, _native.take_eye_of(self.receiver.loop))

    def _status(self) -> Status:
        return Status(self.monitor.symbols, True, self.carrier_offset_hz(), self.receiver.esn0_db())

    def _note_status(self, fields: dict[str, Any]) -> None:
        per_symbol = self.settings.kind.samples_per_symbol
        offset = (
            self.settings.hertz(fields["frequency"] + fields["freq_shift"]) - self.source.signal_at
        )
        symbol = fields["sample"] // per_symbol
        self._add_status(Status(symbol, fields["lock"], offset, fields["esn0_db"], fields["slips"]))

    def _add_status(self, status: Status) -> None:
        self.monitor.add_status(status)
        self.capture_log.add_status(status)
