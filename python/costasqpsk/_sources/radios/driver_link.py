"""The receiver's end of a process that runs a driver.

The process inherits the pipe for its samples, which only POSIX allows. So radios and sound cards
cannot be opened on Windows.
"""

import json
import os
import signal
import sys
from subprocess import PIPE, STDOUT, Popen, TimeoutExpired

from .driver_output import DriverOutput
from .tuning import RadioSettings

ENDING_LIMIT = 3.0  # s
# The user's settings might hide what GNU Radio logs, and with it the rate that a sound card took.
LOGGING = {"GR_CONF_LOG_LOG_LEVEL": "info", "GR_CONF_LOG_LOG_FILE": "stderr"}


class DriverLink(Popen[bytes]):
    def __init__(self, settings: RadioSettings, samples: int | None = None) -> None:
        """Without a descriptor for the samples, the process only switches the bias tee off."""
        self.settings = settings
        job = json.dumps([vars(settings), samples])
        super().__init__(
            [sys.executable, "-m", f"{__package__}.driver_process", job],
            stdin=PIPE,
            stdout=PIPE,
            stderr=STDOUT,
            pass_fds=[samples] if samples else [],
            env=os.environ | LOGGING,
            start_new_session=True,  # Ctrl-C is for us; we then end the driver in order
        )
        assert self.stdout
        self.output = DriverOutput(self.stdout)

    def end(self) -> str | None:
        """Asks the process to end, and kills it if it does not. Returns what it crashed of."""
        self.terminate()
        try:
            number = -self.wait(ENDING_LIMIT)
        except TimeoutExpired:
            self.kill()
            number = self.wait()
        assert self.stdin
        self.stdin.close()
        self.output.join(1)  # a process that the driver started may still hold the pipe
        crashed = number > 0 and number not in (signal.SIGTERM, signal.SIGALRM)
        return signal.strsignal(number) if crashed else None
