"""What a driver prints: banners mostly, but also the only account of why it failed."""

import logging
import re
import sys
import threading
from collections import deque

log = logging.getLogger(__name__)

KEPT_LINES = 12
MOST_WARNINGS = 10
LONGEST_LINE = 2000  # bytes

# Colours, and the marks that UHD and gr-soapy print for each overflow.
DECORATION = re.compile(r"\x1b\[[\d;]*m|^(?:s?O)+(?=$|\[|\x1b|\w+ :)")
# As SoapySDR, UHD and GNU Radio mark them.
CHATTER = re.compile(r"\[(INFO|DEBUG|TRACE)\]| :(info|debug):|overflows occurred")
WARNING = re.compile(r"\[(WARNING|ERROR|CRITICAL|FATAL)\]| :(warning|error|critical):")


class DriverOutput:
    """Reads a descriptor to its end. Passes warnings on, and keeps the rest in case of failure."""

    def __init__(self, descriptor: int) -> None:
        self._kept: deque[str] = deque(maxlen=KEPT_LINES)
        self._warned: set[str] = set()
        self._reader = threading.Thread(target=self._read, args=[descriptor], daemon=True)
        self._reader.start()

    def finish(self) -> None:
        """Once the driver has ended. A process that it started may still hold the descriptor."""
        self._reader.join(1)

    def forget(self) -> None:
        self._kept.clear()

    def show(self) -> None:
        for line in dict.fromkeys(self._kept.copy()):
            print(f"driver: {line}", file=sys.stderr)

    def _read(self, descriptor: int) -> None:
        with open(descriptor, "rb") as output:
            while data := output.readline(LONGEST_LINE):
                line = DECORATION.sub("", data.decode(errors="replace")).strip()
                if not line or CHATTER.search(line) or line in self._warned:
                    continue
                if WARNING.search(line) and len(self._warned) < MOST_WARNINGS:
                    self._warned.add(line)
                    log.warning("the driver says: %s", line)
                else:
                    self._kept.append(line)
