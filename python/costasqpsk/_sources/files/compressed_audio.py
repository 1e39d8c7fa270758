"""FLAC, Ogg and MP3, through PyAV.

FFmpeg passes over damage without failing. Its count of errors and its time stamps show where it
did, and each gap that the stamps measure is filled with silence, so that later times stay right.
MP3 has no time stamps. A cut goes unnoticed in a file that states no length, or near the very end.
Opus is always decoded at 48 kS/s, whatever rate it was made from.
"""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any

import av
import numpy as np

from ..encoding import Encoding, is_mono
from ..source import CHUNK, Chunks, EndsEarly, Source
from ..stream import ByteStream
from .request import Request

# Where a file begins within files that were joined: at an Ogg stream's first page, an ID3 tag or a
# Xing frame. FFmpeg would keep the codec's lead-in and padding there, or stop at a change of codec.
MP3_START = rb"ID3[\x02-\x04]\0.[\0-\x7f]{4}|\xff[\xe2-\xfb].{4}\0{7,32}(Xing|Info)"
STARTS = {b"OggS": rb"OggS\0\x02", b"fLaC": b""}  # by the first bytes of the others
# FFmpeg also knows playlists, which would have it open other files.
ONLY_AUDIO = {"format_whitelist": "flac,ogg,mp3"}
FIRST_PAGE, LONGEST_PAGE = 100, 1 << 16  # bytes at most, in Ogg
SCAN = 1 << 20  # bytes
MOST_RESTARTS = 100  # of a demuxer that fails
MOST_STRAYS = 3  # frames in a row of another rate or layout, as a damaged MP3 header gives
LONGEST_GAP = 1 << 25  # samples that are filled
# Samples by which the figures of a whole file may miss. An MP3 states its length with its padding,
# and VLC stamps Opus by a clock.
SLACK = 2400
OVERLAP = 450  # samples by which the stamp of a Vorbis block depends on the size of the next

FILLED = "Silence stands for what is lost"
UNTIMED = "Later times may be early by what is lost"


def open_compressed(stream: ByteStream, request: Request) -> Source:
    av.logging.set_level(av.logging.PANIC)  # errors are then counted, and not printed
    size = stream.file_size
    if stream.at(size - 128).read(3) == b"TAG":
        size -= 128  # ID3v1, which would cost a FLAC file its last frame

    def demuxers() -> Iterator[tuple[Any, int]]:
        """For each of the files that were joined into this one, with the byte where it ends."""
        for start, end in pairwise([*starts, size]):
            try:
                with av.open(
                    f"subfile,,start,{start},end,{end},,:file:{request.path}",
                    options=ONLY_AUDIO,
                    metadata_errors="ignore",
                ) as demuxer:
                    yield demuxer, end
            except av.FFmpegError:
                if stream.at(start).read(3) != b"ID3":  # else it is a tag alone
                    request.note_fault(f"its part at byte {start:,} cannot be decoded", UNTIMED)

    starts = _starts(stream)
    for demuxer, end in demuxers():
        if first := next(_frames(demuxer, request), None):
            kind, seconds = demuxer.format.name, _stated_seconds(demuxer) if end == size else 0
            if len(demuxer.streams.audio) > 1:
                request.warnings.append("it has several audio tracks, and only the first is used")
            break
    else:
        raise ValueError("neither FFmpeg nor libsndfile finds audio in it")
    form = rate, channels, number = _form(first)
    real, is_ogg, is_mp3 = is_mono(channels), kind == "ogg", kind == "mp3"
    encoding = Encoding("f" if "flt" in number else "i", first.format.bytes, not real)
    count = 0  # samples so far

    def note(what: str, *advice: str) -> None:
        request.note_fault(f"it {what} at {count / rate:.4g} s", *advice)

    def decode(demuxer: Any, end: int) -> Iterator[bytes]:
        """The samples of one part, and the silence that stands for its gaps."""
        errors, began = av.logging.get_last_error(), count
        due = drift = strays = 0
        for frame in _frames(demuxer, request):
            strays = strays + 1 if _form(frame) != form else 0
            if 0 < strays <= MOST_STRAYS and count > began:
                continue
            if strays:
                raise EndsEarly(
                    "it changes to {} S/s in {} channel(s) of {}".format(*_form(frame)),
                    "To get the rest, split the file there, or convert it to WAV with ffmpeg",
                )
            stamp = due if frame.time is None else round(frame.time * rate)
            gap = stamp - due if count > began else 0
            earlier_errors, errors = errors, av.logging.get_last_error()
            if errors != earlier_errors or abs(gap) > SLACK * is_ogg + 1:
                # MP3 frames are counted, and not stamped.
                note("is damaged or joined", UNTIMED if is_mp3 or gap > LONGEST_GAP else FILLED)
                for left in range(min(gap, LONGEST_GAP), 0, -CHUNK):
                    yield bytes(min(left, CHUNK) * encoding.frame)
            else:
                drift += gap
            due = stamp + frame.samples
            # to_ndarray() would cost more than the decoding, since PyAV 10 imports NumPy each time.
            numbers = frame.samples * channels // len(frame.planes)
            planes = [np.frombuffer(plane, encoding.dtype, numbers) for plane in frame.planes]
            yield np.array(planes).T.tobytes()
        if drift > OVERLAP:
            note(f"is {drift:,} samples short of its time stamps", UNTIMED)
        if is_ogg:
            is_cut = not _ogg_ends_at(stream, end, due)
        else:
            # Only an MP3 with a lead-in states its length; that of any other is a guess.
            stated = _stated_seconds(demuxer) if demuxer.start_time or not is_mp3 else 0
            is_cut = count - began < round(stated * rate) - SLACK * is_mp3
        if is_cut:
            if request.fault:
                request.fault.advice = UNTIMED  # since its gaps were not all filled
            note("is cut or damaged")

    def chunks() -> Chunks:
        """A codec's frames are too short to be handed on one by one."""
        nonlocal count
        data = bytearray()
        try:
            for part in demuxers():
                for piece in decode(*part):
                    data += piece
                    count += len(piece) // encoding.frame
                    if len(data) >= CHUNK * encoding.frame:
                        yield encoding.decode(data)
                        data = bytearray()
        except EndsEarly as change:
            request.fault = change
        if data:
            yield encoding.decode(data)

    return Source(chunks(), rate, length=round(seconds * rate) or None, real=real)


def _frames(demuxer: Any, request: Request) -> Iterator[Any]:
    """A packet that fails does not cost those after it. The last of a whole file may fail."""
    for _ in range(MOST_RESTARTS):
        with suppress(av.FFmpegError, IndexError):
            for packet in demuxer.demux(audio=0):
                with suppress(av.FFmpegError):
                    yield from packet.decode()
            return
    request.note_fault("it is too damaged to be read to its end")


def _form(frame: Any) -> tuple[int, int, str]:
    return frame.sample_rate, len(frame.layout.channels), frame.format.name


def _stated_seconds(demuxer: Any) -> float:
    track = demuxer.streams.audio[0]
    return (track.duration or 0) * track.time_base


def _starts(stream: ByteStream) -> list[int]:
    """Of the files that were joined into this one. First pages in a row belong to one file."""
    found, pattern = {0}, STARTS.get(stream.at(0).read(4), MP3_START)
    for place in range(0, stream.file_size if pattern else 0, SCAN):
        block = stream.at(place).read(SCAN + FIRST_PAGE)
        found |= {place + one.start() for one in re.finditer(pattern, block, re.DOTALL)}
    return [0, *(this for last, this in pairwise(sorted(found)) if this > last + FIRST_PAGE)]


def _ogg_ends_at(stream: ByteStream, end: int, sample: int) -> bool:
    """Whether the last page before byte `end` is marked as the last, near this sample (RFC 3533).

    Its granule position also counts the lead-in of Opus.
    """
    page = stream.at(end - LONGEST_PAGE).read(min(end, LONGEST_PAGE)).rpartition(b"OggS\0")[2]
    flags, granule = struct.unpack_from("<Bq", page + bytes(9))
    return flags & 4 and granule < sample + 2 * SLACK
