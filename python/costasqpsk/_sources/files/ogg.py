"""Ogg pages (RFC 3533), put in a form that libsndfile reads to the end.

libsndfile takes only the first stream of a chain, and passes over damaged pages without a word.
It also gives up on Opus whose granule positions come from a clock, as VLC's do, and not from a
count of samples. So the chain is split here, and the positions are counted afresh.
"""

import functools
import struct
import zlib
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from ..stream import FileBytes
from .parts import Layout, Part

MARKER = b"OggS\0"
HEADER = struct.Struct("<5sBqIIIB")
CONTINUED, FIRST, LAST = 1, 2, 4
OPUS, VORBIS = b"OpusHead", b"\x01vorbis"
OPUS_RATE = 48_000  # of granule positions, whatever the rate of the audio
# Samples in a frame, by the top five bits of a packet (RFC 6716, 3.1): SILK, hybrid, CELT.
OPUS_FRAME = (480, 960, 1920, 2880) * 3 + (480, 960) * 2 + (120, 240, 480, 960) * 4
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


@dataclass
class Page:
    flags: int
    granule: int  # -1 if no packet ends here
    serial: int
    number: int
    lacing: bytes
    body: bytes

    def packed(self) -> bytes:
        fields = (self.flags, self.granule, self.serial, self.number, 0, len(self.lacing))
        data = HEADER.pack(MARKER, *fields) + self.lacing + self.body
        # Ogg's CRC has the polynomial of zlib's, with the bits in the other order and no inversion.
        crc = zlib.crc32(data.translate(_MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF
        return data[:22] + crc.to_bytes(4, "big").translate(_MIRRORED) + data[26:]


@dataclass
class _Stream:
    start: int  # bytes
    end: int
    head: Page
    last: Page
    first_granule: int = 0  # of the audio; a stream may be joined at any time
    last_granule: int = 0


def ogg_layout(file: FileBytes) -> Layout:
    layout = Layout()
    stream: _Stream | None = None
    expected, opening = 0, False
    begun: deque[int] = deque(maxlen=64)  # serial numbers, also of video and indices
    for start, end, page in _pages(file, 0, file.size):
        if start > expected:
            layout.note(f"{start - expected:,} damaged bytes at byte {expected:,} were left out")
        expected = end
        if not page.flags & FIRST:
            opening = False
            if stream and page.serial == stream.head.serial:
                if page.number != stream.last.number + 1:
                    layout.note(f"pages are missing at byte {start:,}")
                stream.end, stream.last = end, page
                if page.granule > 0:
                    stream.first_granule = stream.first_granule or page.granule
                    stream.last_granule = page.granule
            elif page.serial not in begun:
                layout.note(f"the stream at byte {start:,} lacks its start, and was left out")
            continue
        begun.append(page.serial)
        if not page.body.startswith((OPUS, VORBIS)):
            continue
        if opening:
            layout.note("it has several audio tracks, and only the first was used")
        else:
            _close(file, stream, layout)
            stream, opening = _Stream(start, end, page, page), True
    _close(file, stream, layout)
    if expected < file.size and file.read(expected, 3) != b"TAG":
        layout.note(f"it is cut or damaged from byte {expected:,}")
    return layout


def _close(file: FileBytes, stream: _Stream | None, layout: Layout) -> None:
    if stream is None:
        return
    if not stream.last.flags & LAST:
        layout.note(f"its stream is cut at byte {stream.end:,}, or was not closed")
    pieces = functools.partial(_mended, file, stream)
    head = stream.head.body
    if head.startswith(OPUS):
        granule = max(page.granule for page in _recounted(_own_pages(file, stream)))
        lead_in = int.from_bytes(head[10:12], "little")
        layout.add(Part(pieces, max(0, granule - lead_in) / OPUS_RATE, 0.001))
    else:
        # The first page's share is known only to the decoder, so this is a lower bound.
        rate = int.from_bytes(head[12:16], "little") or 1
        layout.add(Part(pieces, max(0, stream.last_granule - stream.first_granule) / rate, 0.2))


def _pages(file: FileBytes, position: int, end: int) -> Iterator[tuple[int, int, Page]]:
    """Each page whose checksum is right, with where it starts and ends."""
    while position < end and len(head := file.read(position, HEADER.size + 255)) >= HEADER.size:
        marker, flags, granule, serial, number, _, segments = HEADER.unpack_from(head)
        if marker == MARKER:
            lacing = head[HEADER.size : HEADER.size + segments]
            data = file.read(position, HEADER.size + segments + sum(lacing))
            page = Page(flags, granule, serial, number, lacing, data[HEADER.size + segments :])
            if len(page.body) == sum(lacing) and page.packed() == data:
                yield position, position + len(data), page
                position += len(data)
                continue
        position = file.find(MARKER, position + 1)


def _own_pages(file: FileBytes, stream: _Stream) -> Iterator[Page]:
    """Only the last one may say that it is."""
    for _, end, page in _pages(file, stream.start, stream.end):
        if page.serial == stream.head.serial:
            if end < stream.end:
                page.flags &= ~LAST
            yield page


def _mended(file: FileBytes, stream: _Stream) -> Iterator[bytes]:
    pages = _own_pages(file, stream)
    return map(Page.packed, _recounted(pages) if stream.head.body.startswith(OPUS) else pages)


def _recounted(pages: Iterator[Page]) -> Iterator[Page]:
    """Opus pages whose granule positions count their packets' samples (RFC 7845, 4)."""
    total = packets = 0
    lead: int | None = None  # of the file's own positions over ours
    steady = True
    opening, number = b"", 0  # the start of the packet under way
    for page in pages:
        if page.number != number or not page.flags & CONTINUED:
            opening = b""  # what remains of a packet whose start is lost counts for nothing
        number, place, ended = page.number + 1, 0, packets
        before, fresh = total, not page.flags & CONTINUED
        for size in page.lacing:
            if fresh:
                opening = page.body[place : place + min(size, 2)]
            place, fresh = place + size, size < 255
            if fresh:
                packets += 1
                total += _opus_samples(opening) if packets > 2 else 0  # two are headers
        stated, page.granule = page.granule, total if packets > ended else -1
        if page.flags & LAST:
            # A position short of the count marks padding, if the positions could be trusted.
            if steady and before <= stated - (lead or 0) < total:
                page.granule = stated - (lead or 0)
        elif total > before:
            lead = stated - total if lead is None else lead
            steady = steady and stated - total == lead
        yield page


def _opus_samples(opening: bytes) -> int:
    if not opening:
        return 0
    frames = (1, 2, 2, opening[-1] & 63)[opening[0] & 3]
    return frames * OPUS_FRAME[opening[0] >> 3]
