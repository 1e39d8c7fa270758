"""WAV and RF64 with plain samples.

Recorders that crash or pass 4 GiB leave wrong sizes in the header, and KiwiSDR writes a data chunk
for every 512 samples. Libraries believe the first size and drop the rest of the recording, so the
chunks are walked here. KiwiSDR's time stamps are not read.
"""

import re
import struct
from collections.abc import Iterator

from ..encoding import Encoding, is_mono
from ..source import Source
from ..stream import ByteStream, Span, source_from
from .audio import open_audio
from .request import Request

PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
UNKNOWN_SIZE = 0xFFFFFFFF
_CHUNK_NAME = re.compile(rb"[ -~]{4}")


def open_wav(stream: ByteStream, request: Request) -> Source:
    stream.skip_to(12)
    headers = {}
    for name, size in _chunks(stream):
        if name == b"data":
            break
        headers[name] = stream.peek(min(size, 64))
    else:
        raise ValueError("the WAV file ends before its samples begin")

    form, sizes, auxi = (headers.get(name, b"") for name in (b"fmt ", b"ds64", b"auxi"))
    if len(form) < 16:
        raise ValueError("the WAV file has no format chunk before its samples")
    tag, channels, sample_rate, bits = struct.unpack_from("<HHI6xH", form)
    if tag == EXTENSIBLE:
        tag = int.from_bytes(form[24:26], "little")
    width = (bits + 7) // 8
    if width not in {PCM: (1, 2, 3, 4), FLOAT: (4, 8)}.get(tag, ()):
        return open_audio(stream, request)  # the samples need a codec
    kind = "f" if tag == FLOAT else "u" if width == 1 else "i"
    if size == UNKNOWN_SIZE and sizes:
        size = int.from_bytes(sizes[8:16], "little")
    spans = _spans(stream, size, request)
    source = source_from(stream, Encoding(kind, width, not is_mono(channels)), spans)
    source.sample_rate = sample_rate
    # SpectraVue's chunk: two 16-byte times, then the frequency. SDR Console writes XML there.
    if not auxi.startswith((b"<", b"\xff\xfe")):
        source.frequency = int.from_bytes(auxi[32:36], "little")
    return source


def _chunks(stream: ByteStream) -> Iterator[tuple[bytes, int]]:
    """The name and size of each, with the stream at its body. A cut one is followed by b"", 0."""
    while len(header := stream.read(8)) == 8:
        name, size = struct.unpack("<4sI", header)
        end = stream.position + size
        yield name, size
        if not stream.skip_to(end):
            break
        stream.read(size % 2)  # the pad byte, which the last chunk often lacks
    if header:
        yield b"", 0


def _spans(stream: ByteStream, declared: int, request: Request) -> Iterator[Span]:
    """From the body of the first data chunk on. `declared` is that chunk's size."""
    start, size = stream.position, _true_size(stream, declared)
    yield start, size
    if size is not None:
        # Only now can a pipe show whether its samples go on past the size in its header.
        stream.skip_to(start + size)
        following = stream.peek(size % 2 + 4)[size % 2 :]
        if not following or _CHUNK_NAME.match(following):
            stream.read(size % 2)
            yield from _later_spans(stream, request)
            return
        yield stream.position, None
    elif stream.size is None:
        return
    request.note_fault(
        f"the WAV header promises {declared:,} bytes of samples and the file holds "
        f"{(stream.size or stream.position) - start:,}, so it was cut or not closed",
        "That is all that it holds",
    )


def _later_spans(stream: ByteStream, request: Request) -> Iterator[Span]:
    for name, size in _chunks(stream):
        if name == b"data":
            yield stream.position, size
        elif name in (b"RIFF", b"RF64") or not _CHUNK_NAME.match(name):
            request.note_fault(
                f"it is cut, damaged or joined to a second recording near byte {stream.position:,}",
                "Name each whole recording, in place of joining or piping them",
            )
            return


def _true_size(stream: ByteStream, declared: int) -> int | None:
    """The declared size if chunks follow it, up to the end or to more samples. Else None."""
    if stream.size is None:
        # A program that writes to a pipe cannot know the size, and puts 0 or a huge one.
        return declared if 0 < declared < 0x7FFF0000 else None
    for size in range(declared, stream.size - stream.position + 1, 1 << 32):
        names = (name for name, _ in _chunks(stream.at(stream.position + size + size % 2)))
        telling = (name for name in names if name == b"data" or not _CHUNK_NAME.match(name))
        if next(telling, b"data") == b"data":
            return size
    return None
