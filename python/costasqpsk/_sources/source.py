"""What every file and radio looks like to the receiver."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from .._core.modulation import Samples

CHUNK = 1 << 16  # samples

Capture = tuple[int, float | None]
"""The first sample of a stretch, and the frequency in Hz at the centre of its band."""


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
    origins: dict[str, str] = field(default_factory=dict)  # what was inferred, and from where
    retunes: list[Capture] = field(default_factory=list)  # `frequency` holds up to the first
    skipped: int = 0  # samples that were taken from `chunks` before the reception began

    @property
    def captures(self) -> list[Capture]:
        return [(0, self.frequency), *self.retunes]

    def set_captures(self, captures: Iterable[Capture]) -> None:
        """Keeps those that change the frequency. A frequency of 0 is one that is not known."""
        kept: list[Capture] = []
        for start, frequency in captures:
            if kept and kept[-1][0] == start:
                kept.pop()
            if not kept or kept[-1][1] != (frequency or None):
                kept.append((start, frequency or None))
        self.frequency, self.retunes = kept[0][1] if kept else None, kept[1:]
