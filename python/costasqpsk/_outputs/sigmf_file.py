"""Samples with SigMF metadata beside them."""

import json
import logging
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from .. import _native
from .._core.modulation import Samples
from .._sources.encoding import RAW_FORMATS, Encoding
from .._sources.files.names import fold
from .._sources.files.sigmf_files import DATA, META, describes
from .._sources.source import Capture
from .._sources.timestamps import Timestamp
from .raw_files import RawFile

log = logging.getLogger(__name__)

SIGMF_VERSION = "1.2.0"
RESERVED = 1 << 15  # bytes of metadata claimed at the start, while the disk has room
# Its keys are defined in docs/costasqpsk.sigmf-ext.md, as SigMF requires.
EXTENSION = {"name": "costasqpsk", "version": "1.1.0", "optional": True}


def sigmf_paths(name: str) -> tuple[Path, Path]:
    """The data and metadata files for an output of this name."""
    path = Path(name)
    if not path.name:
        raise ValueError(f"{name!r} is not a file name")
    if fold(path.suffix) in (META, DATA, ".sigmf"):
        return path.with_suffix(DATA), path.with_suffix(META)
    # NAME.sigmf-meta is the usual place, unless that belongs to another recording.
    usual = path.with_suffix(META)
    taken = usual.exists() or path.with_suffix(DATA).exists()
    return path, usual if not taken or describes(usual, path) else Path(f"{path}{META}")


class SigmfFile(RawFile):
    """A pipe or a device gets no metadata. The public attributes may change up to the close."""

    def __init__(
        self,
        name: str,
        sample_rate: float | None,
        description: str,
        encoding: Encoding = RAW_FORMATS["cf32"],
        header: bytes = b"",
    ) -> None:
        data, meta = (Path(name), None) if name == "-" else sigmf_paths(name)
        super().__init__(str(data.absolute()) if meta else name, encoding.frame, header)
        self._data, self._meta = data, meta if data.is_file() else None
        self._encoding = encoding
        self.sample_rate, self.description = sample_rate, description
        self.annotations: Iterable[dict[str, Any]] = ()
        self.captures: Sequence[Capture] = ()
        self.times: Mapping[int, Timestamp | None] = {}
        self.write_metadata()

    def write_metadata(self) -> None:
        """As far as it is known, so that even a run that is killed leaves a recording."""
        if self._meta:
            self._meta.write_bytes(self._metadata(()).ljust(RESERVED))

    def write_samples(self, samples: Samples) -> None:
        self.write(self._encoding.encode(samples))

    def close(self) -> None:
        super().close()
        if self._meta:
            try:
                self._overwrite(self._meta, self._metadata(self.annotations))
            except OSError:
                log.warning("no room on the disk for the annotations in %s", self._meta)
                self._overwrite(self._meta, self._metadata(()))

    @staticmethod
    def _overwrite(path: Path, text: bytes) -> None:
        """Without first giving up the room that the file has."""
        with path.open("r+b") as file:
            file.write(text)
            file.truncate()

    def _metadata(self, annotations: Iterable[dict[str, Any]]) -> bytes:
        annotations = [
            one | {"core:sample_count": min(one["core:sample_count"], room)}
            for one in sorted(annotations, key=lambda one: one["core:sample_start"])
            if (room := self.items - one["core:sample_start"]) > 0
        ]
        # IQEngine subtracts core:frequency from an annotation's edges, and draws no box without it.
        has_edges = any("core:freq_lower_edge" in one for one in annotations)
        baseband = {"core:frequency": 0} if has_edges else {}
        # A capture begins wherever the frequency changes or a time is known.
        frequencies, times, hertz, captures = dict(self.captures), dict(self.times), None, []
        for start in sorted({0, *frequencies, *filter(times.get, times)}):
            if start < max(1, self.items):
                hertz, time = frequencies.get(start, hertz), times.get(start)
                header = None if start else self._header_size
                fields = _core(frequency=hertz, datetime=time and time.text, header_bytes=header)
                captures.append({"core:sample_start": start} | baseband | fields)
        fields = _core(
            version=SIGMF_VERSION,
            datatype=self._encoding.sigmf_name,
            num_channels=1,
            sample_rate=self.sample_rate,
            description=self.description,
            recorder=f"gr-costasqpsk {_native.version}",
            dataset=self._data.suffix != DATA and self._data.name,
            extensions=annotations and [EXTENSION],
        )
        document = {
            "global": fields | {"core:offset": 0},
            "captures": captures,
            "annotations": annotations,
        }
        return json.dumps(document, indent=2).encode() + b"\n"


def _core(**fields: object) -> dict[str, Any]:
    """Those that have a value, in SigMF's core namespace."""
    return {f"core:{key}": value for key, value in fields.items() if value}
