"""What is known of a reception so far, in memory that does not grow with its length."""

from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.modulation import Samples, decide

STATUS = np.dtype([("symbol", "i8"), ("locked", "?"), ("offset_hz", "f8"), ("esn0_db", "f8")])


class Thinned:
    """Every n-th item of a stream, where n doubles whenever too many are held."""

    def __init__(self, dtype: np.dtype[np.generic] | type, capacity: int) -> None:
        self.items: NDArray[Any] = np.empty(0, dtype)
        self.stride = 1
        self._capacity = capacity
        self._seen = 0

    def add(self, items: NDArray[Any]) -> None:
        kept = items[-self._seen % self.stride :: self.stride]
        self._seen += len(items)
        if len(kept):
            self.items = np.concatenate([self.items, kept])
        while len(self.items) > self._capacity:
            self.items = self.items[::2]
            self.stride *= 2


class Spectrum:
    """The mean power spectrum of a few pieces in each stretch of the input."""

    SIZE = 2048
    SPACING = 1 << 14  # samples from one piece to the next, once the mean is smooth

    def __init__(self) -> None:
        self.mean: NDArray[Any] = np.zeros(self.SIZE)
        self.recent: NDArray[Any] = np.zeros(self.SIZE)
        self._window = np.hanning(self.SIZE) / (self.SIZE / 2)
        self._pieces = 0
        self._wait = 0

    def add(self, samples: Samples) -> None:
        while (start := self._wait) + self.SIZE <= len(samples):
            piece = np.nan_to_num(samples[start : start + self.SIZE], posinf=0, neginf=0)
            power = np.fft.fftshift(np.abs(np.fft.fft(piece * self._window)) ** 2)
            self._pieces += 1
            self.mean = self.mean + (power - self.mean) / self._pieces
            self.recent = self.recent + (power - self.recent) / min(self._pieces, 16)
            self._wait = start + (self.SPACING if self._pieces > 256 else self.SIZE // 2)
        self._wait = max(0, self._wait - len(samples))


class MerMeter:
    """Decision-directed modulation error ratio over the last 80 % of the symbols in lock."""

    BLOCK = 16  # symbols
    UNPROVEN = 64  # blocks: a loss is reported about this late, so those are left out

    def __init__(self, modulation: str) -> None:
        self._modulation = modulation
        self._partial: Samples = np.empty(0, np.complex64)
        self._recent: NDArray[Any] = np.empty((0, 3))
        self._total = np.zeros(3)
        self._totals = Thinned(np.dtype([("sums", "f8", 3)]), 4096)  # running, block by block

    def add(self, symbols: Samples) -> None:
        symbols = np.concatenate([self._partial, symbols])
        whole = len(symbols) - len(symbols) % self.BLOCK
        self._partial = symbols[whole:]
        received = symbols[:whole].view(np.float32).reshape(-1, 2 * self.BLOCK)
        decided = decide(symbols[:whole], self._modulation).view(np.float32).reshape(received.shape)
        error = received - decided
        pairs = ((error, error), (error, decided), (decided, decided))
        sums = np.stack([np.einsum("ij,ij->i", a, b) for a, b in pairs], axis=1)
        self._recent = np.concatenate([self._recent, sums])
        self._commit(max(0, len(self._recent) - self.UNPROVEN))

    def lose_lock(self) -> None:
        if not self._total[2]:
            self._commit(len(self._recent) // 4)  # a short burst should still give a figure
        self._recent = self._recent[:0]
        self._partial = self._partial[:0]

    def mer_db(self) -> float | None:
        totals = np.vstack(
            [np.zeros(3), self._totals.items["sums"], self._running(len(self._recent))]
        )
        end = self._total + self._recent.sum(axis=0)
        if not end[2]:
            return None
        error, along, reference = (
            end - totals[np.searchsorted(totals[:, 2], 0.2 * end[2], "right") - 1]
        )
        # The constellation is scaled to fit, so that a wrong level is not counted as error.
        signal = (reference + along) ** 2 / reference
        return float(10 * np.log10(signal / max(error - along**2 / reference, signal * 1e-9)))

    def _running(self, blocks: int) -> NDArray[np.float64]:
        return self._total + np.cumsum(self._recent[:blocks], axis=0)

    def _commit(self, blocks: int) -> None:
        if blocks:
            running = self._running(blocks)
            self._totals.add(running.view(self._totals.items.dtype).ravel())
            self._total, self._recent = running[-1], self._recent[blocks:]


@dataclass(frozen=True)
class Status:
    symbol: int
    locked: bool
    offset_hz: float
    esn0_db: float


class Monitor:
    POINTS = 8192  # kept for a constellation

    def __init__(self, modulation: str) -> None:
        self.symbols = 0
        self.mer = MerMeter(modulation)
        self.spectrum = Spectrum()
        self.history = Thinned(STATUS, 2048)
        self.before_loop = Thinned(np.complex64, self.POINTS)
        self.after_loop = Thinned(np.complex64, self.POINTS)
        self.latest_symbols: Samples = np.empty(0, np.complex64)
        self._changes: list[int] = []  # of lock: gained, lost, gained and so on
        self._locked_statuses: deque[Status] = deque(maxlen=3)

    @property
    def locked(self) -> bool:
        return len(self._changes) % 2 == 1

    def add_symbols(self, symbols: Samples, lock_changes: list[int]) -> None:
        """`lock_changes` are indices into `symbols`."""
        start = 0
        for change in [*lock_changes, None]:
            if self.locked:
                self.mer.add(symbols[start:change])
            if change is not None:
                self.mer.lose_lock()
                self._changes.append(self.symbols + change)
                start = change
        self.symbols += len(symbols)
        self.after_loop.add(symbols)
        self.latest_symbols = np.concatenate([self.latest_symbols, symbols[-1024:]])[-1024:]

    def add_status(self, status: Status) -> None:
        row = (status.symbol, status.locked, status.offset_hz, status.esn0_db)
        self.history.add(np.array([row], STATUS))
        if status.locked:
            self._locked_statuses.append(status)

    def lock_intervals(self) -> list[tuple[int, int]]:
        edges = self._changes + [self.symbols] * self.locked
        return list(zip(edges[::2], edges[1::2], strict=True))

    def last_locked_status(self) -> Status | None:
        """The last one that a fade had not yet touched, where there is a choice."""
        statuses = self._locked_statuses
        if not statuses:
            return None
        end = self.lock_intervals()[-1][1] - MerMeter.UNPROVEN * MerMeter.BLOCK
        return next((status for status in reversed(statuses) if status.symbol <= end), statuses[-1])
