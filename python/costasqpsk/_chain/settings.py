"""What a receiver is told, which lib/receiver_config.cc checks."""

from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

import numpy as np

from .. import _native
from .._core.modulation import describe
from .mapping import Mapping, native_mapping, usual_modulation


@dataclass(frozen=True)
class ReceiverSettings:
    """The arguments of `receiver`. A rate may be left open, and filled in with `replace`."""

    sample_rate: float | None = None
    symbol_rate: float | None = None
    rolloff: float = 0.35
    loop: str | None = None
    modulation: str = "qpsk"
    loop_bw: float | None = None
    offset: float | None = None
    max_offset: float | None = None
    sync_word: str | None = None
    differential: bool = False
    max_delay: float | None = None
    equalizer: bool = True
    mapping: Mapping = "gray"
    max_errors: int | None = None
    frame_bits: int | None = None
    follow: bool = False  # keeps to one channel: the named one, or else the first
    unstated: frozenset[str] = frozenset()  # these hold only their defaults, and may be estimated
    named: bool = False  # the user chose the offset, so its neighbours are kept out of its gaps
    prefers_offset: bool = True  # or else that is only the middle of the search, as in audio

    @classmethod
    def among(cls, arguments: dict[str, Any]) -> "ReceiverSettings":
        """From a caller's arguments. None is a setting's default, or leaves it to be estimated."""
        names = (field.name for field in fields(cls))
        stated = {name: arguments[name] for name in names if arguments.get(name) is not None}
        unstated = frozenset({"modulation", "rolloff"} - stated.keys())
        usual = {"modulation": usual_modulation(arguments["mapping"]), "unstated": unstated}
        return cls(**usual | stated)

    def __post_init__(self) -> None:
        self.as_given().check()

    def objection(self, **changes: Any) -> str | None:
        """Why the other settings rule these out, if they do."""
        try:
            replace(self, **changes)
        except ValueError as error:
            return str(error)
        return None

    def allows(self, **changes: Any) -> bool:
        return self.objection(**changes) is None

    @property
    def kind(self) -> _native.Modulation:
        return describe(self.modulation)

    @property
    def chosen_loop(self) -> str:
        return self.loop or self.kind.loops[0]

    @property
    def known_sample_rate(self) -> float:
        assert self.sample_rate is not None
        return self.sample_rate

    @property
    def rates(self) -> tuple[float, float]:
        """Of samples and of symbols, once both are known."""
        assert self.symbol_rate is not None
        return self.known_sample_rate, self.symbol_rate

    @property
    def samples_per_symbol(self) -> float:
        return self.rates[0] / self.rates[1]

    @property
    def delay_symbols(self) -> float:
        return self.as_given().max_delay()

    @property
    def search(self) -> tuple[float, float]:
        """Where to look for the signal and how far from there, in cycles per input sample."""
        rate = self.known_sample_rate
        return (self.offset or 0) / rate, 1.0 if self.max_offset is None else self.max_offset / rate

    def as_given(self, bits: bool = False, soft: bool = False) -> _native.Settings:
        return _native.Settings(
            self.sample_rate,
            self.symbol_rate,
            self.rolloff,
            self.loop or None,
            str(self.modulation),
            self.loop_bw,
            self.offset or 0,
            self.max_offset,
            self.sync_word,
            bool(self.differential),
            bool(bits),
            self.max_delay,
            bool(self.equalizer),
            native_mapping(self.mapping),
            _whole("max_errors", self.max_errors),
            _whole("frame_bits", self.frame_bits),
            bool(soft),
        )

    def chain(self, draws_eye: bool) -> _native.Chain:
        return _native.Chain(
            self.as_given(), self.named, self.prefers_offset, self.follow, draws_eye
        )


def _whole(name: str, value: Any) -> int | None:
    if value is not None and not (isinstance(value, Real) and float(value) % 1 == 0):
        raise ValueError(f"{name} must be a whole number of bits; got {value!r}")
    return None if value is None else int(np.clip(float(value), -(2**31), 2**31 - 1))
