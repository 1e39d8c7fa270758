"""From the arguments of `receive` and `receive_all` to a job."""

import os
import re
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._chain.settings import ReceiverSettings
from .._core.checks import one_of, positive
from .._core.units import format_quantity, parse_hertz
from .._reception.job import Job
from .._sources import FORMATS, Kind, Source, kind_of, open_file
from .._sources.source import source_of_array

Input = ArrayLike | os.PathLike[str]
Hertz = float | str

IN_HERTZ = ("sample_rate", "symbol_rate", "offset", "max_offset")
NUMBERS = (*IN_HERTZ, "rolloff", "loop_bw", "max_delay")
TEXTS = ("modulation", "loop", "sync_word", "format")
OPTION_OF_RX = re.compile(r"(?<!\S)--(sample-rate|format)\b")


class Arguments:
    """Checked once. They can make their job again, as a picture of it needs."""

    def __init__(
        self, samples: Input, swap_iq: bool, trace: bool, soft: bool, **options: Any
    ) -> None:
        """A modulation or a roll-off of None is left open."""
        options = {name: _converted(name, value) for name, value in options.items()}
        self._sample_rate, self._format = options.pop("sample_rate"), options.pop("format")
        self._swap_iq, self.trace, self.soft = swap_iq, trace, bool(soft)
        self._given = ReceiverSettings.among(options)
        if self._sample_rate is not None:
            positive("sample_rate", self._sample_rate)
        self._input: Path | np.ndarray[Any, Any]
        if isinstance(samples, str | os.PathLike):
            if kind_of(os.fspath(samples)) is not Kind.FILE:
                raise ValueError(f"{samples} is live, and has no end; 'gr-costasqpsk rx' takes it")
            self._input = Path(samples).expanduser().absolute()
            self.title = self._input.name
            if self._format is not None:
                one_of("format", self._format, FORMATS)
        elif self._sample_rate is None:
            raise ValueError("an array needs its sample_rate")
        elif self._format is not None:
            raise ValueError("format applies only to a file")
        else:
            self._input = np.asarray(samples)
            self.title = f"Samples at {format_quantity(self._sample_rate, 'S/s')}"

    def job(self, files: ExitStack) -> Job:
        try:
            job = Job(self._open(files), self._given, self._swap_iq)
        except ValueError as error:
            as_argument = OPTION_OF_RX.sub(lambda option: option[1].replace("-", "_"), str(error))
            raise ValueError(as_argument) from None
        if self._swap_iq:
            job.source.swap_iq()
        return job

    def _open(self, files: ExitStack) -> Source:
        if not isinstance(self._input, Path):
            return source_of_array(self._input, self._sample_rate)
        name = str(self._input)
        if self._input.is_fifo():
            raise ValueError(f"{name} is a pipe; read it into an array first")
        stop = threading.Event()
        source = open_file(name, files, stop, self._format, sample_rate=self._sample_rate)
        if source.sample_rate is None:
            raise ValueError(f"{name}: its sample rate is unknown; give sample_rate")
        return source


def _converted(name: str, value: Any) -> Any:
    if value is not None and name in TEXTS and not isinstance(value, str):
        raise ValueError(f"{name} must be a string; got {type(value).__name__}")
    if value is None or name not in NUMBERS:
        return value
    try:
        return parse_hertz(value) if isinstance(value, str) and name in IN_HERTZ else float(value)
    except (TypeError, ValueError):
        such = ', or a string such as "9.6k"' * (name in IN_HERTZ)
        shown = repr(value) if isinstance(value, str) else type(value).__name__
        raise ValueError(f"{name} must be a number{such}; got {shown}") from None
