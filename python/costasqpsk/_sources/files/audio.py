"""FLAC, Ogg, MP3 and the other formats that libsndfile decodes."""

import io
import os
import re
import threading
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress

import numpy as np
import soundfile

from ..._core.modulation import Samples
from ..source import EndsEarly, Source
from ..stream import FileBytes
from .mpeg import id3_size, mpeg_layout, starts_run
from .ogg import MARKER, ogg_layout
from .parts import Layout, Part

BLOCK = 4096  # frames: a block in which decoding fails is lost, so they are short
TRAILER = 1024  # bytes after the sound that are taken for tags
LEAD_IN = 1 << 16  # bytes within which MPEG audio must begin
CONVERT = "To get the rest, convert it to WAV with ffmpeg or sox"
# How libsndfile's log says that the header promises more than the file holds.
_TOO_SHORT = re.compile(
    r"^ *(?:riff|RIFF|FORM|data|SSND|Data Size) *: (\d+) \(should be (\d+)", re.M
)


class _Decoder(soundfile.SoundFile):
    def seekable(self) -> bool:
        """Else soundfile seeks after each read, which fails where the length is not known."""
        return False


class _View(io.RawIOBase):
    """The file as libsndfile is to see it, and how far it has read."""

    def __init__(self, file: FileBytes, start: int) -> None:
        self._file, self._start, self._position = file, start, 0
        self.size = file.size - start
        self._flac_count = file.read(start + 21, 5) if file.read(start, 4) == b"fLaC" else b""
        self.promised = int.from_bytes(self._flac_count, "big") % (1 << 36)  # samples
        if self._flac_count and file.read(max(0, file.size - 128), 3) == b"TAG":
            self.size -= 128

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = min(max(0, (0, self._position, self.size)[whence] + offset), 1 << 62)
        return self._position

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        count = max(0, min(len(buffer), self.size - self._position))
        data = bytearray(self._file.read(self._start + self._position, count))
        # libsndfile would stop at FLAC's count of samples, so it is shown 0, which is unknown.
        for place in range(21, 21 + len(self._flac_count)):
            if 0 <= place - self._position < len(data):
                data[place - self._position] &= 0xF0 if place == 21 else 0
        buffer[: len(data)] = bytes(data)
        self._position += len(data)
        return len(data)


def open_audio(descriptor: int, files: ExitStack) -> Source:
    file = FileBytes(descriptor)
    start = 0
    while size := id3_size(file.read(start, 10)):
        start += size
    head = file.read(start, 12)
    layout = Layout()
    if head.startswith(MARKER):
        layout = ogg_layout(file)
    elif _is_mpeg(file, start):
        layout = mpeg_layout(file)
    with _refusal():
        if layout.parts:
            with _decoding(layout.parts[0]) as sound:
                form = sound.samplerate, sound.channels
            length = round(sum(part.seconds for part in layout.parts) * form[0]) or None
            chunks: Iterator[Samples] = files.enter_context(closing(_read_parts(layout, form)))
        else:
            view = _View(file, start)
            sound = files.enter_context(_Decoder(view))
            form = sound.samplerate, sound.channels
            length = view.promised or (sound.frames if sound.frames < 1 << 62 else None)
            chunks = _read_whole(sound, view, length)
    if form[1] > 2:
        raise ValueError(f"it has {form[1]} channels; I and Q need 2, and audio 1")
    return Source(chunks, form[0], length=length, real=form[1] == 1)


def _is_mpeg(file: FileBytes, start: int) -> bool:
    """A file that was cut from a stream starts in mid-frame, and libsndfile rejects it."""
    if starts_run(file.read, start):
        return True
    with suppress(RuntimeError), _Decoder(_View(file, start)) as sound:
        return bool(sound.format == "MP3")
    syncs = re.finditer(b"\xff", file.read(start, LEAD_IN))
    return any(starts_run(file.read, start + sync.start()) for sync in syncs)


@contextmanager
def _refusal() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        raise ValueError(f"libsndfile cannot decode it: {_reason(error)}") from None


def _reason(error: RuntimeError) -> str:
    return str(error).rpartition(": ")[2].rstrip(".")


def _read(sound: _Decoder, count: int) -> Samples:
    block = sound.read(count, "float32", always_2d=True)
    return (block.view(np.complex64) if sound.channels == 2 else block)[:, 0].astype(np.complex64)


def _read_whole(sound: _Decoder, view: _View, length: int | None) -> Iterator[Samples]:
    done, promised = 0, length or 0
    try:
        # A block ends with the promised samples, so that trouble after them costs none of them.
        while len(block := _read(sound, min(BLOCK, promised - done) if done < promised else BLOCK)):
            done += len(block)
            yield block
    except RuntimeError as error:
        raise EndsEarly(
            f"it is cut, damaged or joined to another near byte {view.tell():,} of {view.size:,} "
            f"({_reason(error)})",
            CONVERT,
        ) from None
    if view.size - view.tell() > TRAILER:
        raise EndsEarly(
            f"its last {view.size - view.tell():,} bytes lie past the end that its header gives",
            "If they are samples and not tags, convert it with sox --ignore-length",
        )
    sizes = _TOO_SHORT.findall(sound.extra_info)
    if done < promised or any(int(stated) > int(held) + 8 for stated, held in sizes):
        raise EndsEarly("it is cut: its header promises more")


@contextmanager
def _decoding(part: Part) -> Iterator[_Decoder]:
    """Through a pipe, where libsndfile makes no guess at the length, and no copy is held."""
    ours, theirs = os.pipe()
    failures: list[OSError] = []

    def pump() -> None:
        try:
            with suppress(BrokenPipeError), os.fdopen(theirs, "wb") as pipe:
                pipe.writelines(part.pieces())
        except OSError as error:
            failures.append(error)

    thread = threading.Thread(target=pump, daemon=True)
    thread.start()
    try:
        # It gets a descriptor of its own, since it closes that even when it fails to open.
        with _Decoder(os.dup(ours)) as sound:
            yield sound
    finally:
        os.close(ours)
        thread.join()
    if failures:
        raise failures[0]


def _read_parts(layout: Layout, form: tuple[int, int]) -> Generator[Samples, None, None]:
    """A stream that fails does not cost those after it."""
    advice = None
    for number, part in enumerate(layout.parts, 1):
        done, reason = 0, ""
        try:
            with _decoding(part) as sound:
                if (sound.samplerate, sound.channels) != form:
                    raise EndsEarly(
                        f"its stream {number} changes to {sound.samplerate} S/s in "
                        f"{sound.channels} channel(s), from {form[0]} S/s in {form[1]}",
                        "To get the rest, split the file there, or convert it to WAV with ffmpeg",
                    )
                while len(block := _read(sound, BLOCK)):
                    done += len(block)
                    yield block
        except RuntimeError as error:
            reason = f" ({_reason(error)})"
        if not layout.fault and (reason or done / form[0] < part.seconds - part.slack):
            layout.note(f"the decoder gave up {done / form[0]:.4g} s into stream {number}{reason}")
            advice = CONVERT
    if layout.fault:
        raise EndsEarly(layout.fault, advice) if advice else EndsEarly(layout.fault)
