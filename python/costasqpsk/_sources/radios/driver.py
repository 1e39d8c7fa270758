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
    reports_overflows = False  # all of them, for certain
    has_bias_tee = False
    wants_bias_tee = False  # as its arguments may ask, in place of --bias-tee

    @abstractmethod
    def configure(self, settings: RadioSettings) -> Tuned: ...

    def set_bias_tee(self, on: bool) -> None:
        """For a driver that has one. Raises OSError or RuntimeError if it is out of reach."""
        raise RuntimeError("there is no bias tee")

    @abstractmethod
    def start(self, samples: int) -> None:
        """Streams to this descriptor from another thread."""

    @abstractmethod
    def stop(self) -> None: ...

    def new_overflows(self) -> list[int]:
        """For each overflow since the last call, the number of samples that came before it."""
        return []
