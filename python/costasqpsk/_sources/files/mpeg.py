"""MPEG audio frames, put in a form that libsndfile reads to the end.

libsndfile stops at the length that a Xing header gives, or that it guesses from the first frame's
bit rate, and at any long stretch of damage. So it is given the frames alone, stream by stream.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ..stream import FileBytes
from .parts import Layout, Part

# kbit/s for indices 1 to 14, by whether it is MPEG-1 and by layer (ISO 11172-3, ISO 13818-3).
_LOW_RATES = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
_BIT_RATES = {
    (True, 1): tuple(range(32, 449, 32)),
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 1): (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    (False, 2): _LOW_RATES,
    (False, 3): _LOW_RATES,
}
_TAGS = (b"TAG", b"APETAGEX", b"LYRICSBEGIN")
TRIMMED = 2 * 4095  # samples: the most lead-in and padding that a LAME header can ask to drop


@dataclass(frozen=True)
class Frame:
    size: int  # bytes
    samples: int
    rate: int
    mono: bool
    xing_at: int  # bytes into the frame, past the side information

    def matches(self, other: "Frame | None") -> bool:
        form = (self.samples, self.rate, self.mono)
        return other is not None and form == (other.samples, other.rate, other.mono)


@functools.lru_cache(256)
def _frame(header: bytes) -> Frame | None:
    word = int.from_bytes(header, "big")
    version, layer = word >> 19 & 3, 4 - (word >> 17 & 3)
    bit_rate, rate, padding = word >> 12 & 15, word >> 10 & 3, word >> 9 & 1
    if word >> 21 != 0x7FF or version == 1 or layer == 4 or bit_rate in (0, 15) or rate == 3:
        return None
    first, mono = version == 3, word >> 6 & 3 == 3
    rate = (44100, 48000, 32000)[rate] // {3: 1, 2: 2, 0: 4}[version]
    samples = {1: 384, 2: 1152, 3: 1152 if first else 576}[layer]
    slot = 4 if layer == 1 else 1
    slots = samples // 8 // slot * 1000 * _BIT_RATES[first, layer][bit_rate - 1] // rate
    side = (17 if mono else 32) if first else (9 if mono else 17)
    return Frame((slots + padding) * slot, samples, rate, mono, 4 + side)


def starts_run(read: Callable[[int, int], bytes], position: int) -> bool:
    """Whether three frames of one kind follow each other. One header alone is often chance."""
    first = _frame(read(position, 4))
    for _ in range(3):
        frame = _frame(read(position, 4))
        if frame is None or not frame.matches(first):
            return False
        position += frame.size
    return True


def id3_size(header: bytes) -> int:
    """Of the ID3v2 tag that starts with these ten bytes, or 0 if none does."""
    if len(header) < 10 or header[:3] != b"ID3" or not 2 <= header[3] <= 4 or header[4]:
        return 0
    size = sum((byte & 127) << 7 * place for place, byte in enumerate(header[9:5:-1]))
    return size + (20 if header[5] & 16 else 10)


def mpeg_layout(file: FileBytes) -> Layout:
    layout = Layout()
    first: Frame | None = None
    start = end = count = 0
    promised: int | None = None

    def close() -> None:
        if first is None:
            return
        if promised and count < promised:
            layout.note(f"it is cut or damaged: {count:,} of {promised:,} frames are there")
        seconds = count * first.samples / first.rate
        pieces = functools.partial(_pieces, file, start, end)
        layout.add(Part(pieces, seconds, (TRIMMED if promised else 1) / first.rate))

    for position, frame in _frames(file, 0, file.size, layout.note):
        stated = _xing_count(file.read(position + frame.xing_at, 12))
        if stated is not None or not frame.matches(first) or count == promised:
            close()
            first, start, count, promised = frame, position, 0, stated or None
        count += stated is None  # the Xing frame holds no sound
        end = position + frame.size
    close()
    return layout


def _xing_count(data: bytes) -> int | None:
    """The frames that a Xing header promises, 0 if it does not say, and None if this is none."""
    if len(data) < 12 or not data.startswith((b"Xing", b"Info")):
        return None
    return int.from_bytes(data[8:], "big") if data[7] & 1 else 0


def _frames(
    file: FileBytes, position: int, end: int, note: Callable[[str], None]
) -> Iterator[tuple[int, Frame]]:
    last: Frame | None = None
    while position < end:
        header = file.read(position, 16)
        frame = _frame(header[:4])
        if frame and (last is None or frame.matches(last) or starts_run(file.read, position)):
            if position + frame.size > file.size:
                note(f"it is cut in the frame at byte {position:,}")
                return
            yield position, frame
            position, last = position + frame.size, frame
        elif size := id3_size(header):
            position += size
        else:
            lost = position
            position = file.find(b"\xff", position + 1)
            while position < end and not starts_run(file.read, position):
                position = file.find(b"\xff", position + 1)
            # Tags, and zeros before the first frame, take the place of no sound.
            if not header.startswith(_TAGS) and (last or any(header)):
                note(f"{position - lost:,} damaged bytes at byte {lost:,} were left out")


def _pieces(file: FileBytes, start: int, end: int) -> Iterator[bytes]:
    frames = _frames(file, start, end, lambda _: None)
    return (file.read(position, frame.size) for position, frame in frames)
