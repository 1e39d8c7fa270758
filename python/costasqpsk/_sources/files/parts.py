"""A compressed audio file as the streams that it is made of."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

MOST_PARTS = 100_000


@dataclass(frozen=True)
class Part:
    """One stream that a decoder can take from its start to its end."""

    pieces: Callable[[], Iterator[bytes]]
    seconds: float  # that it decodes to, within `slack`
    slack: float


@dataclass
class Layout:
    parts: list[Part] = field(default_factory=list)
    fault: str | None = None  # the first sign that the file is not whole

    def add(self, part: Part) -> None:
        if len(self.parts) == MOST_PARTS:
            raise ValueError(f"it has more streams than the limit of {MOST_PARTS:,}")
        self.parts.append(part)

    def note(self, fault: str) -> None:
        self.fault = self.fault or fault
