"""SatDump's recordings: ZIQ, plain or compressed with Zstandard, and the packets of ZIQ2."""

import struct
from collections.abc import Iterator
from typing import Any

from ..encoding import RAW_FORMATS
from ..source import Chunks, EndsEarly, Source
from ..stream import ByteStream, decode_pieces, source_from
from .request import Request

HEADER = struct.Struct("<4s?BQQ")  # mark, compressed, bits in a number, rate, bytes of comment
ENCODINGS = {8: RAW_FORMATS["cs8"], 16: RAW_FORMATS["cs16"], 32: RAW_FORMATS["cf32"]}
WINDOW_LIMIT = 128 << 20  # bytes that the decompressor may hold
FEED = 1024  # compressed bytes at a time, which give at most 32 MiB

PACKET = struct.Struct("<4sIB")  # sync word, bytes that follow, kind
SYNC, RATE_PACKET, SAMPLE_PACKET = b"\x1a\xcf\xfc\x1d", 0, 1
ZIQ2 = b"ZIQ2" + PACKET.pack(SYNC, 8, RATE_PACKET)  # how a file begins; the rate follows
PACKET_LIMIT = 64 << 20  # bytes


def open_ziq(stream: ByteStream, _request: Request) -> Source:
    if stream.peek(len(ZIQ2)) == ZIQ2:
        rate = stream.read(len(ZIQ2) + 8)[-8:]
        return Source(_packets(stream, rate), float(int.from_bytes(rate, "little")))
    header = stream.read(HEADER.size).ljust(HEADER.size)
    mark, compressed, bits, sample_rate, comment = HEADER.unpack(header)
    if mark != b"ZIQ_" or not stream.skip_to(HEADER.size + comment):
        raise ValueError("its ZIQ header is cut or damaged")
    if bits not in ENCODINGS:
        raise ValueError(f"its ZIQ header gives {bits} bits to a number, and not 8, 16 or 32")
    if compressed:
        import zstandard

        pieces = _decompressed(stream, zstandard)
        return Source(decode_pieces(pieces, ENCODINGS[bits]), float(sample_rate))
    source = source_from(stream, ENCODINGS[bits], [(stream.position, None)])
    source.sample_rate = float(sample_rate)
    return source


def _decompressed(stream: ByteStream, zstandard: Any) -> Iterator[bytes]:
    """SatDump may never end its frame, and zstandard's stream_reader then loses samples.

    For the same reason, a file that was cut cannot be told from a whole one.
    """
    decompressor = zstandard.ZstdDecompressor(max_window_size=WINDOW_LIMIT)
    frame = decompressor.decompressobj()
    try:
        while data := frame.unused_data or stream.read_some(FEED):
            if frame.eof:
                frame = decompressor.decompressobj()
            yield frame.decompress(data)
    except zstandard.ZstdError as error:
        raise EndsEarly(f"it is damaged before byte {stream.position:,} ({error})") from None


def _packets(stream: ByteStream, rate: bytes) -> Chunks:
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
            gain = 2 ** (bits - 1) / scale if scale > 1e-30 else 0
            yield from (chunk * gain for chunk in decode_pieces([body[5:]], ENCODINGS[bits]))
        if len(body) < size:
            raise damaged
