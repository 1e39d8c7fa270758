"""Beginning partway through an input."""

import threading
from collections.abc import Iterator
from contextlib import closing
from itertools import chain

from .._core.modulation import Samples
from .source import Chunks, Source


def start_at(source: Source, seconds: float, stop: threading.Event) -> None:
    """The sample at that time becomes sample 0. Raises EOFError if the input ends before it."""
    sample_rate = source.known_sample_rate
    first = round(seconds * sample_rate)
    if source.seek and source.length:
        source.seek(min(first, source.length))
        held = source.length
    else:
        held = _read_past(source, first, stop)
    if held <= first:
        raise EOFError(f"it ends at {held / sample_rate:.6g} s")

    if reread := source.reread:
        source.reread = lambda start: (
            reread(first + start) if source.seekable else _after(reread(0), first)
        )
    time = source.time_of(first)
    later = {sample - first: one for sample, one in source.times.items() if sample > first}
    source.times = ({0: time} if time else {}) | later
    source.set_captures([(max(0, sample - first), hertz) for sample, hertz in source.captures])
    source.length = source.length and max(1, source.length - first)
    source.start_s = first / sample_rate


def _read_past(source: Source, first: int, stop: threading.Event) -> int:
    """Returns how many samples were read. Those from `first` on are put back."""
    chunks: Iterator[Samples] = source.chunks
    count = 0
    while not stop.is_set() and (chunk := next(chunks, None)) is not None:
        count += len(chunk)
        if count > first:
            source.chunks = chain([chunk[first - count :]], chunks)
            break
    if stop.is_set():
        raise KeyboardInterrupt
    return count


def _after(chunks: Chunks, first: int) -> Chunks:
    with closing(chunks):
        for chunk in chunks:
            if len(chunk) > first:
                yield chunk[first:]
            first = max(0, first - len(chunk))
