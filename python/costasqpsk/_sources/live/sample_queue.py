"""Keeps taking a live source's samples while the receiver is busy, as when it seeks the rate."""

import queue
import threading
import time
from collections.abc import Iterator
from typing import NamedTuple

from ..._core.modulation import Samples
from ..source import Chunks, Source
from .arrival import ArrivalClock
from .backlog import Backlog

CAPACITY = 1 << 24  # samples, in 128 MB; beyond that the sender must wait or lose some
POLL = 0.1  # s


class Arrival(NamedTuple):
    samples: Samples
    unix_time: float


class SampleQueue:
    def __init__(self, source: Source, stop: threading.Event) -> None:
        self.delivered = 0  # samples
        self._source, self._stop = source, stop
        self._items: queue.SimpleQueue[Arrival | None] = queue.SimpleQueue()
        self._closed = threading.Event()

    def fill_from(self, chunks: Iterator[Samples]) -> None:
        threading.Thread(target=self._fill, args=[chunks], daemon=True).start()

    def close(self) -> None:
        """What still comes is dropped, so that no sender is left waiting."""
        self._closed.set()

    def chunks(self, silence_limit: float) -> Chunks:
        """Until the samples end, or none has come for so many seconds, or all are out at a stop."""
        clock, silence = ArrivalClock(self._source, 0), 0.0
        while not (self._stop.is_set() and self._items.empty()):
            try:
                item = self._items.get(timeout=POLL)
            except queue.Empty:
                silence += POLL
                if silence < silence_limit:
                    continue
                return
            if item is None:
                return
            silence = 0.0
            clock.add(len(item.samples), item.unix_time)
            self.delivered += len(item.samples)
            yield item.samples

    def _fill(self, chunks: Iterator[Samples]) -> None:
        backlog, taken = Backlog(), 0
        for chunk in chunks:
            if self._closed.is_set():
                continue
            self._items.put(Arrival(chunk, time.time()))
            taken += len(chunk)
            waiting = taken - self.delivered
            backlog.check(waiting, waiting / CAPACITY, self._source.known_sample_rate)
            while taken - self.delivered > CAPACITY and not self._closed.wait(POLL / 10):
                pass
        self._items.put(None)
