"""Keeping outputs off the user's recordings. All this is checked before any file is touched."""

from collections.abc import Sequence
from pathlib import Path

from .._sources.files.names import fold, named_format
from .._sources.files.request import head_of
from .._sources.files.sigmf_files import COLLECTION, META, metadata_for
from .._sources.files.sniff import HEAD, container

SOFT_SUFFIXES = (".s8", ".u8")  # raw formats, that users also give to soft symbols and bits


def refuse_overwrites(inputs: Sequence[Path], outputs: Sequence[Path]) -> None:
    def identity(path: Path) -> object:
        """Links to a file share it. A device or a pipe is never the same as another."""
        if path.is_file():
            return (status := path.stat()).st_dev, status.st_ino
        return object() if path.exists() else path.resolve()

    read, written = set(map(identity, inputs)), set()
    for output in outputs:
        if (place := identity(output)) in read:
            raise ValueError(f"{output} is the input, and an output may not replace it")
        if place in written:
            raise ValueError(f"{output} is named for two outputs")
        written.add(place)
        if not output.parent.is_dir():
            raise ValueError(f"{output} cannot be written: there is no folder {output.parent}")
        if output.is_dir():
            raise ValueError(f"{output} cannot be written: it is a folder")


def refuse_recording(path: Path, inputs: Sequence[Path], own_mark: str | None) -> None:
    """An option before a wildcard, as in `--packets *.cf32`, would take the first recording.

    Text and unpacked bits are no recording. Nor are samples whose SigMF metadata contains
    `own_mark`, since they are the same output of an earlier run. Other files are judged by
    their header and their name.
    """
    if not path.is_file():
        return
    head, suffix = head_of(path, HEAD), fold(path.suffix)
    try:
        meta = metadata_for(path)
    except ValueError:  # a SigMF collection, or samples that have lost their metadata
        meta = None
    if suffix not in (META, COLLECTION) and ((head.isascii() and 0 not in head) or max(head) == 1):
        return
    if meta and own_mark and own_mark.encode() in meta.read_bytes():
        return
    named = suffix == COLLECTION or (named_format(path.name) and suffix not in SOFT_SUFFIXES)
    if meta or named or container(head) or suffix in (fold(one.suffix) for one in inputs):
        raise ValueError(
            f"{path} seems to be a recording, which an output would replace; "
            "delete it first, or name another file"
        )
