"""Says once when the reception falls behind a live source."""

import logging

from ..._core.units import format_quantity
from ..source import Source

log = logging.getLogger(__name__)

LONGEST = 5.0  # s of samples; a search for the settings may hold them up for a few
FULLEST = 0.9  # of the queue


class Backlog:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._said = False

    def check(self, waiting: int, queue_share: float) -> None:
        """So many samples are waiting, and fill this share of the queue."""
        sample_rate = self._source.known_sample_rate
        seconds = waiting / sample_rate
        if not self._said and (seconds > LONGEST or queue_share > FULLEST):
            self._said = True
            log.warning(
                "the reception is %.1f s behind the %s at %s, and will lose samples if that "
                "goes on. It helps to state --symbol-rate and --modulation, and to lower "
                "--sample-rate. A window, or a slow reader of the output, also holds it up",
                seconds,
                "radio" if self._source.tuned else "input",
                format_quantity(sample_rate, "S/s", 8),
            )
