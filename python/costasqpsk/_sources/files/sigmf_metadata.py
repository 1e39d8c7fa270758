"""The fields of SigMF metadata that say how to read the samples."""

import json
import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ..encoding import Encoding
from ..source import Capture
from ..stream import Span
from ..timestamps import Timestamp

log = logging.getLogger(__name__)

SIZE_LIMIT = 16 << 20  # bytes: some 100,000 annotations


@dataclass(frozen=True)
class Metadata:
    encoding: Encoding
    sample_rate: float | None
    captures: list[Capture]
    datetimes: dict[int, Any]  # as they stand, by sample
    dataset: str | None  # the samples' file, if it is not NAME.sigmf-data
    headers: list[tuple[int, int]]  # a sample index, and the bytes that stand before it
    trailing_bytes: int
    metadata_only: bool  # which counts for nothing if the samples are there after all
    described: int  # samples that the captures and annotations speak of

    def times(self) -> dict[int, Timestamp]:
        """They play no part in reading, so a malformed one is no reason to refuse."""
        parsed = {start: Timestamp.parse(value) for start, value in self.datetimes.items()}
        if bad := [self.datetimes[start] for start, time in parsed.items() if time is None]:
            log.warning(
                "core:datetime %.40r is no time such as 2024-05-17T09:30:00Z, and is left out",
                bad[0],
            )
        return {start: time for start, time in parsed.items() if time}

    def spans(self, file_size: int) -> list[Span]:
        spans: list[Span] = []
        position = sample = 0
        for start, header in self.headers:
            size = (start - sample) * self.encoding.frame
            spans.append((position, size))
            position, sample = position + size + header, start
        return [*spans, (position, max(0, file_size - self.trailing_bytes - position))]


def parse_metadata(text: bytes, channel: int | None = None) -> Metadata:
    document = _load(text)
    fields = document.get("global") if isinstance(document, dict) else None
    if not isinstance(fields, dict):
        raise ValueError('the SigMF metadata has no "global" object')
    captures = document.get("captures") or []
    if not isinstance(captures, list) or not all(isinstance(item, dict) for item in captures):
        raise ValueError('"captures" in the SigMF metadata is not a list of objects')
    dataset = fields.get("core:dataset")
    if dataset is not None and not (
        isinstance(dataset, str) and re.fullmatch(r"[^/\\\0]+", dataset)
    ):
        raise ValueError(f"core:dataset must name a file in the same folder; got {dataset!r}")

    starts = [_count(capture, "core:sample_start") for capture in captures]
    if starts != sorted(starts):
        raise ValueError("the SigMF captures are not in the order of their core:sample_start")
    # Indices count from core:offset, though some writers count from the start of the file.
    origin = min([_count(fields, "core:offset"), *starts])
    headers = [
        (start - origin, size)
        for start, capture in zip(starts, captures, strict=True)
        if (size := _count(capture, "core:header_bytes"))
    ]
    sample_rate = _number(fields, "core:sample_rate")
    if sample_rate is not None and sample_rate <= 0:
        raise ValueError(f"core:sample_rate must be above 0; got {sample_rate:g}")
    return Metadata(
        _encoding(fields, channel),
        sample_rate,
        [
            (start - origin, _number(capture, "core:frequency"))
            for start, capture in zip(starts, captures, strict=True)
        ],
        {
            start - origin: capture["core:datetime"]
            for start, capture in zip(starts, captures, strict=True)
            if capture.get("core:datetime")
        },
        dataset,
        headers,
        _count(fields, "core:trailing_bytes"),
        fields.get("core:metadata_only") is True,
        max([origin, *starts, *_annotation_ends(document)]) - origin,
    )


def collection_members(text: bytes) -> list[str]:
    """The names of its recordings. Each is an object, or in older files a pair with its hash."""
    document = _load(text)
    fields = document.get("collection") if isinstance(document, dict) else None
    streams = fields.get("core:streams", []) if isinstance(fields, dict) else None
    if not isinstance(streams, list):
        raise ValueError('the SigMF collection has no "collection" with a list of "core:streams"')
    names = [item.get("name") for item in streams if isinstance(item, dict)]
    names += [item[0] for item in streams if isinstance(item, list) and item]
    return [name for name in names if isinstance(name, str)]


def _annotation_ends(document: dict[str, Any]) -> Iterator[int]:
    """Annotations play no part in reading, so a malformed one is no reason to refuse."""
    annotations = document.get("annotations")
    for item in annotations if isinstance(annotations, list) else ():
        with suppress(ValueError, AttributeError):
            yield _count(item, "core:sample_start") + _count(item, "core:sample_count")


def _load(text: bytes) -> Any:
    if len(text) > SIZE_LIMIT:
        raise ValueError(f"the SigMF metadata is larger than the limit of {SIZE_LIMIT >> 20} MiB")
    # The fields read here are ASCII, so a description in a legacy code page does no harm.
    decoded = text.decode(json.detect_encoding(text), "replace").rstrip("\0\x1a")
    try:
        return json.loads(decoded)
    except (ValueError, RecursionError) as error:
        advice = "; save it as UTF-8" if "\N{REPLACEMENT CHARACTER}" in decoded else ""
        raise ValueError(f"the SigMF metadata is not valid JSON: {error}{advice}") from None


def _number(fields: dict[str, Any], key: str) -> float | None:
    value = fields.get(key)
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e19:
        raise ValueError(f"{key} must be a plain JSON number; got {value!r:.40}")
    return float(value)


def _count(fields: dict[str, Any], key: str, default: int = 0) -> int:
    value = _number(fields, key)
    if value is not None and (value < default or not value.is_integer()):
        raise ValueError(f"{key} must be a whole number from {default} up; got {value:g}")
    return default if value is None else int(value)


def _encoding(fields: dict[str, Any], channel: int | None) -> Encoding:
    name = fields.get("core:datatype")
    datatype = name.strip().lower() if isinstance(name, str) else ""
    if not re.fullmatch(r"[cr]((f32|f64|[iu]32|[iu]16)_[lb]e|[iu]8(_[lb]e)?)", datatype):
        raise ValueError(f"core:datatype must be one such as cf32_le or cu8; got {name!r:.40}")
    channels = _count(fields, "core:num_channels", 1)
    if channels > 4096:
        raise ValueError(f"core:num_channels must be at most 4096; got {channels}")
    if channel is None and channels > 1:
        log.warning("the recording has %d channels; using channel 0 (see --channel)", channels)
    if not 0 <= (channel or 0) < channels:
        raise ValueError(f"--channel must be from 0 to {channels - 1}; got {channel}")
    size = int(datatype[2:].partition("_")[0]) // 8
    order = ">" if datatype.endswith("_be") else "<"
    return Encoding(datatype[1], size, datatype[0] == "c", order, channels, channel or 0)
