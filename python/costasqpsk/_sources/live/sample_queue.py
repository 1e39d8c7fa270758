"""Keeps taking a live source's samples while the receiver is busy, as when it seeks the rate."""

import math
import queue
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from ..._core.modulation import Samples
from ..source import Chunks, Source
from .arrival import ArrivalClock
from .backlog import Backlog

CAPACITY = 1 << 24  # samples, in 128 MB; beyond that the sender must wait or lose some
POLL = 0.1  # s
PAUSE = 1.0  # s without samples


class Arrival(NamedTuple):
    samples: Samples
    unix_time: float
    gap: float  # s that they were waited for


class SampleQueue:
    def __init__(self, source: Source, stop: threading.Event) -> None:
        self.delivered = 0  # samples
        self._source, self._stop = source, stop
        self._items: queue.SimpleQueue[Arrival | Exception | None] = queue.SimpleQueue()
        self._closed = threading.Event()

    def fill_from(self, chunks: Iterator[Samples]) -> threading.Thread:
        reader = threading.Thread(target=self._fill, args=[chunks], daemon=True)
        reader.start()
        return reader

    def close(self) -> None:
        """What still comes is dropped, so that no sender is left waiting."""
        self._closed.set()

    def chunks(self, silence_limit: float = math.inf) -> Chunks:
        """Until the samples end, or all are out at a stop. An error of theirs is raised in turn.

        They also end once none has come for `silence_limit` s. Without one, a pause is waited for.
        """
        clock = ArrivalClock(self._source, 0)
        while isinstance(item := self._next(silence_limit), Arrival):
            if silence_limit == math.inf and self.delivered and item.gap >= PAUSE:
                clock = ArrivalClock(self._source, self.delivered)
            if self._source.paused:
                self._source.paused = False
                _say(f"samples are coming, after {item.gap:.1f} s without any")
            clock.add(len(item.samples), item.unix_time)
            self.delivered += len(item.samples)
            yield item.samples
        if item:
            raise item

    def _next(self, silence_limit: float) -> Arrival | Exception | None:
        silence = 0.0
        while silence < silence_limit and not (self._stop.is_set() and self._items.empty()):
            with suppress(queue.Empty):
                return self._items.get(timeout=POLL)
            silence += POLL
            if silence >= PAUSE and silence_limit == math.inf and not self._source.paused:
                self._source.paused = True
                _say(
                    f"{'the samples have paused' if self.delivered else 'no samples yet'}; waiting"
                )
        return None

    def _fill(self, chunks: Iterator[Samples]) -> None:
        backlog, taken, ready = Backlog(self._source), 0, time.monotonic()
        try:
            for chunk in chunks:
                if self._closed.is_set():
                    continue
                self._items.put(Arrival(chunk, time.time(), time.monotonic() - ready))
                taken += len(chunk)
                waiting = taken - self.delivered
                backlog.check(waiting, waiting / CAPACITY)
                while taken - self.delivered > CAPACITY and not self._closed.wait(POLL / 10):
                    pass
                ready = time.monotonic()
        except Exception as error:
            self._items.put(error)
        self._items.put(None)


def _say(text: str) -> None:
    """In place of the status line, if there is one."""
    erase = "\r\x1b[K" * bool(sys.stderr and sys.stderr.isatty())
    print(erase + text, file=sys.stderr)
