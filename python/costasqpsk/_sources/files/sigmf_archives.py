"""SigMF recordings in tar or zip archives."""

import lzma
import tarfile
import threading
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ..._core.modulation import Samples
from ..source import EndsEarly, Source
from ..stream import ByteStream
from .names import fold, listing
from .sigmf_files import DATA, META, missing_samples, sigmf_source
from .sigmf_metadata import SIZE_LIMIT, parse_metadata

# gzip and bz2 report damage as OSError.
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, EOFError, lzma.LZMAError, zlib.error, OSError)
Members = dict[str, tuple[Callable[[], IO[bytes]], int]]
"""By name: how to open each, and its size."""


def open_archive(
    path: Path, is_zip: bool, channel: int | None, stop: threading.Event, files: ExitStack
) -> Source:
    try:
        members = (_zip_members if is_zip else _tar_members)(path, files)
        # macOS adds a ._NAME for each file.
        names = {fold(name): name for name in members if not Path(name).name.startswith("._")}
        meta = _only_recording([name for key, name in names.items() if key.endswith(META)])
        opener, size = members[meta]
        metadata = parse_metadata(opener().read(min(size, SIZE_LIMIT + 1)), channel)
        place = PurePosixPath(meta)
        beside = meta.removesuffix(place.name) + (metadata.dataset or place.stem + DATA)
        if fold(beside) not in names:
            raise missing_samples(metadata, "the archive holds SigMF metadata but no samples")
        opener, size = members[names[fold(beside)]]
        data = opener()
    except _DAMAGE:
        if is_zip:
            raise ValueError("the zip archive is cut or damaged; zip -FF may mend it") from None
        raise ValueError("it is not a SigMF archive, or its start is damaged") from None
    except RuntimeError as error:  # a password, or a compression that Python lacks
        raise ValueError(f"the archive cannot be read ({error}); unpack it first") from None
    source = sigmf_source(metadata, ByteStream(data, stop, size))
    source.chunks = _until_damage(source.chunks, data)
    return source


def _only_recording(metas: list[str]) -> str:
    if not metas:
        raise ValueError("the archive holds no SigMF metadata; unpack it and name the recording")
    if len(metas) > 1:
        raise ValueError(f"unpack the archive, and name one of its recordings: {listing(metas)}")
    return metas[0]


def _zip_members(path: Path, files: ExitStack) -> Members:
    archive = files.enter_context(zipfile.ZipFile(path))

    def open_member(member: zipfile.ZipInfo) -> IO[bytes]:
        return files.enter_context(archive.open(member))

    return {
        item.filename: (partial(open_member, item), item.file_size) for item in archive.filelist
    }


def _tar_members(path: Path, files: ExitStack) -> Members:
    archive: Any = files.enter_context(tarfile.open(path))  # noqa: SIM115

    def open_member(member: tarfile.TarInfo) -> IO[bytes]:
        if member.issparse():
            return archive.extractfile(member)
        # Reading the tar file itself, and not the member, gives what is left of a cut one.
        archive.fileobj.seek(member.offset_data)
        return archive.fileobj

    members: Members = {}
    with suppress(*_DAMAGE):  # a cut archive still has the members before the cut
        for member in archive:
            if member.isfile():
                members[member.name] = (partial(open_member, member), member.size)
    return members


def _until_damage(chunks: Iterator[Samples], data: IO[bytes]) -> Iterator[Samples]:
    try:
        yield from chunks
        while data.read(1 << 20):  # a compressed archive has its checksum at the very end
            pass
    except _DAMAGE as error:
        raise EndsEarly(f"the archive is cut or damaged ({error})") from None
