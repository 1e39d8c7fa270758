"""SigMF recordings as a pair of files."""

import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NoReturn

from ..._core.modulation import Samples
from ..source import EndsEarly, Source
from ..stream import ByteStream, source_from
from . import sniff
from .names import fold, listing, sibling
from .sigmf_metadata import SIZE_LIMIT, Metadata, collection_members, parse_metadata

log = logging.getLogger(__name__)

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"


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
    if fold(path.suffix) == COLLECTION:
        refuse_collection(path)
    if fold(path.suffix) == META:
        return path
    if not path.exists():
        return sibling(path, path.name + META)
    if fold(path.suffix) == DATA:
        return sibling(path, path.stem + META)
    found = (sibling(path, name + META) for name in (path.name, path.stem))
    return next((meta for meta in found if meta and describes(meta, path)), None)


def data_for(meta: Path) -> Path | None:
    return sibling(meta, _read_metadata(meta, 0).dataset or meta.stem + DATA)


def open_pair(meta: Path, channel: int | None, stop: threading.Event, files: ExitStack) -> Source:
    metadata = _read_metadata(meta, channel)
    name = metadata.dataset or meta.stem + DATA
    data = sibling(meta, name)
    if data is None:
        raise missing_samples(metadata, f"its samples should be in {name}, which is not beside it")
    stream = ByteStream(files.enter_context(data.open("rb", 0)), stop)
    source = sigmf_source(metadata, stream)
    head, start = stream.peek(sniff.HEAD), dict(metadata.headers).get(0, 0)
    if sniff.container(head) == "wav" and start < len(head) and head[:start][-8:-4] != b"data":
        log.warning(
            "%s does not fit the WAV header of %s; if that file was replaced, give --format wav",
            meta.name,
            data.name,
        )
    source.files = [meta, data]
    return source


def refuse_collection(path: Path) -> NoReturn:
    with path.open("rb") as file:
        names = collection_members(file.read(SIZE_LIMIT + 1))
    if not names:
        raise ValueError("it is a SigMF collection with no recordings")
    shown = (str(path.parent / (name.removesuffix(META) + META)) for name in names)
    raise ValueError(f"it is a SigMF collection; name one of its recordings: {listing(shown)}")


def missing_samples(metadata: Metadata, otherwise: str) -> ValueError:
    if metadata.metadata_only:
        return ValueError("the SigMF metadata says that it has no samples (core:metadata_only)")
    return ValueError(otherwise)


def sigmf_source(metadata: Metadata, stream: ByteStream) -> Source:
    if stream.size is None:
        raise ValueError("SigMF samples must be in a regular file")
    source = source_from(stream, metadata.encoding, metadata.spans(stream.size))
    source.sample_rate = metadata.sample_rate
    source.set_captures(metadata.captures)
    source.times = metadata.times()
    if metadata.described > (source.length or 0):
        source.chunks = _then_cut(source.chunks, metadata.described)
    return source


def _then_cut(chunks: Iterator[Samples], described: int) -> Iterator[Samples]:
    yield from chunks
    raise EndsEarly(f"it seems cut, as its metadata speaks of {described:,} samples")
