"""Which symbols came from which capture, where a recording was retuned.

A tag rides through the receiver from each capture's first sample, since the symbol clock may be
1 % off its stated rate and no arithmetic would find the symbol.
"""

import bisect
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pmt

from .._chain.flowgraph import Fail, Feed, Tag
from .._core.modulation import Samples
from .._sources import Source
from .monitor import Status

KEY = "capture"
BLUR = 24  # symbols by which a lock's edge may miss the retune that made it


@dataclass
class ReceivedCapture:
    first_symbol: int
    frequency_hz: float | None
    carrier_offset_hz: float | None = None  # when last in lock


class TaggingFeed(Feed):
    def __init__(self, chunks: Iterator[Samples], fail: Fail, source: Source) -> None:
        super().__init__(chunks, fail)
        self._waiting = deque(
            (start - source.skipped, number)
            for number, (start, _) in enumerate(source.captures)
            if start > source.skipped
        )

    def work(self, inputs: Any, outputs: Any) -> int:
        count = super().work(inputs, outputs)
        while self._waiting and self._waiting[0][0] < self.nitems_written(0) + count:
            start, number = self._waiting.popleft()
            self.add_item_tag(0, start, pmt.intern(KEY), pmt.from_long(number))
        return count


class CaptureLog:
    def __init__(self, source: Source) -> None:
        self._frequencies = [hertz and hertz + source.signal_at for _, hertz in source.captures]
        self._number = sum(start <= source.skipped for start, _ in source.retunes)
        self.captures = [ReceivedCapture(0, self._frequencies[self._number])]
        self.last_locked = self.captures[0]
        # A status may come before its symbols do. Each waits here with a symbol that it describes.
        self._waiting: deque[tuple[int, float]] = deque()
        self._locked = False

    def add_symbols(self, tags: list[Tag], first: int, count: int) -> None:
        for number, place in sorted((tag.value, tag.place) for tag in tags if tag.key == KEY):
            if number > self._number:
                if self.captures[-1].first_symbol == first + place:
                    self.captures.pop()
                self._number = number
                self.captures.append(ReceivedCapture(first + place, self._frequencies[number]))
                self.last_locked = self._at(self.last_locked.first_symbol)
        self.settle(first + count)

    def add_status(self, status: Status) -> None:
        if self._locked or status.locked:
            inside = status.symbol + (-BLUR if self._locked else BLUR)
            self._waiting.append((inside, status.offset_hz))
        self._locked = status.locked

    def settle(self, symbols: float) -> None:
        """So many have come."""
        while self._waiting and self._waiting[0][0] < symbols:
            symbol, offset_hz = self._waiting.popleft()
            self.last_locked = self._at(symbol)
            self.last_locked.carrier_offset_hz = round(offset_hz, 3)

    def _at(self, symbol: int) -> ReceivedCapture:
        place = bisect.bisect_right(self.captures, symbol, key=lambda item: item.first_symbol)
        return self.captures[max(0, place - 1)]
