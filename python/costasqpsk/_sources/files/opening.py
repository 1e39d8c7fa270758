"""Opening a recording of any format."""

import io
import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..._core.modulation import Samples
from ..encoding import RAW_FORMATS
from ..source import Chunks, EndsEarly, Source
from ..stream import ByteStream, source_from
from . import sniff
from .gnuradio_files import detached_pair, open_detached, open_segments
from .names import complete_from_name, fold, may_be_mono, named_format
from .npy import open_npy
from .sdriq import open_sdriq
from .sigmf_files import DATA, data_for, metadata_for, open_pair
from .wav import CompressedWav, open_wav
from .ziq import open_ziq

log = logging.getLogger(__name__)

FORMATS = (*RAW_FORMATS, "wav", "audio", "npy", "sigmf", "ziq", "sdriq", "gnuradio", "matlab")
_STREAM_READERS: dict[str, Callable[[ByteStream], Source]] = {
    "npy": open_npy,
    "ziq": open_ziq,
    "sdriq": open_sdriq,
    "gnuradio": open_segments,
}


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
    path = Path("/dev/stdin" if name == "-" else name)
    label = "standard input" if name == "-" else name
    try:
        source = _open(name, file_format, channel, stop, files)
        if source.length == 0:
            raise ValueError("it holds no samples")
        _override(source, sample_rate, frequency)
        complete_from_name(source, path.name)
    except ValueError as error:
        if stop.is_set():
            raise KeyboardInterrupt from None  # the header only seems cut, since the wait was ended
        raise ValueError(f"{label}: {error}") from None
    source.files.append(path)
    if not source.reread and name != "-" and all(one.is_file() for one in source.files):
        source.reread = lambda _: _read_again(name, file_format, channel, stop)
    source.chunks = _accounted(source.chunks, source, label, stop)
    return source


def files_of(name: str) -> list[Path]:
    """Those that make up a recording, as far as that shows without opening it."""
    files = [path := Path(name)]
    with suppress(ValueError, OSError), _no_warnings():
        files += detached_pair(path) or ()
        if meta := metadata_for(path):
            files.append(meta)
            files += filter(None, [data_for(meta)])
    return files


def _open(
    name: str, file_format: str | None, channel: int | None, stop: threading.Event, files: ExitStack
) -> Source:
    path = Path("/dev/stdin" if name == "-" else name)
    if name != "-" and (source := _open_with_sidecar(path, file_format, channel, stop, files)):
        return source
    file = files.enter_context(io.FileIO(os.dup(0) if name == "-" else name))
    if file.isatty():
        raise ValueError("it is a terminal; pipe samples into it, or name a file")
    return _open_alone(path, ByteStream(file, stop), file_format, channel, stop, files)


def _read_again(
    name: str, file_format: str | None, channel: int | None, stop: threading.Event
) -> Chunks:
    """As far as it goes. Its faults are told by the first reading, and so not here."""
    with ExitStack() as files, suppress(EndsEarly, ValueError, OSError):
        with _no_warnings():
            chunks = _open(name, file_format, channel, stop, files).chunks
        while True:
            with _no_warnings():
                chunk = next(chunks, None)
            if chunk is None:
                return
            yield chunk


@contextmanager
def _no_warnings() -> Iterator[None]:
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(before)


def _override(source: Source, sample_rate: float | None, frequency: float | None) -> None:
    if sample_rate:
        source.sample_rate = sample_rate
        source.origins.pop("sample rate", None)
    if frequency:
        if source.retunes:
            log.warning("--frequency replaces those of all %d captures", len(source.captures))
        source.set_captures([(0, frequency)])
        source.origins.pop("frequency", None)


def _accounted(
    chunks: Iterator[Samples], source: Source, label: str, stop: threading.Event
) -> Iterator[Samples]:
    """Turns a reader's early end into a warning that says how much it gave."""
    count, held = 0, source.length or 0
    try:
        for chunk in chunks:
            count += len(chunk)
            yield chunk
    except EndsEarly as end:
        if stop.is_set():
            return
        if not count:
            raise ValueError(f"{label}: no samples could be read, as {end}") from None
        amount = f"{count:,} samples"
        if rate := source.sample_rate:
            whole = f" of {held / rate:.4g} s" if held > count else ""
            amount += f" ({count / rate:.4g} s{whole})"
        log.warning("%s: %s. %s were read. %s.", label, end, amount, end.advice)


def _identify(head: bytes, claimed: str | None) -> str:
    if not head:
        raise ValueError("it is empty")
    found = sniff.container(head)
    if found and claimed in RAW_FORMATS:
        if head.startswith(sniff.ZIP):
            raise ValueError(f"it is a zip archive, so it is not raw {claimed}; unpack it")
        raise ValueError(
            f"it has a header of format {found}, so it is not raw {claimed}; give --format {found}"
        )
    if found or claimed in ("audio", "sigmf", "sdriq"):
        return found or str(claimed)
    if description := sniff.foreign(head):
        raise ValueError(f"it is {description}, not a recording")
    if claimed == "matlab":
        return claimed  # version 4 has no header
    if claimed not in RAW_FORMATS:
        if sniff.like_mpeg(head):
            return "audio"
        problem = f"it has no {claimed} header" if claimed else "its format is unknown"
        guess = sniff.raw_type(head)
        advice = f"give --format {'|'.join(RAW_FORMATS)}"
        if guess:
            advice = f"it looks like --format {sniff.readings(head, guess)}"
        raise ValueError(f"{problem}; {advice}")
    sniff.check_raw(head, claimed)
    return claimed


def _name_the_doubt(path: Path, head: bytes, in_pairs: str) -> None:
    """Mono audio that is read as I and Q locks too, at twice its symbol rate."""
    choice = f"give --format {sniff.MONO_OF[in_pairs]} for mono audio, or {in_pairs} for I and Q"
    if sniff.as_mono(head, in_pairs):
        raise ValueError(f"its name says I and Q, but it looks like mono audio; {choice}")
    log.warning("%s: it is read as I and Q, but its name may mean either; %s", path, choice)


def _open_with_sidecar(
    path: Path,
    file_format: str | None,
    channel: int | None,
    stop: threading.Event,
    files: ExitStack,
) -> Source | None:
    """Where the samples are in one file and their description in another."""
    if file_format in (None, "sigmf"):
        if meta := metadata_for(path):
            return open_pair(meta, channel, stop, files)
        if fold(path.suffix) == DATA and path.exists():
            raise ValueError(
                "its .sigmf-meta file is not beside it; give --format and --sample-rate"
            )
    if file_format in (None, "gnuradio") and (pair := detached_pair(path)):
        _only_one(channel)
        return open_detached(*pair, stop, files)
    return None


def _open_alone(
    path: Path,
    stream: ByteStream,
    file_format: str | None,
    channel: int | None,
    stop: threading.Event,
    files: ExitStack,
) -> Source:
    """A reader that loads a library is imported only for a file that needs it."""
    head = stream.peek(sniff.HEAD)
    if file_format is None and sniff.container(head) == "gnuradio":
        file_format = "gnuradio"  # such files have no extension of their own, and are often .cfile
    in_doubt = file_format is None and may_be_mono(path.name)
    file_format = _identify(head, file_format or named_format(path.name))
    if file_format == "sigmf":
        from .sigmf_archives import open_archive

        is_zip = head.startswith(sniff.ZIP)
        return open_archive(_regular(path, stream), is_zip, channel, stop, files)
    if file_format == "matlab":
        from .matlab import open_matlab

        return open_matlab(_regular(path, stream), channel, files)
    _only_one(channel)
    if file_format in RAW_FORMATS:
        if in_doubt:
            _name_the_doubt(path, head, file_format)
        else:
            sniff.warn_if_mono(str(path), head, file_format)
        return source_from(stream, RAW_FORMATS[file_format], [(0, None)])
    if file_format in _STREAM_READERS:
        return _STREAM_READERS[file_format](stream)
    if file_format == "wav":
        with suppress(CompressedWav):
            return open_wav(stream)
    from .audio import open_audio

    _regular(path, stream)
    return open_audio(stream.file.fileno(), files)


def _only_one(channel: int | None) -> None:
    if channel:
        raise ValueError("only SigMF and MATLAB files have more channels than channel 0")


def _regular(path: Path, stream: ByteStream) -> Path:
    if stream.size is None:
        raise ValueError("this format cannot be read from a pipe; name the file")
    return path
