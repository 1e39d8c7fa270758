"""What a receiver is told, checked once. Hertz become the chain's own units here."""

import math
from dataclasses import dataclass, replace
from typing import Any

from .. import _native
from .._core.checks import GREATEST_RATIO, LEAST_RATIO, in_range, positive
from .._core.modulation import describe, is_differential
from .mapping import Mapping, pair_codes, word_in_gray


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
    follow: bool = False  # keeps to one channel: the named one, or else the first
    unstated: frozenset[str] = frozenset()  # these hold only their defaults, and may be estimated
    named: bool = False  # the user chose the offset, so its neighbours are kept out of its gaps
    prefers_offset: bool = True  # or else that is only the middle of the search, as in audio

    def __post_init__(self) -> None:
        self.demapper()
        self.kind.check_loop(self.chosen_loop)
        if (word := self.word_in_gray) is not None:
            self.kind.word_bits(word)
        in_range("rolloff", self.rolloff, 0.05, 1)
        in_range("loop_bw", self.loop_bw or 0, 0, 1)
        in_range("max_offset", self.max_offset or 0, 0, math.inf)
        for name in ("symbol_rate", "max_delay"):
            if (value := getattr(self, name)) is not None:
                positive(name, value)
        if self.sample_rate is not None:
            edge = positive("sample_rate", self.sample_rate) / 2
            if self.symbol_rate is not None:
                in_range(
                    "sample_rate / symbol_rate",
                    self.samples_per_symbol,
                    LEAST_RATIO,
                    GREATEST_RATIO,
                )
                self._check_delay()
            in_range("offset", self.offset or 0, -edge, edge)

    def _check_delay(self) -> None:
        least = _native.least_delay(self.samples_per_symbol, self.rolloff)
        if self.delay_symbols < least:
            seconds = float(f"{1.005 * least / self.rates[1]:.3g}")
            raise ValueError(
                f"max_delay must be at least {seconds:g} s, which is {least:,.0f} symbols; "
                f"got {self.max_delay:g}"
            )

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
    def coded(self) -> bool:
        """Differentially."""
        return is_differential(self.modulation, self.differential, self.sync_word)

    @property
    def word_in_gray(self) -> str | None:
        word = self.sync_word
        return None if word is None else word_in_gray(word, self.modulation, self.mapping)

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
        usual = _native.usual_delay(self.samples_per_symbol, self.rolloff)
        return usual if self.max_delay is None else min(self.max_delay * self.rates[1], usual)

    @property
    def search(self) -> tuple[float, float]:
        """Where to look for the signal and how far from there, in cycles per input sample."""
        rate = self.known_sample_rate
        return (self.offset or 0) / rate, 1.0 if self.max_offset is None else self.max_offset / rate

    def for_native(self) -> _native.Settings:
        ratio, (hint, max_offset) = self.samples_per_symbol, self.search
        return _native.Settings(
            self.modulation,
            ratio,
            self.rolloff,
            hint * ratio,
            max_offset * ratio,
            self.named,
            self.equalizer,
            self.prefers_offset,
            self.rates[1],
            self.delay_symbols,
            self.chosen_loop,
            self.loop_bw,
            self.word_in_gray,
            self.demapper(),
            self.follow,
        )

    def demapper(self) -> _native.Demapper:
        codes = pair_codes(self.modulation, self.mapping, self.coded)
        return _native.Demapper(self.kind, codes.tolist())

    def hertz(self, frequency: float) -> float:
        """From the loop's rad/sample."""
        return frequency * self.rates[1] * self.kind.samples_per_symbol / (2 * math.pi)
