"""MATLAB files, through SciPy.

One wrong byte can crash SciPy's reader, so it runs in a child process.
"""

import faulthandler
import math
import multiprocessing
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import io

from ..._core.modulation import Samples
from ..._core.units import format_quantity
from ..source import CHUNK, Source, SourceLost
from .names import listing

MOST_NUMBERS = 1 << 27  # in all vectors together, since SciPy reads each one whole
RATE_NAMES = ("fs", "samplerate", "samprate", "samplingrate")
FREQUENCY_NAMES = ("fc", "centerfrequency", "centrefrequency", "centerfreq")
_CLASSES = {"double", "single"} | {f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)}


def open_matlab(path: Path, channel: int | None, files: ExitStack) -> Source:
    context = multiprocessing.get_context("fork")  # a new interpreter would import all anew
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=_serve, args=(path, channel, ours, theirs), daemon=True)
    with theirs, warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of threads, which it never needs
        child.start()
    files.callback(child.join)
    files.callback(child.kill)
    files.enter_context(ours)
    try:
        source = ours.recv()
    except EOFError:
        source = "it is damaged, or too large for the memory: SciPy's reader died on it"
    if isinstance(source, str):
        raise ValueError(source)
    source.chunks = _receive(ours, source.length)
    return source


def _receive(connection: Connection, count: int) -> Iterator[Samples]:
    try:
        for _ in range(0, count, CHUNK):
            yield np.frombuffer(connection.recv_bytes(), np.complex64)
    except (EOFError, OSError):
        raise SourceLost("the process that read the MATLAB file was ended") from None


def _serve(path: Path, channel: int | None, unused: Connection, connection: Connection) -> None:
    """Sends a refusal, or a source and then its samples."""
    unused.close()
    faulthandler.disable()
    warnings.simplefilter("ignore")
    with suppress(BrokenPipeError):
        try:
            source, values, scale = _load(path, channel)
        except ValueError as error:
            connection.send(str(error))
            return
        connection.send(source)
        for start in range(0, len(values), CHUNK):
            piece = values[start : start + CHUNK] * scale
            piece = piece[:, 0] + 1j * piece[:, 1] if piece.ndim == 2 else piece
            connection.send_bytes(piece.astype(np.complex64).tobytes())


def _through_scipy(function: Any, path: Path, **options: Any) -> Any:
    try:
        with path.open("rb") as file:
            return function(file, **options)
    except NotImplementedError:
        raise ValueError("it is a MATLAB 7.3 file; save it again with -v7") from None
    except Exception as error:  # damage shows as almost any kind
        raise ValueError(f"it is cut, damaged or no MATLAB file ({error})") from None


def _load(path: Path, channel: int | None) -> tuple[Source, NDArray[Any], float]:
    variables = _through_scipy(io.whosmat, path)
    shapes = {name: shape for name, shape, kind in variables if kind in _CLASSES}
    shapes = {name: shape for name, shape in shapes.items() if _columns(shape) <= 2}
    if sum(map(math.prod, shapes.values())) > MOST_NUMBERS:
        raise ValueError(
            f"its vectors hold more than the limit of {MOST_NUMBERS:,} numbers; "
            "write the samples as a raw file with fwrite"
        )
    loaded = _through_scipy(io.loadmat, path, variable_names=list(shapes))
    arrays = {name: np.squeeze(loaded[name]) for name in shapes if name in loaded}
    vectors = {name: array for name, array in arrays.items() if array.size > 2}
    names = [name for name, array in vectors.items() if array.ndim == 1 and _is_complex(array)]
    names = names or [name for name, array in vectors.items() if not _is_complex(array)]
    if not names:
        held = (f"{name} ({'x'.join(map(str, shape))} {kind})" for name, shape, kind in variables)
        raise ValueError(
            f"it has no vector of samples, but {listing(held) or 'nothing'}; "
            "save one as a variable of its own"
        )
    if (channel is None and len(names) > 1) or not 0 <= (channel or 0) < len(names):
        choices = (f"{number} for {name}" for number, name in enumerate(names))
        raise ValueError(f"choose among its vectors with --channel: {listing(choices)}")

    name = names[channel or 0]
    values = vectors[name].T if len(vectors[name]) == 2 else vectors[name]
    source = Source(iter(()), length=len(values), real=values.ndim == 1 and not _is_complex(values))
    source.origins["samples"] = f"from the variable {name}"
    source.sample_rate = _scalar(arrays, RATE_NAMES, "sample rate", "S/s", source)
    source.frequency = _scalar(arrays, FREQUENCY_NAMES, "frequency", "Hz", source)
    kind = next(kind for other, _, kind in variables if other == name)
    return source, values, 2.0 ** (1 - int(kind.partition("int")[2] or 1))


def _columns(shape: tuple[int, ...]) -> int:
    return math.prod(sorted(shape)[:-1])


def _is_complex(array: NDArray[Any]) -> bool:
    return array.dtype.kind == "c"


def _scalar(
    arrays: dict[str, NDArray[Any]], names: tuple[str, ...], what: str, unit: str, source: Source
) -> float | None:
    """The value of the variables with a usual name for it, if they agree."""
    found = {
        float(array): name
        for name, array in arrays.items()
        if name.lower().replace("_", "") in names
        and array.ndim == 0
        and not _is_complex(array)
        and 0 < array < 1e19
    }
    if len(found) != 1:
        return None
    [(value, name)] = found.items()
    source.origins[what] = f"{format_quantity(value, unit, 12)}, from the variable {name}"
    return value
