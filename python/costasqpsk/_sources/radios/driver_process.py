"""The process that runs a radio's driver: samples go to one pipe, and reports to another.

A dongle keeps its bias tee on after it is closed. So the power comes on last, when nothing can be
refused any more, and goes off first, before a driver has the chance to hang.
"""

import ctypes
import json
import logging
import os
import select
import signal
import sys
from contextlib import suppress
from typing import Any

from .driver import Driver, Tuned
from .drivers import DriverFailed, advising, open_driver
from .tuning import RadioSettings

PR_SET_PDEATHSIG = 1
STOPPING_LIMIT = 5  # s, after which the process ends itself: there may be no receiver to do so


def main(job: dict[str, Any]) -> None:
    _signal_when_orphaned(signal.SIGKILL)
    settings, channel = RadioSettings(**job["settings"]), job["reports"]
    logging.root.addHandler(_Warnings(channel))
    driver = None
    try:
        with advising(settings.address):
            driver = open_driver(settings.address)
            if driver.has_bias_tee:
                _switch_off(driver, channel)
            elif settings.bias_tee or driver.wants_bias_tee:
                raise ValueError("its driver offers no bias tee; leave out --bias-tee")
            if not job["only_switch_off"]:
                tuned = driver.configure(settings)
                driver.start(job["samples"])
                _serve(driver, tuned, settings.bias_tee or driver.wants_bias_tee, channel)
    except ValueError as error:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # which the receiver answers this with
        _report(channel, error=str(error), by_driver=isinstance(error, DriverFailed))
    finally:
        signal.alarm(STOPPING_LIMIT)
        if driver:
            driver.stop()


def _serve(driver: Driver, tuned: Tuned, bias_tee: bool, channel: int) -> None:
    """Until a signal comes, or the receiver's end of the channel closes."""
    signals: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda number, _: signals.append(number))
    _signal_when_orphaned(signal.SIGTERM)
    try:
        if bias_tee:
            _report(channel, bias_tee=True)
            driver.set_bias_tee(True)
        _report(
            channel,
            sample_rate=tuned.sample_rate,
            frequency=tuned.frequency,
            format=driver.sample_format,
            reports_overflows=driver.reports_overflows,
        )
        ending = False
        while not ending:
            ending = bool(select.select([channel], [], [], 0.05)[0] or signals)
            if overflows := driver.new_overflows():
                _report(channel, overflows=overflows)
    finally:
        signal.alarm(STOPPING_LIMIT)
        if bias_tee:
            _switch_off(driver, channel)


def _switch_off(driver: Driver, channel: int) -> None:
    driver.set_bias_tee(False)
    _report(channel, bias_tee=False)


class _Warnings(logging.Handler):
    """Our own must not be taken for the driver's chatter."""

    def __init__(self, channel: int) -> None:
        super().__init__()
        self._channel = channel

    def emit(self, record: logging.LogRecord) -> None:
        _report(self._channel, warning=record.getMessage())


def _report(channel: int, **fields: Any) -> None:
    with suppress(OSError):
        os.write(channel, json.dumps(fields).encode() + b"\n")


def _signal_when_orphaned(number: int) -> None:
    with suppress(AttributeError):  # only Linux has this
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, number)


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
