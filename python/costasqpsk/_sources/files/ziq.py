"""SatDump's recordings: ZIQ, plain or compressed with Zstandard, and the packets of ZIQ2."""

import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._core.modulation import Samples
from ..encoding import RAW_FORMATS
from ..source import EndsEarly, Source
from ..stream import ByteStream, decode_pieces, source_from

HEADER = struct.Struct("<4s?BQQ")  # mark, compressed, bits in a number, rate, bytes of comment
ENCODINGS = {8: RAW_FORMATS["cs8"], 16: RAW_FORMATS["cs16"], 32: RAW_FORMATS["cf32"]}
WINDOW_LIMIT = 128 << 20  # bytes that the decompressor may hold

PACKET = struct.Struct("<4sIB")  # sync word, bytes that follow, kind
SYNC, RATE_PACKET, SAMPLE_PACKET = b"\x1a\xcf\xfc\x1d", 0, 1
PACKET_LIMIT = 64 << 20  # bytes


def open_ziq(stream: ByteStream) -> Source:
    if stream.peek(4) == b"ZIQ2":
        return _open_packets(stream)
    if len(header := stream.read(HEADER.size)) < HEADER.size:
        raise ValueError("it ends within its ZIQ header")
    _, compressed, bits, sample_rate, comment = HEADER.unpack(header)
    if bits not in ENCODINGS:
        raise ValueError(f"its ZIQ header gives {bits} bits to a number, and not 8, 16 or 32")
    if stream.skip(comment) < comment:
        raise ValueError("it ends within the comment in its ZIQ header")
    if compressed:
        source = Source(decode_pieces(_decompressed(stream, _load_zstandard()), ENCODINGS[bits]))
    else:
        source = source_from(stream, ENCODINGS[bits], [(stream.position, None)])
    source.sample_rate = float(sample_rate) or None
    return source


def _load_zstandard() -> Any:
    try:
        import zstandard
    except ImportError:
        raise ValueError(
            "a compressed ZIQ file needs the zstandard package: apt install python3-zstandard"
        ) from None
    return zstandard


def _decompressed(stream: ByteStream, zstandard: Any) -> Iterator[bytes]:
    """Block by block (RFC 8878, 3.1.1), so that no piece grows past 128 KiB.

    SatDump may never end its frame, so only an end within a block shows that the file is cut.
    """

    def take(count: int) -> bytes:
        if len(data := stream.read(count)) < count:
            raise EndsEarly("it is cut within a compressed block")
        return data

    decompressor = zstandard.ZstdDecompressor(max_window_size=WINDOW_LIMIT)
    try:
        while stream.peek(1):
            frame = decompressor.decompressobj()
            header = take(5)
            header += take(zstandard.frame_header_size(header) - 5)
            frame.decompress(header)
            last = False
            while not last and stream.peek(1):
                fields = int.from_bytes(block := take(3), "little")
                last, is_run, size = bool(fields & 1), fields >> 1 & 3 == 1, fields >> 3
                yield frame.decompress(block + take(1 if is_run else size))
            if last and zstandard.get_frame_parameters(header).has_checksum:
                frame.decompress(take(4))
    except zstandard.ZstdError as error:
        reason = str(error).rpartition(": ")[2]
        raise EndsEarly(f"it is damaged before byte {stream.position:,} ({reason})") from None


def _open_packets(stream: ByteStream) -> Source:
    stream.skip(4)
    first = stream.read(PACKET.size + 8)
    if len(first) < PACKET.size + 8 or PACKET.unpack_from(first) != (SYNC, 8, RATE_PACKET):
        raise ValueError("its ZIQ2 header is damaged")
    rate = first[PACKET.size :]
    return Source(_packets(stream, rate), float(int.from_bytes(rate, "little")) or None)


def _packets(stream: ByteStream, rate: bytes) -> Iterator[Samples]:
    while header := stream.read(PACKET.size):
        damaged = EndsEarly(f"it is cut or damaged at byte {stream.position - len(header):,}")
        sync, size, kind = PACKET.unpack(header.ljust(PACKET.size))
        if sync != SYNC or size > PACKET_LIMIT:
            raise damaged
        body = stream.read(size)
        if kind == RATE_PACKET and body != rate:
            raise EndsEarly("its sample rate changes", "To get the rest, convert it with SatDump")
        if kind == SAMPLE_PACKET:
            if len(body) < 5 or body[0] not in (8, 16):
                raise damaged
            bits, scale = struct.unpack_from("<Bf", body)
            # Each packet is scaled to its own peak, so one of silence has an infinite scale.
            gain = np.float32(2 ** (bits - 1) / scale if scale > 1e-30 else 0)
            yield from (chunk * gain for chunk in decode_pieces([body[5:]], ENCODINGS[bits]))
        if len(body) < size:
            raise damaged
