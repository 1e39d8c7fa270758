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

ENDING_LIMIT = 1.5  # s, after which the process is killed


class DriverLink:
    def __init__(self, settings: RadioSettings) -> None:
        samples_out, samples_in = os.pipe()
        with suppress(AttributeError, OSError):
            fcntl.fcntl(samples_out, fcntl.F_SETPIPE_SZ, 1 << 20)
        ours, theirs = socket.socketpair()
        job = {
            "settings": dataclasses.asdict(settings),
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
        return json.loads(self._reports.readline() or "{}")

    def ask_to_end(self) -> None:
        self._process.terminate()

    def end(self) -> None:
        self._reports.close()
        self.ask_to_end()
        try:
            self._process.wait(ENDING_LIMIT)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
