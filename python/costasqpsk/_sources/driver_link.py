"""The receiver's end of a process that runs a driver."""

import dataclasses
import fcntl
import json
import os
import select
import socket
import subprocess
import sys
from contextlib import suppress
from typing import Any

from .tuning import RadioSettings

ENDING_LIMIT = 3.0  # s


class DriverLink:
    def __init__(self, settings: RadioSettings, only_switch_off: bool = False) -> None:
        self.powered = only_switch_off  # whether we may have left the bias tee on
        samples_out, samples_in = os.pipe()
        with suppress(AttributeError, OSError):
            fcntl.fcntl(samples_out, fcntl.F_SETPIPE_SZ, 1 << 20)
        ours, theirs = socket.socketpair()
        job = {
            "settings": dataclasses.asdict(settings),
            "only_switch_off": only_switch_off,
            "samples": samples_in,
            "reports": theirs.fileno(),
        }
        self._process = subprocess.Popen(
            [sys.executable, "-m", f"{__package__}.driver_process", json.dumps(job)],
            stdin=subprocess.DEVNULL,
            stdout=2,
            pass_fds=(samples_in, theirs.fileno()),
            start_new_session=True,  # Ctrl-C is for us; we then end the driver in order
        )
        os.close(samples_in)
        theirs.close()
        self._reports = os.fdopen(ours.detach(), "rb", 0)
        self.samples = os.fdopen(samples_out, "rb", 0)

    def next_report(self, timeout: float) -> dict[str, Any] | None:
        """Empty once the process has ended, and None while it has nothing to say."""
        if not select.select([self._reports], [], [], timeout)[0]:
            return None
        report: dict[str, Any] = json.loads(self._reports.readline() or "{}")
        self.powered = report.get("bias_tee", self.powered)
        return report

    def ask_to_end(self) -> None:
        self._process.terminate()

    def end(self, limit: float = ENDING_LIMIT) -> None:
        """Waits for the process, and kills it after `limit` seconds."""
        try:
            self._process.wait(limit)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        while self.next_report(0):
            pass
        self._reports.close()
