"""The whole receiver on samples in memory."""

import threading
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._chain.mapping import Mapping, usual_modulation
from .._chain.settings import ReceiverSettings
from .._core.checks import positive
from .._core.modulation import Bits, Samples
from .._sources.source import Source, source_of_array
from .job import Job
from .reception import Reception, Takers
from .trace import Record, TraceLog
from .tuning import fitted_to


class _WithFigures:
    figures: dict[str, Any]

    def __getattr__(self, name: str) -> Any:
        try:
            return vars(self)["figures"][name]
        except KeyError:
            kind = type(self).__name__
            raise AttributeError(f"{kind} has no {name!r}; see its figures") from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.figures]


@dataclass(frozen=True, eq=False)
class ReceivedLock(_WithFigures):
    """Each key of `figures` is an attribute too, such as `start_s`, `offset_hz` and `esn0_db`."""

    symbols: Samples = field(repr=False)
    bits: Bits = field(repr=False)
    figures: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Received(_WithFigures):
    """Each key of `figures` is an attribute too, such as `locked`, `modulation` and `mer_db`.

    Attributes:
        symbols: one for each period, at unit RMS. `lock_intervals` bounds those that are right.
        bits: one in each byte.
        figures: those of `rx --json`.
        trace: the records of `rx --trace`, if they were asked for.
    """

    symbols: Samples = field(repr=False)
    bits: Bits = field(repr=False)
    figures: dict[str, Any]
    trace: list[Record] = field(default_factory=list, repr=False)

    @property
    def locks(self) -> list[ReceivedLock]:
        """Each with its own `symbols` and `bits`, and its time, frequency and Es/N0."""
        width = len(self.bits) // max(1, len(self.symbols))
        return [
            ReceivedLock(self.symbols[first:end], self.bits[first * width : end * width], lock)
            for lock in self.figures["locks"]
            for first, end in [(lock["first_symbol"], lock["first_symbol"] + lock["symbols"])]
        ]


def receive(
    samples: ArrayLike,
    sample_rate: float,
    symbol_rate: float | None = None,
    *,
    modulation: str | None = None,
    rolloff: float | None = None,
    offset: float | None = None,
    max_offset: float | None = None,
    loop: str | None = None,
    loop_bw: float | None = None,
    sync_word: str | None = None,
    differential: bool = False,
    mapping: Mapping = "gray",
    swap_iq: bool = False,
    max_delay: float | None = None,
    equalizer: bool = True,
    trace: bool = False,
) -> Received:
    """Finds a signal in an array and receives it, as `gr-costasqpsk rx` does in a file.

    The symbol rate, the modulation and the roll-off are estimated unless they are given. If no
    signal is found, the result says so: `locked` is False, and `signals` holds what was seen.

    Args:
        samples: one dimension, complex for I and Q or real for audio.
        sample_rate, symbol_rate, offset, max_offset: Hz.
        swap_iq: exchanges I and Q, which turns the spectrum over.
        trace: keeps each verdict and its reason in the result.

    The other arguments are those of `receiver`.
    """
    job, records = job_on_array(
        samples,
        sample_rate,
        swap_iq,
        trace,
        symbol_rate=symbol_rate,
        modulation=modulation,
        rolloff=rolloff,
        offset=offset,
        max_offset=max_offset,
        loop=loop,
        loop_bw=loop_bw,
        sync_word=sync_word,
        differential=differential,
        mapping=mapping,
        max_delay=max_delay,
        equalizer=equalizer,
    )
    job.estimate()
    symbols, bits = _collect(job.begin(), bits=True)
    job.explain()
    return Received(symbols, bits, job.figures(), records)


def job_on_array(
    samples: ArrayLike, sample_rate: float, swap_iq: bool, trace: bool, **options: Any
) -> tuple[Job, list[Record]]:
    """With the list that its trace goes to. A modulation or a roll-off of None is left open."""
    unstated = frozenset(name for name in ("modulation", "rolloff") if options[name] is None)
    stated = {name: value for name, value in options.items() if name not in unstated}
    asked = ReceiverSettings(
        **{"modulation": usual_modulation(options["mapping"]), **stated}, unstated=unstated
    )
    source = source_of_array(samples, positive("sample_rate", sample_rate))
    if swap_iq:
        source.swap_iq()
    records: list[Record] = []
    log = TraceLog(records.extend if trace else None)
    job = Job(source, fitted_to(asked, source, sample_rate, swap_iq), threading.Event(), log)
    return job, records


def receive_pieces(
    pieces: Iterable[Samples],
    sample_rate: float,
    symbol_rate: float = 1.0,
    trace: TraceLog | None = None,
    **options: Any,
) -> tuple[Samples, Reception]:
    """With nothing estimated: all the symbols, and the finished reception."""
    source = Source(iter(pieces), sample_rate)
    asked = fitted_to(ReceiverSettings(symbol_rate=symbol_rate, **options), source, sample_rate)
    reception = Job(source, asked, threading.Event(), trace or TraceLog()).begin()
    assert reception
    return _collect(reception, bits=False)[0], reception


class Collector:
    def __init__(self, bits: bool = True) -> None:
        self._symbols: list[Samples] = [np.empty(0, np.complex64)]
        self._bits: list[Bits] = [np.empty(0, np.uint8)]
        self.takers = Takers([self._symbols.append], [self._bits.append] * bits)

    def joined(self) -> tuple[Samples, Bits]:
        return np.concatenate(self._symbols), np.concatenate(self._bits)


def _collect(reception: Reception | None, bits: bool) -> tuple[Samples, Bits]:
    collector = Collector(bits)
    if reception:
        reception.takers = collector.takers
        reception.run()
        if reception.error:
            raise reception.error
    return collector.joined()
