"""SigMF metadata, and the source that it makes of a file of samples.

core:sha512 is not checked.
"""

import json
import re
from contextlib import suppress
from typing import Any

from ..encoding import Encoding
from ..source import Source
from ..stream import ByteStream, source_from
from ..timestamps import Timestamp
from .request import Request

SIZE_LIMIT = 16 << 20  # bytes: some 100,000 annotations
MOST_CHANNELS = 4096

# core:metadata_only counts for nothing if the samples are there after all.
PERHAPS_NONE = "if the metadata has core:metadata_only, there are none"

Fields = dict[str, Any]


def load_json(text: bytes, section: str) -> Fields:
    """A document that has an object of this name."""
    if len(text) >= SIZE_LIMIT:
        raise ValueError(f"the SigMF metadata is not within the limit of {SIZE_LIMIT >> 20} MiB")
    # The fields read here are ASCII, so a description in a legacy code page does no harm.
    decoded = text.decode(json.detect_encoding(text), "replace").rstrip("\0\x1a")
    try:
        document = json.loads(decoded)
    except (ValueError, RecursionError) as error:
        advice = "; save it as UTF-8" if "\N{REPLACEMENT CHARACTER}" in decoded else ""
        raise ValueError(f"the SigMF metadata is not valid JSON: {error}{advice}") from None
    if not (isinstance(document, dict) and isinstance(document.get(section), dict)):
        raise ValueError(f'the SigMF metadata has no "{section}" object')
    return document


class Metadata:
    def __init__(self, text: bytes) -> None:
        document = load_json(text, "global")
        fields, captures = document["global"], document.get("captures") or [{}]
        self._sections = fields, captures, document.get("annotations", ())
        if not (isinstance(captures, list) and all(isinstance(one, dict) for one in captures)):
            raise ValueError('"captures" in the SigMF metadata is not a list of objects')
        self.first_byte = _count(captures[0], "core:header_bytes")  # of the samples
        # The samples' file, if it is not NAME.sigmf-data.
        self.dataset = name = fields.get("core:dataset")
        if name is not None and not (isinstance(name, str) and re.fullmatch(r"[^/\\\0]+", name)):
            raise ValueError(f"core:dataset must name a file in the same folder; got {name!r}")

    def source(self, stream: ByteStream, request: Request) -> Source:
        fields, captures, annotations = self._sections
        starts = [_count(capture, "core:sample_start") for capture in captures]
        if starts != sorted(starts):
            raise ValueError("the SigMF captures are not in the order of their core:sample_start")
        sample_rate = _number(fields, "core:sample_rate")
        if sample_rate is not None and sample_rate <= 0:
            raise ValueError(f"core:sample_rate must be above 0; got {sample_rate:g}")
        # Indices count from core:offset, though some writers count from the start of the file.
        origin = min([_count(fields, "core:offset"), *starts])
        placed = [(start - origin, one) for start, one in zip(starts, captures, strict=True)]

        encoding, spans = _encoding(fields, request), []
        position = sample = 0  # where the next span begins
        for start, capture in placed:
            if header := _count(capture, "core:header_bytes"):
                if size := (start - sample) * encoding.frame:
                    spans.append((position, size))
                position, sample = position + size + header, start
        end = stream.file_size - _count(fields, "core:trailing_bytes")
        source = source_from(stream, encoding, [*spans, (position, max(0, end - position))])
        source.sample_rate = sample_rate
        source.set_captures((start, _number(one, "core:frequency")) for start, one in placed)
        source.times = _times(placed, request.sample_rate or sample_rate, request)

        # Annotations play no part in reading, so a malformed one is no reason to refuse.
        with suppress(TypeError, ValueError, AttributeError):
            for one in annotations:
                starts.append(_count(one, "core:sample_start") + _count(one, "core:sample_count"))
        if (described := max(starts, default=0) - origin) > (source.length or 0):
            request.note_fault(f"it seems cut, as its metadata speaks of {described:,} samples")
        return source


def _times(
    captures: list[tuple[int, Fields]], sample_rate: float | None, request: Request
) -> dict[int, Timestamp]:
    """Each capture's core:datetime. One without it is dated if samples were lost before it.

    core:global_index counts the lost samples too, so it gives the time since the last date.
    """
    times, malformed = {}, None
    date, dated_index, lost = None, 0, 0
    for start, capture in captures:
        lost_before, given = lost, capture.get("core:datetime")
        if "core:global_index" in capture:
            lost = _count(capture, "core:global_index") - start
        if time := Timestamp.parse(given):
            date, dated_index = time, start + lost
        else:
            malformed = malformed or given
            if date and sample_rate and lost > lost_before:
                time = date.after((start + lost - dated_index) / sample_rate)
        if time:
            times[start] = time
    if malformed:
        request.warnings.append(
            f"core:datetime {malformed!r:.40} is no time such as 2024-05-17T09:30:00Z, "
            "and is left out"
        )
    return times


def _number(fields: Fields, key: str) -> Any:
    value = fields.get(key)
    if value is not None and not (type(value) in (int, float) and abs(value) < 1e19):
        raise ValueError(f"{key} must be a plain JSON number; got {value!r:.40}")
    return value


def _count(fields: Fields, key: str, least: int = 0) -> int:
    """`least` is also the default."""
    value = _number(fields, key)
    if value is not None and (value < least or value % 1):
        raise ValueError(f"{key} must be a whole number from {least} up; got {value:g}")
    return int(value or least)


def _encoding(fields: Fields, request: Request) -> Encoding:
    name = fields.get("core:datatype")
    datatype = re.fullmatch(
        r"([cr])(f(?=32|64)|[iu](?=8|16|32))(8|(?:16|32|64)(?=_))(_[lb]e)?",
        str(name).strip().lower(),
    )
    if not datatype:
        raise ValueError(f"core:datatype must be one such as cf32_le or cu8; got {name!r:.40}")
    channels, channel = _count(fields, "core:num_channels", 1), request.channel or 0
    if channels > MOST_CHANNELS:
        raise ValueError(f"core:num_channels must be at most {MOST_CHANNELS}; got {channels}")
    if request.channel is None and channels > 1:
        request.warnings.append(f"it has {channels} channels; using channel 0 (see --channel)")
    if not 0 <= channel < channels:
        raise ValueError(f"--channel must be from 0 to {channels - 1}; got {channel}")
    domain, kind, bits, order = datatype.groups()
    order = ">" if order == "_be" else "<"
    return Encoding(kind, int(bits) // 8, domain == "c", order, channels, channel)
