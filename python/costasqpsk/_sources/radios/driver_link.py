"""The receiver's end of a process that runs a driver."""

import dataclasses
import fcntl
import json
import logging
import os
import select
import signal
import socket
import subprocess
import sys
from collections import deque
from contextlib import suppress
from typing import Any

from .driver_output import DriverOutput
from .tuning import RadioSettings

log = logging.getLogger(__name__)

ENDING_LIMIT = 3.0  # s


class DriverLink:
    def __init__(self, settings: RadioSettings, only_switch_off: bool = False) -> None:
        self.powered = only_switch_off  # whether we may have left the bias tee on
        self.overflows: deque[int] = deque()  # where in the samples each one lies
        self._killed = False
        samples_out, samples_in = os.pipe()
        with suppress(AttributeError, OSError):
            fcntl.fcntl(samples_out, fcntl.F_SETPIPE_SZ, 1 << 20)
        ours, theirs = socket.socketpair()
        output, their_output = os.pipe()
        job = {
            "settings": dataclasses.asdict(settings),
            "only_switch_off": only_switch_off,
            "samples": samples_in,
            "reports": theirs.fileno(),
        }
        self._process = subprocess.Popen(
            [sys.executable, "-m", f"{__package__}.driver_process", json.dumps(job)],
            stdin=subprocess.DEVNULL,
            stdout=their_output,
            stderr=their_output,
            pass_fds=(samples_in, theirs.fileno()),
            start_new_session=True,  # Ctrl-C is for us; we then end the driver in order
        )
        os.close(samples_in)
        os.close(their_output)
        theirs.close()
        self.output = DriverOutput(output)
        self._reports = os.fdopen(ours.detach(), "rb", 0)
        self.samples = os.fdopen(samples_out, "rb", 0)

    def next_report(self, timeout: float) -> dict[str, Any] | None:
        """Empty once the process has ended, and None while it has nothing to say."""
        if self._reports.closed:
            return {}
        if not select.select([self._reports], [], [], timeout)[0]:
            return None
        report: dict[str, Any] = json.loads(self._reports.readline() or "{}")
        self.powered = report.get("bias_tee", self.powered)
        self.overflows.extend(report.get("overflows", ()))
        if "warning" in report:
            log.warning("%s", report["warning"])
        return report

    def ask_to_end(self) -> None:
        self._process.terminate()

    def end(self, limit: float = ENDING_LIMIT) -> None:
        """Waits for the process, and kills it after `limit` seconds."""
        try:
            self._process.wait(limit)
        except subprocess.TimeoutExpired:
            self._killed = True
            self._process.kill()
            self._process.wait()
        while self.next_report(0):
            pass
        self._reports.close()
        self.output.finish()

    def crash(self) -> str | None:
        """After end(): the signal that the process died of, unless that was to end it."""
        number = -self._process.returncode
        if number <= 0 or self._killed or number in (signal.SIGTERM, signal.SIGALRM):
            return None
        return signal.strsignal(number)
