"""What every radio's driver does for the process that runs it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from .tuning import RadioSettings


@dataclass(frozen=True)
class Tuned:
    """As read back, and corrected for ppm."""

    sample_rate: float
    frequency: float


class Driver(ABC):
    """Made from the arguments in a radio's address, which opens the device.

    A setting that the device cannot take raises ValueError.
    """

    sample_format = "cf32"

    @abstractmethod
    def configure(self, settings: RadioSettings) -> Tuned: ...

    @abstractmethod
    def start(self, samples: int) -> None:
        """Streams to this descriptor from another thread."""

    @abstractmethod
    def stop(self) -> None: ...

    @abstractmethod
    def overflows(self) -> int | None:
        """So far, or None if samples may have been lost without a word."""
