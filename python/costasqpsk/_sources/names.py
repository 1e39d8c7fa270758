"""What a file's name says about it."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from .._units import scaled

_SUFFIXES = {
    "cf32": "cf32 fc32 cfile complex cf",
    "cf64": "cf64 fc64",
    "cs16": "cs16 sc16 ci16 s16",
    "cs8": "cs8 sc8 ci8 s8",
    "cu8": "cu8 u8",
    "wav": "wav wave rf64",
    "audio": "flac ogg oga opus w64",
    "npy": "npy",
    "sigmf": "sigmf sigmf-meta sigmf-data",
}
_FORMAT_OF = {suffix: name for name, listed in _SUFFIXES.items() for suffix in listed.split()}

_GQRX = re.compile(r"gqrx[ _]\d{8}[ _]\d{6}[ _](\d{1,12})[ _](\d{1,12})[ _]fc")
_NUMBER = r"(?<![\d.,])(\d{1,12}(?:\.\d{1,9})?) ?([kmg]?)"
_FREQUENCY = re.compile(_NUMBER + "hz(?![a-z])")
_RATE = re.compile(_NUMBER + "sps(?![a-z])")


@dataclass(frozen=True)
class NameFacts:
    format: str | None
    sample_rate: float | None
    frequency: float | None


def fold(name: str) -> str:
    """The same for names that differ only in case or in how their accents are stored."""
    return unicodedata.normalize("NFKC", name).casefold().strip()


def read_name(name: str) -> NameFacts:
    name = fold(name)
    suffix = re.sub(r"(?<=\.sigmf)\.(gz|xz|bz2)$", "", name).rpartition(".")[2]
    file_format = _FORMAT_OF.get(suffix) if "." in name else None
    if gqrx := _GQRX.search(name):
        return NameFacts(file_format or "cf32", float(gqrx[2]) or None, float(gqrx[1]))

    def only(pattern: re.Pattern[str]) -> float | None:
        values = {scaled(*groups) for groups in pattern.findall(name)}
        return (values.pop() or None) if len(values) == 1 else None

    return NameFacts(file_format, only(_RATE), only(_FREQUENCY))


def sibling(path: Path, name: str) -> Path | None:
    """The file of that name in the same folder, however the name is spelled there."""
    if (path.parent / name).is_file():
        return path.parent / name
    try:
        return min((p for p in path.parent.iterdir() if fold(p.name) == fold(name)), default=None)
    except OSError:
        return None
