"""SigMF recordings: a pair of files, or an archive."""

import logging
import lzma
import tarfile
import threading
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

from .._modulation import Samples
from .names import fold, sibling
from .sigmf_metadata import SIZE_LIMIT, Metadata, parse_metadata
from .source import Source
from .stream import ByteStream, source_from

log = logging.getLogger(__name__)

META, DATA = ".sigmf-meta", ".sigmf-data"
_DAMAGE = (tarfile.TarError, EOFError, lzma.LZMAError, zlib.error)


def _read_metadata(path: Path, channel: int | None) -> Metadata:
    with path.open("rb") as file:
        return parse_metadata(file.read(SIZE_LIMIT + 1), channel)


def describes(meta: Path, data: Path) -> bool:
    """Whether the metadata names this file as its core:dataset."""
    with suppress(ValueError, OSError):
        return fold(_read_metadata(meta, 0).dataset or "") == fold(data.name)
    return False


def metadata_for(path: Path) -> Path | None:
    """The metadata file that describes this one, if there is any."""
    if fold(path.suffix) == META:
        return path
    if not path.exists():
        return sibling(path, path.name + META)
    if fold(path.suffix) == DATA:
        return sibling(path, path.stem + META)
    found = (sibling(path, name + META) for name in (path.name, path.stem))
    return next((meta for meta in found if meta and describes(meta, path)), None)


def open_pair(meta: Path, channel: int | None, stop: threading.Event, files: ExitStack) -> Source:
    metadata = _read_metadata(meta, channel)
    name = metadata.dataset or meta.stem + DATA
    data = sibling(meta, name)
    if data is None:
        raise ValueError(f"its samples should be in {name}, which is not beside it")
    source = _source(metadata, ByteStream(files.enter_context(data.open("rb", 0)), stop))
    source.files = [meta, data]
    return source


def open_archive(
    path: Path, channel: int | None, stop: threading.Event, files: ExitStack
) -> Source:
    members: dict[str, tarfile.TarInfo] = {}
    try:
        archive = files.enter_context(tarfile.open(path))  # noqa: SIM115
        with suppress(*_DAMAGE):  # a cut archive still has the members before the cut
            for member in archive:
                if member.isfile() and not Path(member.name).name.startswith("._"):
                    members[fold(member.name)] = member
        metas = [name for name in members if name.endswith(META)]
        if len(metas) != 1:
            raise ValueError(
                f"the archive holds {len(metas)} SigMF metadata files, and one is needed; "
                "unpack it with tar and name the recording"
            )
        meta_file = archive.extractfile(members[metas[0]])
        metadata = parse_metadata(meta_file.read(SIZE_LIMIT + 1) if meta_file else b"", channel)
    except _DAMAGE:
        raise ValueError("it is not a SigMF archive, or its start is damaged") from None
    meta = Path(metas[0])
    data = members.get(fold(str(meta.parent / (metadata.dataset or meta.stem + DATA))))
    if data is None or archive.fileobj is None:
        raise ValueError("the archive holds SigMF metadata but no samples")

    # Reading the tar file itself, and not the member, gives what is left of a cut one.
    archive.fileobj.seek(data.offset_data)
    source = _source(metadata, ByteStream(archive.fileobj, stop, data.size))  # type: ignore[arg-type]
    source.chunks = _until_damage(source.chunks)
    return source


def _until_damage(chunks: Iterator[Samples]) -> Iterator[Samples]:
    try:
        yield from chunks
    except _DAMAGE:
        log.warning("the archive is cut or damaged; the samples before that are used")


def _source(metadata: Metadata, stream: ByteStream) -> Source:
    if stream.size is None:
        raise ValueError("SigMF samples must be in a regular file")
    source = source_from(stream, metadata.encoding, metadata.spans(stream.size))
    source.sample_rate = metadata.sample_rate
    source.frequency = metadata.frequency
    return source
