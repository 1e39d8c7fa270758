"""MATLAB files, through SciPy.

The samples are a complex vector, or failing that a real one or two real columns. Structs and cells
are not searched. A damaged file can crash SciPy's reader, and this process with it.
"""

import math
import warnings
from typing import Any

import numpy as np

from ..source import Source, source_of_array
from ..stream import ByteStream
from .names import listing
from .request import Request

MOST_NUMBERS = 1 << 27  # in all vectors together, since SciPy reads each one whole
RATE_NAMES = ("fs", "samplerate", "samprate", "samplingrate")
FREQUENCY_NAMES = ("fc", "centerfrequency", "centrefrequency", "centerfreq")


def open_matlab(stream: ByteStream, request: Request) -> Source:
    from scipy import io

    file = stream.at(0).file

    def through_scipy(function: Any, **options: Any) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return function(file, **options)
        except NotImplementedError:
            raise ValueError("it is a MATLAB 7.3 file; save it again with -v7") from None
        except Exception as error:  # damage shows as almost any kind
            raise ValueError(f"it is cut, damaged or no MATLAB file ({error})") from None

    variables = through_scipy(io.whosmat)
    classes, count = {}, 0  # of the numeric variables with at most two columns or rows
    for name, shape, kind in variables:
        if (kind in ("double", "single") or "int" in kind) and math.prod(sorted(shape)[:-1]) <= 2:
            classes[name] = kind
            count += math.prod(shape)
    if count > MOST_NUMBERS:
        raise ValueError(
            f"its vectors hold more than the limit of {MOST_NUMBERS:,} numbers; "
            "write the samples as a raw file with fwrite"
        )
    loaded = through_scipy(io.loadmat, variable_names=list(classes))
    arrays = {name: np.squeeze(loaded[name]) for name in classes if name in loaded}
    real = {name: array for name, array in arrays.items() if np.isrealobj(array)}
    names = [name for name, array in arrays.items() if name not in real and array.ndim == 1]
    names = names or [name for name, array in real.items() if array.size > 2]
    if not names:
        held = (f"{name} ({'x'.join(map(str, shape))} {kind})" for name, shape, kind in variables)
        raise ValueError(
            f"it has no vector of samples, but {listing(held)}; save one as a variable of its own"
        )
    if (request.channel is None and len(names) > 1) or not 0 <= (request.channel or 0) < len(names):
        choices = (f"{number} for {name}" for number, name in enumerate(names))
        raise ValueError(f"choose among its vectors with --channel: {listing(choices)}")

    name = names[request.channel or 0]
    values = arrays[name]
    if bits := classes[name].partition("int")[2]:
        values = values * np.float32(2 ** (1 - int(bits)))  # to a full scale of 1
    source = source_of_array(values, None)
    source.origins["samples"] = f"from the variable {name}"
    for name, array in real.items():
        key = name.lower().replace("_", "")
        if key in RATE_NAMES + FREQUENCY_NAMES and not array.ndim and 0 < array < 1e19:
            hints = request.rates if key in RATE_NAMES else request.frequencies
            hints[float(array)] = f"the variable {name}"
    return source
