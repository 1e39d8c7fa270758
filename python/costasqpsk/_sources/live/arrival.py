"""When samples were taken, as told by when they came."""

import math

from ..source import Source
from ..timestamps import Timestamp

TIMING = 2.0  # s of samples whose arrival dates the first; over more, the two clocks would drift


class ArrivalClock:
    """Samples are held up on their way, so those that come soonest tell when the first was."""

    def __init__(self, source: Source, first: int) -> None:
        """It dates sample `first`, in the source's `times`."""
        self._source, self._first = source, first
        self._seconds, self._began = 0.0, math.inf

    def add(self, count: int, unix_time: float) -> None:
        if self._seconds < TIMING:
            self._seconds += count / self._source.known_sample_rate
            self._began = min(self._began, unix_time - self._seconds)
            if time := Timestamp.of_unix_time(self._began):
                self._source.times[self._first] = time
