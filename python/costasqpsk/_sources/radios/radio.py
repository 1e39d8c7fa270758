"""A radio or a sound card as a source. Its driver runs in a process of its own.

Drivers spin or wait for ever once a device is gone, print to standard output, and some hold
the interpreter's lock meanwhile. A process can be watched and ended whatever it does.
"""

import logging
import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from typing import Any

from ..._core.modulation import Samples
from ..encoding import RAW_FORMATS
from ..live.sample_queue import SampleQueue
from ..source import CHUNK, EndsEarly, Source, SourceLost
from ..stream import decode_pieces
from .driver_link import DriverLink
from .tuning import RadioSettings

log = logging.getLogger(__name__)

SILENCE_LIMIT = 3.0  # s without samples, after which the device counts as gone
OPENING_LIMIT = 120.0  # s: a USRP may load its FPGA first
PATIENCE = 8.0  # s of opening, after which we say that we are waiting
SWITCHING_LIMIT = 10.0  # s to open the device again and switch its bias tee off


def open_radio(settings: RadioSettings, resources: ExitStack, stop: threading.Event) -> Source:
    """Starts streaming. The driver ends when `resources` closes."""
    radio = _Radio(settings, stop, SILENCE_LIMIT)
    resources.callback(radio.close)
    source = radio.open()
    source.tuned = True
    return source


def open_sound_card(settings: RadioSettings, resources: ExitStack, stop: threading.Event) -> Source:
    """It is a radio that cannot be tuned. A pause is waited for, as behind it may be a program."""
    card = _Radio(settings, stop, math.inf)
    resources.callback(card.close)
    source = card.open()
    source.real, source.frequency = not settings.iq, source.frequency or None
    return source


class _Radio:
    def __init__(
        self, settings: RadioSettings, stop: threading.Event, silence_limit: float
    ) -> None:
        self._settings = settings
        self._stop = stop
        self._silence_limit = silence_limit
        self._source = Source(self._receive(), live=True)
        self._queue = SampleQueue(self._source, stop)
        self._link = DriverLink(settings)

    def open(self) -> Source:
        report = self._await_opening()
        self._link.output.forget()  # its banner will explain no later failure
        self._source.sample_rate = report["sample_rate"]
        self._source.frequency = report["frequency"]
        self._source.overflows = 0 if report["reports_overflows"] else None
        self._source.signal_at = self._settings.frequency - report["frequency"]
        self._queue.fill_from(self._read(report["format"]))
        return self._source

    def close(self) -> None:
        self._queue.close()
        self._link.ask_to_end()
        self._link.end()
        self._count_overflows()
        if self._link.powered:  # the driver crashed or hung, or its connection broke
            another = DriverLink(self._settings, only_switch_off=True)
            another.end(SWITCHING_LIMIT)
            another.samples.close()
            if another.powered:
                log.warning(
                    "%s: the bias tee may still be on; unplug the radio, or run rx on it "
                    "without --bias-tee",
                    self._settings.address,
                )

    def _await_opening(self) -> dict[str, Any]:
        name = self._settings.address
        started = time.monotonic()
        announced = False
        while (waited := time.monotonic() - started) < OPENING_LIMIT:
            if waited > PATIENCE and not announced:
                announced = True
                print(f"waiting for {name} to open", file=sys.stderr)
            report = self._link.next_report(0.1)
            if self._stop.is_set():
                raise KeyboardInterrupt
            if report is None:
                continue
            if "sample_rate" in report:
                return report
            if "error" in report and not report["by_driver"]:
                raise SourceLost(f"{name}: {report['error']}")
            if not report or "error" in report:
                raise self._failure(report.get("error", "the driver ended while opening it"))
        raise self._failure("no answer; check its cable")

    def _failure(self, cause: str) -> SourceLost:
        """Ends the driver, and shows its last words."""
        self._link.ask_to_end()
        self._link.end()
        self._link.output.show()
        if crash := self._link.crash():
            cause = f"the driver crashed ({crash})"
        return SourceLost(f"{self._settings.address}: {cause}")

    def _read(self, sample_format: str) -> Iterator[Samples]:
        encoding = RAW_FORMATS[sample_format]
        pieces = iter(lambda: self._link.samples.read(CHUNK * encoding.frame), b"")
        with self._link.samples, suppress(EndsEarly):  # a driver may be ended in mid-sample
            yield from decode_pieces(pieces, encoding)

    def _receive(self) -> Iterator[Samples]:
        for chunk in self._queue.chunks(self._silence_limit):
            if self._stop.is_set():
                self._link.ask_to_end()  # the queue holds what was received until now
            yield chunk
            self._count_overflows()
        if not self._stop.is_set():
            raise self._failure(
                "the device stopped sending samples; check its cable, its power and its connection"
            )

    def _count_overflows(self) -> None:
        """Those within the samples delivered so far: the driver runs ahead, and on past the end."""
        while self._link.next_report(0):
            pass
        while self._link.overflows and self._link.overflows[0] < self._queue.delivered:
            self._link.overflows.popleft()
            self._source.overflows = (self._source.overflows or 0) + 1
