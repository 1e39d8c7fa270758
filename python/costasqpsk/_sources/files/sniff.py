"""What a file's first bytes say about it."""

import logging

import numpy as np
from numpy.typing import NDArray

from ..encoding import RAW_FORMATS
from .gnuradio_headers import starts_header
from .interleaving import plainly_mono
from .mpeg import id3_size, starts_run
from .sdriq import is_sdriq

log = logging.getLogger(__name__)

HEAD = 1 << 16  # bytes to look at
MONO_OF = {"cs16": "rs16", "cf32": "rf32"}  # the same numbers, as one channel

ZIP = b"PK\x03\x04"
_CONTAINERS = {
    b"\x93NUMPY": "npy",
    ZIP: "sigmf",
    b"MATLAB": "matlab",
    b"ZIQ_": "ziq",
    b"ZIQ2": "ziq",
    b"fLaC": "audio",
    b"OggS": "audio",
    b"riff.\x91\xcf\x11": "audio",
}
_FOREIGN = {
    b"\x1f\x8b\x08\x00": "a gzip archive",
    b"\x1f\x8b\x08\x08": "a gzip archive",
    b"\xfd7zXZ": "an xz archive",
    b"\x28\xb5\x2f\xfd": "a zstd archive",
    b"\x89PNG": "a PNG image",
    b"\xff\xd8\xff\xe0": "a JPEG image",
    b"%PDF": "a PDF document",
    b"\x89HDF": "an HDF5 file",
}


def container(head: bytes) -> str | None:
    """The format, if the file has a header that we can read."""
    if head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE":
        return "wav"
    if head[257:262] == b"ustar":
        return "sigmf"
    if starts_header(head):
        return "gnuradio"
    if is_sdriq(head):
        return "sdriq"
    if id3_size(head):
        return "audio"
    return next((name for magic, name in _CONTAINERS.items() if head.startswith(magic)), None)


def like_mpeg(head: bytes) -> bool:
    """MPEG audio has no header, so this is weaker evidence than a name that says raw."""
    return starts_run(lambda start, count: head[start : start + count], 0)


def foreign(head: bytes) -> str | None:
    """What the file is, if it plainly holds no samples."""
    for magic, description in _FOREIGN.items():
        if head.startswith(magic):
            return description
    text = all(32 <= byte < 127 or byte in b"\t\r\n" for byte in head[3:4096])
    return "text" if text and len(head) >= 16 else None


def check_raw(head: bytes, claimed: str) -> None:
    """Refuses numbers that are plainly of another type."""
    in_pairs = next((pairs for pairs, mono in MONO_OF.items() if mono == claimed), claimed)
    if actual := _raw_mismatch(head, in_pairs):
        shown = as_mono(head, actual) or actual
        raise ValueError(f"it looks like {shown}, not {claimed}; give the right --format")


def readings(head: bytes, in_pairs: str) -> str:
    """The formats that such numbers may have."""
    if in_pairs not in MONO_OF:
        return in_pairs
    return as_mono(head, in_pairs) or f"{in_pairs}, or {MONO_OF[in_pairs]} if it is mono audio"


def as_mono(head: bytes, in_pairs: str) -> str | None:
    """The format of one channel of such numbers, if they are plainly that."""
    if in_pairs not in MONO_OF:
        return None
    dtype = RAW_FORMATS[in_pairs].dtype
    numbers = np.frombuffer(head, dtype, len(head) // dtype.itemsize)
    return MONO_OF[in_pairs] if plainly_mono(numbers) else None


def warn_if_mono(label: str, head: bytes, claimed: str) -> None:
    if mono := as_mono(head, claimed):
        log.warning(
            "%s: it is read as I and Q, but looks like mono audio; for that give --format %s",
            label,
            mono,
        )


def _raw_mismatch(head: bytes, claimed: str) -> str | None:
    found = raw_type(head)
    if claimed == "cs32" and found in ("cs16", "cs8") and not _halves_alike(head):
        return None  # weak numbers, or 16-bit ones shifted up
    if found is not None:
        return found if found != claimed else None
    if claimed in ("cf32", "cf64") and _sane_share(head, claimed) < 0.75:
        return "integers"
    return None


def raw_type(head: bytes) -> str | None:
    """The raw format, where the numbers leave no doubt."""
    data = np.frombuffer(head[: len(head) // 8 * 8], np.uint8)
    if np.count_nonzero(data) < 512 or len(np.unique(data)) < 4:
        return None
    # The top half of a double reads as a float near 1, and the bottom half as nonsense or zero.
    bottoms, tops = data.view("<f4").reshape(-1, 2).T
    with np.errstate(invalid="ignore"):
        like_doubles = np.mean((np.abs(tops) > 0.05) & (np.abs(tops) < 64) | (tops == 0)) > 0.99
    if like_doubles and _sane_share(bottoms.tobytes(), "cf32") < 0.75:
        return "cf64"
    if _sane_share(head, "cf32") > 0.99:
        return None if like_doubles else "cf32"
    # The low half of a 32-bit number fills its range evenly, and the high half does not.
    lows, highs = data.view("<i2").reshape(-1, 2).T
    even = np.histogram(lows, 8, (-32768, 32768))[0].min() > len(lows) / 12
    if even and 0 < np.std(highs) < 9500:
        return "cs32"
    signed = data.view(np.int8).astype(np.int16)
    if _hollow(signed[0::2]) and _hollow(signed[1::2]):
        return "cu8"
    # The low bytes of 16-bit numbers fill their range, or are zero if the data had 8 bits.
    low, high = float(np.std(signed[0::2])), float(np.std(signed[1::2]))
    if high < 37 and low > 2 * high:
        return "cs16"
    # Clipped cu8 piles up at 0 and 255 like weak cs8, but has the values between too.
    if 1 < high < 37 and high / 1.5 < low < high * 1.5 and np.mean(np.abs(signed) > 100) < 0.003:
        return "cs8"
    return None


def _halves_alike(head: bytes) -> bool:
    """As they are where each four bytes hold an I and a Q, or two of each."""
    low, high = np.frombuffer(head[: len(head) // 4 * 4], "<i2").reshape(-1, 2).std(axis=0)
    return bool(low / 1.5 < high < low * 1.5)


def _hollow(signed: NDArray[np.int16]) -> bool:
    """Signals pass through zero, so a gap there means that zero is elsewhere."""
    return bool(np.mean(np.abs(signed) < 32) < 0.01)


def _sane_share(head: bytes, float_format: str) -> float:
    """Of the numbers other than zero and the usual NaN and infinity."""
    width = 4 if float_format == "cf32" else 8
    data = head[: len(head) // width * width]
    with np.errstate(invalid="ignore"):
        sizes = np.abs(np.frombuffer(data, f"<f{width}"))
        bits = sizes.view(f"<u{width}")
        usual = np.array([0, np.nan, np.inf], sizes.dtype).view(bits.dtype)
        sizes = sizes[~np.isin(bits, usual)]
        return float(np.mean((sizes > 1e-20) & (sizes < 1e15))) if len(sizes) >= 32 else 0.9
