"""FLAC, Ogg and the other formats that libsndfile decodes."""

import logging
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from .._modulation import Samples
from .source import Source

log = logging.getLogger(__name__)

BLOCK = 4096  # frames: a block in which decoding fails is lost, so they are short


def open_audio(path: Path) -> Source:
    try:
        file = soundfile.SoundFile(os.fsencode(path))
    except RuntimeError as error:
        raise ValueError(f"libsndfile cannot decode it: {str(error).rpartition(': ')[2]}") from None
    if file.channels > 2:
        raise ValueError(f"it has {file.channels} channels; I and Q need 2, and audio 1")
    length = file.frames if file.frames < 1 << 62 else None  # a cut Ogg file may have none
    is_ogg = file.format == "OGG"

    def chunks() -> Iterator[Samples]:
        done = 0
        with file:
            try:
                while len(block := file.read(BLOCK, "float32", always_2d=True)):
                    done += len(block)
                    samples = block.view(np.complex64) if file.channels == 2 else block
                    yield samples[:, 0].astype(np.complex64)
            except RuntimeError:
                pass  # reported below, as the file gives fewer samples than it should
        if not (_ends_whole(path) if is_ogg else done == length):
            log.warning("the input is cut or damaged; its first %d samples are used", done)

    return Source(chunks(), file.samplerate, length=length, real=file.channels == 1)


def _ends_whole(ogg: Path) -> bool:
    """Ogg states no length; a whole file ends with a complete page that is flagged as last."""
    with ogg.open("rb") as file:
        file.seek(max(0, ogg.stat().st_size - (1 << 16)))
        tail = file.read()
    page = tail[tail.rfind(b"OggS\0") :]
    if len(page) < 27:
        return False
    is_last, segments = page[5] & 4, page[26]
    return bool(is_last) and len(page) >= 27 + segments + sum(page[27 : 27 + segments])
