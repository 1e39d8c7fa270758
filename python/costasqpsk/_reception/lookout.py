"""Going on looking for the modulation in a stream whose reception has had to begin."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from .._chain.settings import ReceiverSettings
from .._core.modulation import Samples

# Shares of the receiver's delay. A signal is found before any of its symbols has gone out.
WINDOW, STRIDE, HELD = 0.5, 0.375, 1.5

Look = Callable[[Samples, int], ReceiverSettings | None]
"""Given a window and its first sample, the settings for what it holds."""


class Lookout:
    def __init__(self, delay: float, look: Look) -> None:
        """`delay` in samples."""
        self._window, self._stride, self._most = (int(delay * x) for x in (WINDOW, STRIDE, HELD))
        self._look = look
        self._held: deque[Samples] = deque()
        self._start = self._end = 0  # of those

    def cut(self, pieces: Iterable[Samples]) -> Iterator[Samples]:
        """At the ends of its windows, so that the way a stream comes in changes nothing."""
        count = 0
        for piece in pieces:
            yield from np.split(piece, range(-count % self._stride, len(piece), self._stride))
            count += len(piece)

    def add(self, piece: Samples) -> ReceiverSettings | None:
        if not len(piece):
            return None
        self._held.append(piece)
        self._end += len(piece)
        while self._end - self._start - len(self._held[0]) >= self._most:
            self._start += len(self._held.popleft())
        return None if self._end % self._stride else self.look()

    def look(self) -> ReceiverSettings | None:
        start = max(self._start, self._end - self._window)
        return self._look(self.since(start), start) if self._end else None

    def since(self, sample: int) -> Samples:
        pieces, start = [], self._end
        for piece in reversed(self._held):
            pieces.append(piece)
            if (start := start - len(piece)) <= sample:
                break
        return np.concatenate(pieces[::-1])[sample - start :]
