"""Reading bytes alike from files, pipes and archive members, and samples from those bytes."""

import copy
import io
import os
import select
import stat
import threading
from collections.abc import Iterable
from typing import IO

from .encoding import Encoding
from .source import CHUNK, Chunks, EndsEarly, Source

Span = tuple[int, int | None]
"""Where samples start, and for how many bytes; None runs to the end."""

LARGEST_PIPE = 1 << 20  # bytes; Linux lets no user's pipe hold more

_SEEKING = threading.Lock()


class ByteStream:
    """Reads from where `file` stands. Several may share a file that is no pipe.

    Once `stop` is set, a pipe ends after what its sender has written by then.
    """

    def __init__(self, file: IO[bytes], stop: threading.Event, size: int | None = None) -> None:
        """`size` is for an archive's member. That of a file is looked up, and a pipe's is None."""
        self._origin = file.tell() if file.seekable() else 0
        if size is None and stat.S_ISREG((status := os.fstat(file.fileno())).st_mode):
            size = status.st_size - self._origin
        self.file, self.size, self._stop = file, size, stop
        self.position, self._peeked, self._drained = 0, b"", False

    @property
    def file_size(self) -> int:
        """For the formats that need random access."""
        if self.size is None:
            raise ValueError("this format cannot be read from a pipe; name the file")
        return self.size

    def at(self, position: int) -> "ByteStream":
        """Another reader of the same file, which leaves this one where it is."""
        other = copy.copy(self)
        other.skip_to(position)
        return other

    def read_some(self, count: int) -> bytes:
        """Up to `count` bytes, and none only at the end."""
        if self.size is None and not (self._peeked or self._drained):
            # Windows cannot wait on a pipe, so there the read itself waits.
            while os.name == "posix" and not select.select([self.file], [], [], 0.1)[0]:
                if self._stop.is_set():
                    return b""
            self._drained = self._stop.is_set()
            self._peeked = self.file.read(LARGEST_PIPE if self._drained else count)
        if self._peeked or self.size is None:
            data, self._peeked = self._peeked[:count], self._peeked[count:]
        else:
            with _SEEKING:
                self.file.seek(self._origin + self.position)
                data = self.file.read(count)
        self.position += len(data)
        return data

    def read(self, count: int) -> bytes:
        """Fewer than `count` bytes only at the end."""
        data = b""
        while len(data) < count and (more := self.read_some(count - len(data))):
            data += more
        return data

    def peek(self, count: int) -> bytes:
        data = self.read(count)
        self._peeked = data + self._peeked
        self.position -= len(data)
        return data

    def skip_to(self, position: int) -> bool:
        """Returns False if the stream ends before it. Only a pipe cannot go back."""
        if self.size:
            self.position, self._peeked = min(max(0, position), self.size), b""
        while self.position < position and self.read_some(min(position - self.position, CHUNK)):
            pass
        return self.position == position


def decode_pieces(pieces: Iterable[bytes], encoding: Encoding) -> Chunks:
    """Every whole sample, wherever the pieces were divided. No chunk is empty."""
    data = b""
    for piece in pieces:
        data += piece
        if whole := len(data) - len(data) % encoding.frame:
            yield encoding.decode(data[:whole])
            data = data[whole:]
    if data:
        raise EndsEarly("it is cut in mid-sample", "If it should be whole, check its format")


def source_from(stream: ByteStream, encoding: Encoding, spans: Iterable[Span]) -> Source:
    """The samples in these spans.

    `spans` may be a generator that walks the stream. In a file it is run to its end at once, and in
    a pipe between the reads of the spans.
    """

    def pieces(stream: ByteStream, spans: Iterable[Span]) -> Iterable[bytes]:
        step = max(1, CHUNK // encoding.channels) * encoding.frame
        for start, size in spans:
            stream.skip_to(start)
            left = 1 << 62 if size is None else size
            while left > 0 and (data := stream.read_some(min(left, step))):
                left -= len(data)
                yield data
            if size and left > 0:
                raise EndsEarly(f"it is cut short by {left:,} bytes")

    def read(stream: ByteStream, spans: Iterable[Span]) -> Chunks:
        return decode_pieces(pieces(stream, spans), encoding)

    source = Source(read(stream, spans), real=not encoding.is_complex)
    source.fits_16_bits = encoding.fits_16_bits
    if (end := stream.size) is None:
        return source
    spans = list(spans)
    held = (min(end - start, end if size is None else size) for start, size in spans)
    length = sum(max(0, size) for size in held) // encoding.frame
    source.chunks, source.length = read(stream, spans), length
    if len(spans) == 1 and isinstance(stream.file, io.FileIO):
        [(start, size)], frame = spans, encoding.frame

        def seek(first: int) -> None:
            spans[0] = start + first * frame, size and size - first * frame

        source.seek, source.seekable = seek, True
        source.reread = lambda first: read(
            stream.at(0), [(start + first * frame, (length - first) * frame)]
        )
    return source
