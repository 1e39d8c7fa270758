"""What every file and radio looks like to the receiver."""

import bisect
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .._core.modulation import Samples
from .timestamps import Timestamp

CHUNK = 1 << 15  # samples; more would push the receiver's tables out of the cache

Chunks = Generator[Samples, None, None]
Capture = tuple[int, float | None]
"""The first sample of a stretch, and the frequency in Hz at the centre of its band."""


class SourceLost(OSError):
    """The samples stopped before their end."""


class EndsEarly(ValueError):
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
    fits_16_bits: bool = False  # its values came from integers, and stay within full scale
    files: list[Path] = field(default_factory=list)  # which no output may replace
    live: bool = False
    piped: bool = False  # what is not read of it is lost
    paused: bool = False  # a live source that is being waited for
    tuned: bool = False  # to a signal that the user named, as a radio is
    signal_at: float = 0.0  # Hz from the centre: a radio is tuned beside the signal
    overflows: int | None = 0  # None if the driver does not report them
    origins: dict[str, str] = field(default_factory=dict)  # what was inferred, and from where
    retunes: list[Capture] = field(default_factory=list)  # `frequency` holds up to the first
    times: dict[int, Timestamp] = field(default_factory=dict)  # of samples; a radio's comes late
    reread: Callable[[int], Chunks] | None = None  # from a sample on, apart from `chunks`
    seekable: bool = False  # else it can only be read again from sample 0
    seek: Callable[[int], None] | None = None  # makes `chunks` begin there, before it is read
    start_s: float = 0.0  # of the input, that lie before sample 0

    def cut_to(self, count: int) -> None:
        self._pass_through(lambda chunks, start: _first(chunks, count - start))
        self.length = min(self.length or count, count)

    def swap_iq(self) -> None:
        """The spectrum turns over about `signal_at`. Audio holds its own mirror image already."""
        if not self.real:
            turn = 4 * np.pi * self.signal_at / (self.sample_rate or 1)
            self._pass_through(lambda chunks, start: _swapped(chunks, start, turn))

    def _pass_through(self, change: Callable[[Iterator[Samples], int], Chunks]) -> None:
        self.chunks = change(self.chunks, 0)
        if reread := self.reread:
            self.reread = lambda start: change(reread(start), start)

    @property
    def captures(self) -> list[Capture]:
        return [(0, self.frequency), *self.retunes]

    @property
    def known_sample_rate(self) -> float:
        assert self.sample_rate is not None
        return self.sample_rate

    def frequency_at(self, sample: float) -> float | None:
        passed = bisect.bisect_right(self.retunes, sample, key=lambda capture: capture[0])
        return self.retunes[passed - 1][1] if passed else self.frequency

    def tuned_to(self, sample: float) -> float | None:
        """The frequency that offsets count from. A radio's own centre lies beside it."""
        centre = self.frequency_at(sample)
        return centre and centre + self.signal_at

    def time_of(self, sample: float) -> Timestamp | None:
        """Counted on from the last one that is known."""
        if sample in self.times:
            return self.times[int(sample)]
        known = max((start for start in self.times if start < sample), default=None)
        if known is None or not self.sample_rate:
            return None
        return self.times[known].after((sample - known) / self.sample_rate)

    def set_captures(self, captures: Iterable[Capture]) -> None:
        """Keeps those that change the frequency. A frequency of 0 is one that is not known."""
        kept: list[Capture] = []
        for start, frequency in dict(captures).items():  # the last at each sample
            if not kept or kept[-1][1] != (frequency or None):
                kept.append((start, frequency or None))
        self.frequency, self.retunes = kept[0][1] if kept else None, kept[1:]


def source_of_array(samples: ArrayLike, sample_rate: float | None) -> Source:
    """Two real columns or rows are I and Q, as the channels of a WAV file are."""
    array = np.asarray(samples)
    shape, real = array.shape, array.dtype.kind != "c"
    if array.ndim == 2 and shape[1] != 2:
        array = array.ravel() if 1 in shape else array.T
    paired = real and array.shape[1:] == (2,)
    if not (array.ndim == 1 or paired) or array.dtype.kind not in "iufc":
        raise ValueError(
            "samples must be numbers in one dimension, or I and Q in two real columns; "
            f"got {array.dtype} of shape {shape}"
        )

    def read(start: int) -> Chunks:
        for first in range(start, len(array), CHUNK):
            with np.errstate(over="ignore"):
                chunk = np.ascontiguousarray(
                    array[first : first + CHUNK], np.float32 if paired else np.complex64
                )
            yield chunk.view(np.complex64).ravel()

    real = real and not paired
    return Source(read(0), sample_rate, length=len(array), real=real, reread=read, seekable=True)


def _first(chunks: Iterator[Samples], count: int) -> Chunks:
    while count > 0 and (chunk := next(chunks, None)) is not None:
        yield chunk[:count]
        count -= len(chunk)


def _swapped(chunks: Iterator[Samples], start: int, turn: float) -> Chunks:
    """`turn` in rad/sample."""
    for chunk in chunks:
        samples = np.empty_like(chunk)
        samples.real, samples.imag = chunk.imag, chunk.real
        if turn:
            samples *= np.exp(1j * turn * np.arange(start, start + len(chunk)))
        start += len(chunk)
        yield samples
