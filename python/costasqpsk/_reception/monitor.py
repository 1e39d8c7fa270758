"""What is known of a reception so far, in memory that does not grow with its length."""

from array import array
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._chain.flowgraph import Tag
from .._core.modulation import Samples, decide
from .thinned import Thinned

STATUS = np.dtype([("symbol", "i8"), ("locked", "?"), ("offset_hz", "f8"), ("esn0_db", "f8")])


class MerMeter:
    """Decision-directed modulation error ratio over the last 80 % of the symbols in lock."""

    BLOCK = 16  # symbols

    def __init__(self, modulation: str) -> None:
        self._modulation = modulation
        self._partial: Samples = np.empty(0, np.complex64)
        self._total = np.zeros(3)
        self._totals = Thinned(np.dtype([("sums", "f8", 3)]), 4096)  # running, block by block

    def add(self, symbols: Samples) -> None:
        symbols = np.concatenate([self._partial, symbols])
        whole = len(symbols) - len(symbols) % self.BLOCK
        self._partial = symbols[whole:]
        if not whole:
            return
        received = symbols[:whole].view(np.float32).reshape(-1, 2 * self.BLOCK)
        decided = decide(symbols[:whole], self._modulation).view(np.float32).reshape(received.shape)
        error = received - decided
        pairs = ((error, error), (error, decided), (decided, decided))
        sums = np.stack([np.einsum("ij,ij->i", a, b) for a, b in pairs], axis=1)
        running = self._total + np.cumsum(sums, axis=0, dtype=float)
        self._totals.add(running.view(self._totals.items.dtype).ravel())
        self._total = running[-1]

    def mer_db(self) -> float | None:
        end = self._total
        if not end[2]:
            return None
        totals = np.vstack([np.zeros(3), self._totals.items["sums"]])
        error, along, reference = (
            end - totals[np.searchsorted(totals[:, 2], 0.2 * end[2], "right") - 1]
        )
        # The constellation is scaled to fit, so that a wrong level is not counted as error.
        signal = (reference + along) ** 2 / reference
        return float(10 * np.log10(signal / max(error - along**2 / reference, signal * 1e-9)))


@dataclass(frozen=True)
class Status:
    """The one that ends a lock has the figures of that lock's last symbols."""

    symbol: int
    locked: bool
    offset_hz: float
    esn0_db: float
    slips: int = 0


class Esn0Record:
    """How many symbols in lock had each Es/N0."""

    def __init__(self) -> None:
        self._symbols: Counter[float] = Counter()

    def add(self, since: Status, until: Status) -> None:
        self._symbols[round((since.esn0_db + until.esn0_db) / 2, 2)] += until.symbol - since.symbol

    def median_and_peak(self) -> tuple[float | None, float | None]:
        if not self._symbols:
            return None, None
        levels = sorted(self._symbols)
        below = np.cumsum([self._symbols[level] for level in levels])
        return levels[np.searchsorted(below, below[-1] / 2)], levels[-1]


class Lock(NamedTuple):
    start: int
    end: int  # one past the last symbol
    offset_hz: float  # this and the next at the start
    esn0_db: float


class Monitor:
    def __init__(self, modulation: str, signal_at: float) -> None:
        self.symbols = 0
        self.sync_words = 0  # in lock
        self.slips = 0
        self.mer = MerMeter(modulation)
        self.esn0 = Esn0Record()
        self.history = Thinned(STATUS, 2048)
        self.last_in_lock: Status | None = None
        self._signal_at = signal_at
        self._changes = array("q")  # of lock: gained, lost, gained and so on
        self._at_starts = {"carrier_offset_hz": array("d"), "esn0_db": array("d")}

    @property
    def locked(self) -> bool:
        return len(self._changes) % 2 == 1

    def add_symbols(self, symbols: Samples, tags: list[Tag]) -> None:
        edges = [0] * self.locked
        for tag in sorted(tags, key=lambda tag: (tag.place, tag.key != "lock")):
            if tag.key == "lock":
                edges.append(tag.place)
                self._changes.append(self.symbols + tag.place)
            elif tag.key == "sync_word":
                self.sync_words += self.locked
            elif tag.key in self._at_starts:
                self._at_starts[tag.key].append(tag.value)
        if edges:
            self.mer.add(np.concatenate(np.split(symbols, edges)[1::2]))
        self.symbols += len(symbols)

    def add_status(self, status: Status) -> None:
        before = self.last_in_lock
        was_locked = bool(before and before.locked)
        # The end of a lock gets a row on each side, so that a burst's trace reaches it.
        states = [True, False] if was_locked and not status.locked else [status.locked]
        rows = [(status.symbol, state, status.offset_hz, status.esn0_db) for state in states]
        self.history.add(np.array(rows, STATUS))
        self.slips = max(self.slips, status.slips)
        if before and was_locked:
            self.esn0.add(before, status)
        if status.locked or was_locked:
            self.last_in_lock = status

    def lock_intervals(self) -> list[tuple[int, int]]:
        return [(lock.start, lock.end) for lock in self.locks()]

    def locks(self) -> Iterator[Lock]:
        edges = self._changes + array("q", [self.symbols] * self.locked)
        for start, end, hertz, esn0_db in zip(
            edges[::2],
            edges[1::2],
            *self._at_starts.values(),
            strict=False,  # a window may read while a start is being added
        ):
            yield Lock(start, end, hertz - self._signal_at, esn0_db)
