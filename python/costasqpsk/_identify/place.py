"""Where in the band a signal is sought."""

from dataclasses import dataclass

from .. import _native
from .examine import Signal


@dataclass(frozen=True)
class Place:
    hint: float
    reach: float
    named: bool  # the user expects a signal on the hint, and not merely near it
    prefers_hint: bool = True  # or else that is only the middle of the search

    @property
    def rival_share(self) -> float:
        """Of the strongest signal's power, that another needs to be taken."""
        if not self.prefers_hint:
            return 1
        return 0 if self.named else 10 ** (-_native.far_stronger_db / 10)

    def is_on(self, signal: Signal) -> bool:
        return self.prefers_hint and abs(signal.centre - self.hint) < signal.width / 2
