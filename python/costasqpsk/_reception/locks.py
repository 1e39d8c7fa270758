"""When and where each lock was, in the input's own seconds and hertz."""

from array import array
from collections.abc import Iterator
from itertools import takewhile
from typing import Any, NamedTuple

from .. import _native
from .._chain.settings import ReceiverSettings
from .._sources import Source

Figures = dict[str, Any]


class Origin(NamedTuple):
    """Where a receiver began, in its reception."""

    symbol: int = 0
    sample: int = 0


class LockRecord(NamedTuple):
    start_s: float  # from the source's sample 0
    duration_s: float
    first_symbol: int
    symbols: int
    offset_hz: float
    esn0_db: float
    lower_hz: float  # the offsets of its band's edges, as far as it drifted
    upper_hz: float
    end: str

    @classmethod
    def of(
        cls, lock: _native.LockRecord, origin: Origin, source: Source, settings: ReceiverSettings
    ) -> "LockRecord":
        sample_rate, symbol_rate = settings.rates
        half = (1 + settings.rolloff) / 2
        offset, lower, upper = (
            round(frequency * symbol_rate - source.signal_at, 3 if symbol_rate >= 100 else 6)
            for frequency in (lock.frequency, lock.lowest - half, lock.highest + half)
        )
        return cls(
            round((source.skipped + origin.sample + lock.start) / sample_rate, 10),
            round((lock.end - lock.start) / sample_rate, 10),
            origin.symbol + lock.first_symbol,
            lock.symbols,
            offset,
            round(lock.esn0_db, 2),
            lower,
            upper,
            lock.ending,
        )

    def figures(self, source: Source) -> Figures:
        time = source.time_of(self.start_s * source.known_sample_rate)
        centre = self.tuning(source)
        own = {key: value for key, value in self._asdict().items() if key not in EDGES}
        return own | {
            "start_s": round(source.start_s + self.start_s, 10),
            "carrier_hz": centre and round(centre + source.signal_at + self.offset_hz, 3),
            "utc": time and time.text,
        }

    def tuning(self, source: Source) -> float | None:
        """Of the band's centre. Only a small step, as of Doppler correction, lies within a lock."""
        return source.frequency_at((self.start_s + self.duration_s / 2) * source.known_sample_rate)


EDGES = ("lower_hz", "upper_hz")


class LockTable:
    """It is compact, since a day of bursts has millions."""

    NUMBERS = len(LockRecord._fields) - 1

    def __init__(self) -> None:
        self._numbers = array("d")
        self._ends: list[str] = []
        self._names: dict[str, str] = {}

    def __len__(self) -> int:
        return len(self._ends)

    def add(self, record: LockRecord) -> None:
        self._numbers.extend(record[:-1])
        self._ends.append(self._names.setdefault(record.end, record.end))

    def __iter__(self) -> Iterator[LockRecord]:
        return map(self.__getitem__, range(len(self)))

    def since(self, time: float) -> Iterator[LockRecord]:
        """Those that end after it, the newest first."""
        newest = map(self.__getitem__, reversed(range(len(self))))
        return takewhile(lambda lock: lock.start_s + lock.duration_s > time, newest)

    def __getitem__(self, row: int) -> LockRecord:
        numbers = self._numbers[row * self.NUMBERS : (row + 1) * self.NUMBERS]
        start, duration, first, count, offset, esn0_db, lower, upper = numbers
        return LockRecord(
            start, duration, int(first), int(count), offset, esn0_db, lower, upper, self._ends[row]
        )
