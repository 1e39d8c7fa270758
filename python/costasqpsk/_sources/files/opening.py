"""Opening a recording of any format."""

import logging
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

from ..._core.modulation import Samples
from ..encoding import RAW_FORMATS
from ..source import Chunks, EndsEarly, Source
from ..stream import ByteStream, source_from
from . import sniff
from .audio import open_audio
from .gnuradio_files import detached_pair, open_gnuradio
from .matlab import open_matlab
from .names import complete
from .npy import open_npy
from .request import Request
from .sdriq import open_sdriq
from .sigmf_files import data_for, metadata_for, open_pair
from .wav import open_wav
from .ziq import open_ziq

log = logging.getLogger(__name__)


def _open_archive(stream: ByteStream, request: Request) -> Source:
    from .sigmf_archives import open_archive  # whose libraries take as long to load as all of ours

    return open_archive(stream, request)


_READERS = {
    "wav": open_wav,
    "audio": open_audio,
    "npy": open_npy,
    "sigmf": _open_archive,
    "ziq": open_ziq,
    "sdriq": open_sdriq,
    "gnuradio": open_gnuradio,
    "matlab": open_matlab,
}
FORMATS = (*RAW_FORMATS, *_READERS)
STANDARD_INPUT = Path("/dev/stdin")


def open_file(
    name: str,
    files: ExitStack,
    stop: threading.Event,
    file_format: str | None = None,
    channel: int | None = None,
    sample_rate: float | None = None,
    frequency: float | None = None,
) -> Source:
    """`name` is a path, or - for standard input. What is opened is left in `files`.

    A rate or frequency given here comes before the header's, and that before the name's.
    """
    path, label = (STANDARD_INPUT, "standard input") if name == "-" else (Path(name), name)
    given = stop, file_format, channel, sample_rate

    def read_again(_start: int) -> Chunks:
        """As far as it goes. Its faults are told by the first reading, and so not here."""
        with ExitStack() as own, suppress(ValueError, OSError):
            yield from _open(Request(path, own, *given)).chunks

    def accounted(chunks: Iterator[Samples]) -> Chunks:
        """Turns a reader's fault into a warning that says how much it gave."""
        count = 0
        try:
            for chunk in chunks:
                count += len(chunk)
                yield chunk
        except EndsEarly as end:
            request.fault = end
        if (fault := request.fault) and not stop.is_set():
            if not count:
                raise ValueError(f"{label}: no samples could be read, as {fault}")
            seconds = f" ({count / source.sample_rate:.4g} s)" if source.sample_rate else ""
            log.warning(f"{label}: {fault}. {count:,} samples{seconds} were read. {fault.advice}.")

    request = Request(path, files, *given)
    try:
        source = _open(request)
        if source.length == 0:
            raise ValueError("it holds no samples")
        if frequency:
            if source.retunes:
                log.warning(f"--frequency replaces those of all {len(source.captures)} captures")
            source.set_captures([(0, frequency)])
        complete(source, request)
    except ImportError as error:  # each reader loads its own library
        raise ValueError(f"{label}: {error}; 'gr-costasqpsk doctor' says what to install") from None
    except ValueError as error:
        if stop.is_set():
            raise KeyboardInterrupt from None  # the header only seems cut, since the wait was ended
        raise ValueError(f"{label}: {error}") from None
    for warning in request.warnings:
        log.warning(f"{label}: {warning}")
    source.files.append(path)
    if not source.reread and path != STANDARD_INPUT and all(map(Path.is_file, source.files)):
        source.reread = read_again
    source.chunks = accounted(source.chunks)
    return source


def files_of(name: str) -> list[Path]:
    """Those that make up a recording, as far as that shows without opening it."""
    files = [path := Path(name)]
    with suppress(ValueError, OSError):
        files += detached_pair(path)
        if meta := metadata_for(path):
            files.append(meta)
            files.append(data_for(meta)[1])
    return files


def _open(request: Request) -> Source:
    path = request.path
    # The samples may be in one file, and their description in another.
    if request.format in (None, "sigmf") and (meta := metadata_for(path)):
        return open_pair(meta, request)
    if pair := request.format in (None, "gnuradio") and detached_pair(path):
        file_format, stream = "gnuradio", request.open(pair[1])
    else:
        stream = request.open(os.dup(0) if path == STANDARD_INPUT else path)
        if stream.file.isatty():
            raise ValueError("it is a terminal; pipe samples into it, or name a file")
        file_format = sniff.identify(stream.peek(sniff.HEAD), request)
    if request.channel and file_format not in ("sigmf", "matlab"):
        raise ValueError("only SigMF and MATLAB files have more channels than channel 0")
    if file_format in RAW_FORMATS:
        source = source_from(stream, RAW_FORMATS[file_format], [(0, None)])
    else:
        source = _READERS[file_format](stream, request)
    source.piped = stream.size is None
    return source
