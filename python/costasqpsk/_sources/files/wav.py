"""WAV and RF64 with plain samples.

Recorders that crash or pass 4 GiB leave wrong sizes in the header. libsndfile believes them
and drops the rest of the recording, so the chunks are walked here.
"""

import struct
from collections.abc import Iterator

from ..._core.modulation import Samples
from ..encoding import Encoding
from ..source import EndsEarly, Source
from ..stream import ByteStream, FileBytes, read_spans, source_from

PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
UNKNOWN_SIZE = 0xFFFFFFFF


class CompressedWav(ValueError):
    """The samples need a codec."""


def open_wav(stream: ByteStream) -> Source:
    stream.skip(12)
    headers: dict[bytes, bytes] = {}
    while len(header := stream.read(8)) == 8:
        name, size = struct.unpack("<4sI", header)
        if name == b"data":
            break
        body = stream.read(min(size, 64))
        stream.skip(size + size % 2 - len(body))
        if name in (b"fmt ", b"ds64", b"auxi"):
            headers[name] = body
    else:
        raise ValueError("the WAV file ends before its samples begin")

    encoding, sample_rate = _read_format(headers.get(b"fmt ", b""))
    if size == UNKNOWN_SIZE and len(headers.get(b"ds64", b"")) >= 16:
        size = struct.unpack_from("<Q", headers[b"ds64"], 8)[0]
    true_size = _true_size(stream, size)
    source = source_from(stream, encoding, [(stream.position, true_size)])
    source.chunks = _to_the_end(source.chunks, stream, encoding, size, true_size)
    source.sample_rate = sample_rate or None
    # SpectraVue's chunk: two 16-byte times, then the frequency. SDR Console writes XML there.
    if len(auxi := headers.get(b"auxi", b"")) >= 36 and not auxi.startswith((b"<", b"\xff\xfe")):
        source.frequency = struct.unpack_from("<I", auxi, 32)[0] or None
    return source


def _read_format(chunk: bytes) -> tuple[Encoding, int]:
    if len(chunk) < 16:
        raise ValueError("the WAV file has no format chunk before its samples")
    tag, channels, sample_rate, _, _, bits = struct.unpack_from("<HHIIHH", chunk)
    if tag == EXTENSIBLE and len(chunk) >= 26:
        tag = struct.unpack_from("<H", chunk, 24)[0]
    if channels not in (1, 2):
        raise ValueError(f"the WAV file has {channels} channels; I and Q need 2, and audio 1")
    width = (bits + 7) // 8
    if tag == PCM and 1 <= width <= 4:
        return Encoding("u" if width == 1 else "i", width, channels == 2), sample_rate
    if tag == FLOAT and width in (4, 8):
        return Encoding("f", width, channels == 2), sample_rate
    raise CompressedWav(f"the WAV file has encoding {tag} with {bits} bits, not plain samples")


def _true_size(stream: ByteStream, declared: int) -> int | None:
    """The declared size if only whole chunks follow it; None runs to the end."""
    if stream.size is None:
        # A program that writes to a pipe cannot know the size, and puts 0 or a huge one.
        return declared if 0 < declared < 0x7FFF0000 else None
    held = stream.size - stream.position
    for size in range(declared, held + 1, 1 << 32):
        if size == held or _chunks_to_end(stream, stream.position + size + size % 2, stream.size):
            return size
    return None


def _to_the_end(
    chunks: Iterator[Samples],
    stream: ByteStream,
    encoding: Encoding,
    declared: int,
    size: int | None,
) -> Iterator[Samples]:
    """The samples, and then an account of whatever follows them."""
    start = stream.position
    yield from chunks
    if size is not None:
        # Only now can a pipe show whether samples go on past the size in its header.
        if _is_chunk_name(stream.peek(size % 2 + 4)[size % 2 :]):
            stream.skip(size % 2)
            _check_other_chunks(stream)
            return
        yield from read_spans(stream, encoding, [(stream.position, None)])
    elif stream.size is None:
        return
    raise EndsEarly(
        f"the WAV header promises {declared:,} bytes of samples and the file holds "
        f"{stream.position - start:,}, so it was cut or not closed",
        "That is all that it holds",
    )


def _check_other_chunks(stream: ByteStream) -> None:
    while header := stream.read(8):
        start = stream.position - len(header)
        if header.startswith((b"data", b"RIFF", b"RF64")):
            raise EndsEarly(
                f"a second recording follows at byte {start:,}",
                "Give the recordings one at a time, or join them with sox",
            )
        size = int.from_bytes(header[4:], "little")
        if not _is_chunk_name(header[:4]) or stream.skip(size + size % 2) < size:
            raise EndsEarly(
                f"what follows byte {start:,} is no WAV chunk, and may be more samples",
                "Name the file, in place of piping it",
            )


def _is_chunk_name(name: bytes) -> bool:
    return all(32 <= letter < 127 for letter in name)


def _chunks_to_end(stream: ByteStream, position: int, end: int) -> bool:
    while position + 8 <= end:
        name, size = struct.unpack("<4sI", FileBytes(stream.file.fileno()).read(position, 8))
        if not _is_chunk_name(name):
            return False
        position += 8 + size + size % 2
    return position in (end, end + 1)  # the last pad byte is often left out
