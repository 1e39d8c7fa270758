"""What is known of a reception so far, in memory that does not grow with its length."""

import bisect
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .. import _native
from .._core.modulation import Samples
from .lazy_list import LazyList
from .thinned import Thinned

STATUS = np.dtype([("symbol", "i8"), ("locked", "?"), ("offset_hz", "f8"), ("esn0_db", "f8")])


class MerMeter:
    """Decision-directed modulation error ratio over the last 80 % of the symbols in lock."""

    # In symbols. The longer is taken once it is a small share of all.
    SHORT_BLOCK, LONG_BLOCK = 16, 512

    def __init__(self, modulation: str) -> None:
        self._modulation = modulation
        self._partial: Samples = np.empty(0, np.complex64)
        self._count = 0
        self._total = np.zeros(3)
        self._totals = Thinned(np.dtype([("sums", "f8", 3)]), 4096)  # running, block by block

    def add(self, symbols: Samples) -> None:
        block = self.LONG_BLOCK if self._count > 200 * self.LONG_BLOCK else self.SHORT_BLOCK
        self._count += len(symbols)
        symbols = np.concatenate([self._partial, symbols]) if len(self._partial) else symbols
        whole = len(symbols) - len(symbols) % block
        self._partial = symbols[whole:]
        if not whole:
            return
        sums = _native.decision_sums(symbols[:whole], self._modulation, block)
        running = self._total + sums.cumsum(axis=0, dtype=float)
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


class Status(NamedTuple):
    """The one that ends a lock has the figures of that lock's last symbols."""

    symbol: int
    locked: bool
    offset_hz: float
    esn0_db: float
    slips: int = 0
    changes_lock: bool = False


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
    def __init__(self, modulation: str) -> None:
        self.symbols = 0
        self.sync_words = 0  # in lock
        self.slips = 0
        self.mer = MerMeter(modulation)
        self.esn0 = Esn0Record()
        self.history = Thinned(STATUS, 2048)
        self.last_in_lock: Status | None = None
        self._changes = array("q")  # of lock: gained, lost, gained and so on
        self._offsets, self._esn0s = array("d"), array("d")  # at each start

    @property
    def locked(self) -> bool:
        return len(self._changes) % 2 == 1

    @property
    def ever_locked(self) -> bool:
        return bool(self._changes)

    def add(self, symbols: Samples, statuses: Sequence[Status], words: Sequence[int]) -> None:
        """The statuses and the places of the sync words are those of these symbols."""
        edges = [0] * self.locked
        rows = []
        for status in statuses:
            if status.changes_lock and status.locked:  # before the change, which a window may see
                self._offsets.append(status.offset_hz)
                self._esn0s.append(status.esn0_db)
            if status.changes_lock:
                edges.append(status.symbol - self.symbols)
                self._changes.append(status.symbol)
            rows += self._note(status)
        if rows:
            self.history.add(np.array(rows, STATUS))
        self.sync_words += sum(bisect.bisect_right(self._changes, word) % 2 for word in words)
        ends = [*edges[1::2], len(symbols)]
        if parts := [symbols[start:end] for start, end in zip(edges[::2], ends, strict=False)]:
            self.mer.add(np.concatenate(parts) if len(parts) > 1 else parts[0])
        self.symbols += len(symbols)

    def _note(self, status: Status) -> list[tuple[int, bool, float, float]]:
        """Returns its rows of the history."""
        before = self.last_in_lock
        was_locked = bool(before and before.locked)
        # The end of a lock gets a row on each side, so that a burst's trace reaches it.
        states = [True, False] if was_locked and not status.locked else [status.locked]
        self.slips = max(self.slips, status.slips)
        if before and was_locked:
            self.esn0.add(before, status)
        if status.locked or was_locked:
            self.last_in_lock = status
        return [(status.symbol, state, status.offset_hz, status.esn0_db) for state in states]

    def lock_intervals(self) -> LazyList[tuple[int, int]]:
        edges = self._changes + array("q", [self.symbols] * self.locked)
        return LazyList(len(edges) // 2, lambda n: (edges[2 * n], edges[2 * n + 1]))

    def locks(self, since: float = -1) -> Iterator[Lock]:
        """Those that end after this symbol."""
        first = bisect.bisect_right(self._changes, since) // 2
        edges = self._changes[2 * first :] + array("q", [self.symbols] * self.locked)
        return map(Lock, edges[::2], edges[1::2], self._offsets[first:], self._esn0s[first:])
