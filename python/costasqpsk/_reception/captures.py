"""Which symbols came from which capture, where a recording was retuned or interrupted.

The receiver is asked for the symbol at each capture's first sample, since the symbol clock may be
1 % off its stated rate and no arithmetic would find it.
"""

import math
from collections import deque

from .._sources import Source
from .job import Figures
from .monitor import Status


class CaptureLog:
    def __init__(self, source: Source, first_sample: int) -> None:
        self._source = source
        jumps = sorted(
            start for start in {*dict(source.retunes), *source.times} if start > first_sample
        )
        self.ahead = deque(jumps)  # samples where the frequency or the time jumps
        self._unplaced = deque([first_sample, *jumps])
        self.samples: dict[int, int] = {}  # the first and each of those, by symbol
        self.captures: list[Figures] = []
        self.place([0])
        self.last_locked = self.captures[0]

    def step_at(self, sample: int) -> float:
        """The retune there in Hz, which is infinite if either frequency is unknown."""
        before, after = map(self._source.frequency_at, (sample - 1, sample))
        return after - before if before and after else 0 if before == after else math.inf

    def mark(self, sample: int) -> None:
        """In a source without jumps, asks for the symbol at a sample that has not been pushed.

        It comes in a delivery's `marks`, and is not kept here.
        """
        self.ahead.append(sample)

    def place(self, symbols: list[int]) -> None:
        """Takes the symbols that the receiver has found at the next jumps."""
        for symbol in symbols[: len(self._unplaced)]:
            sample = self.samples[symbol] = self._unplaced.popleft()
            if self.captures and not self.step_at(sample):
                continue
            if not self.captures or self.captures[-1]["first_symbol"] != symbol:
                self.captures.append({"first_symbol": symbol})
            frequency = self._source.tuned_to(sample)
            self.captures[-1].update(frequency_hz=frequency, carrier_offset_hz=None)

    def note_lock(self, status: Status) -> None:
        self.last_locked = next(
            one for one in reversed(self.captures) if one["first_symbol"] <= status.symbol
        )
        self.last_locked["carrier_offset_hz"] = round(status.offset_hz, 3)
