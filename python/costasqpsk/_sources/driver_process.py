"""The process that runs a radio's driver: samples go to one pipe, and reports to another."""

import ctypes
import json
import logging
import os
import signal
import sys
from contextlib import suppress
from typing import Any

from .drivers import advising, open_driver
from .tuning import RadioSettings

PR_SET_PDEATHSIG = 1


def main(job: dict[str, Any]) -> None:
    with suppress(AttributeError):  # on Linux, do not outlive a receiver that was killed
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)

    def report(**fields: Any) -> None:
        with suppress(OSError):
            os.write(job["reports"], json.dumps(fields).encode() + b"\n")

    logging.basicConfig(format="warning: %(message)s")
    settings = RadioSettings(**job["settings"])
    try:
        with advising(settings.address):
            driver = open_driver(settings.address)
            tuned = driver.configure(settings)
    except ValueError as error:
        report(error=str(error))
        return

    signal.pthread_sigmask(
        signal.SIG_BLOCK, {signal.SIGTERM}
    )  # the flowgraph's threads inherit this
    signal.signal(signal.SIGTERM, lambda *_: None)
    driver.start(job["samples"])
    overflows = driver.overflows()
    report(
        sample_rate=tuned.sample_rate,
        frequency=tuned.frequency,
        format=driver.sample_format,
        overflows=overflows,
    )
    while signal.sigtimedwait({signal.SIGTERM}, 0.05) is None:
        if driver.overflows() != overflows:
            overflows = driver.overflows()
            report(overflows=overflows)
    driver.stop()


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
