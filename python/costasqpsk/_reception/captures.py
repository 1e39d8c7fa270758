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

from .._chain.flowgraph import Drain, Fail, Feed
from .._core.modulation import Samples
from .._sources import Source
from .monitor import MerMeter, Status

KEY = pmt.intern("capture")
LATE = MerMeter.UNPROVEN * MerMeter.BLOCK  # symbols for which a lost lock may still be reported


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
            self.add_item_tag(0, start, KEY, pmt.from_long(number))
        return count


class CaptureLog:
    def __init__(self, source: Source) -> None:
        self._frequencies = [hertz and hertz + source.signal_at for _, hertz in source.captures]
        self._number = sum(start <= source.skipped for start, _ in source.retunes)
        self.captures = [ReceivedCapture(0, self._frequencies[self._number])]
        # A status may come before its symbols do. Each waits here with the start of its lock.
        self._waiting: deque[tuple[Status, int]] = deque()
        self._locked_since: int | None = None

    def add_symbols(self, drain: Drain, first: int, count: int) -> None:
        """For a taker of the drain, which was just given `count` symbols."""
        tags = drain.get_tags_in_window(0, 0, count, KEY)
        for number, symbol in sorted((pmt.to_long(tag.value), tag.offset) for tag in tags):
            if number > self._number:
                if self.captures[-1].first_symbol == symbol:
                    self.captures.pop()
                self._number = number
                self.captures.append(ReceivedCapture(symbol, self._frequencies[number]))
        self._settle(first + count)

    def add_status(self, status: Status) -> None:
        if not status.locked:
            self._locked_since = None
            return
        if self._locked_since is None:
            self._locked_since = status.symbol
        self._waiting.append((status, self._locked_since))

    def conclude(self, last: Status | None, locked_since: int) -> ReceivedCapture:
        """The capture in which the last lock ended, or the first if there was none."""
        self._settle(float("inf"))
        if last is None:
            return self.captures[0]
        capture = self._at(max(locked_since, last.symbol - LATE))
        capture.carrier_offset_hz = round(last.offset_hz, 3)
        return capture

    def _at(self, symbol: int) -> ReceivedCapture:
        place = bisect.bisect_right(self.captures, symbol, key=lambda item: item.first_symbol)
        return self.captures[max(0, place - 1)]

    def _settle(self, symbols: float) -> None:
        while self._waiting and self._waiting[0][0].symbol < symbols:
            status, since = self._waiting.popleft()
            capture = self._at(status.symbol)
            if max(since, status.symbol - LATE) >= capture.first_symbol:
                capture.carrier_offset_hz = round(status.offset_hz, 3)
