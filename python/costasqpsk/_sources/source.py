"""What every file and radio looks like to the receiver."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from .._modulation import Samples

CHUNK = 1 << 16  # samples


class SourceLost(OSError):
    """The samples stopped before their end."""


class EndsEarly(Exception):
    """From a file's reader, after the last sample it can give: why there are no more."""

    def __init__(self, cause: str, advice: str = "If there is a whole copy, use that") -> None:
        super().__init__(cause)
        self.advice = advice


@dataclass
class Source:
    chunks: Iterator[Samples]
    sample_rate: float | None = None
    frequency: float | None = None  # Hz, at the centre of the band
    length: int | None = None  # samples
    real: bool = False  # audio: Q is zero
    files: list[Path] = field(default_factory=list)  # which no output may replace
    live: bool = False
    signal_at: float = 0.0  # Hz from the centre: a radio is tuned beside the signal
    overflows: int | None = 0  # None if the driver does not report them
    notes: list[str] = field(default_factory=list)  # for the user: what was inferred, and how
