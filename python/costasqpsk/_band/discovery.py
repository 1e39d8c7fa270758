"""Finding the signals of a band that no channel has yet."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import fft

from .._core.modulation import Samples
from .._identify.allowance import LOOK, BandAllowance
from .._identify.candidates import Candidate
from .._identify.examine import Signal
from .._identify.readings import Question
from .._identify.scan import MOST_KNOWN, Place, distinct, moved
from .._identify.survey import cleaned, survey
from .._identify.verdicts import Trace, Verdict, need_above, policy
from .activity import Power, Stretch, rise

MOST_ROUNDS = policy(4)  # in one window, each without the signals of those before
LOOKS_WITHOUT_CAUSE = policy(150e3)  # samples that are examined for each second, at the least
CELLS = policy(16)  # to a signal's width, in which the floor beside it is measured


class Discovery:
    """Times in its signals count from the first sample of the input."""

    def __init__(self, question: Question, place: Place, sample_rate: float, trace: Trace) -> None:
        self._allowance = BandAllowance(sample_rate)
        self._question = replace(question, allowance=self._allowance)
        self._place, self._trace = place, trace
        self._longest_rest = math.ceil(sample_rate / LOOKS_WITHOUT_CAUSE)  # windows
        self._rested = 0
        self._known: list[Candidate] = []
        self._examined: Power | None = None

    def is_due(self, power: Power, start: int, length: int, taken: Sequence[Stretch]) -> bool:
        """Whether this window is worth a look."""
        self._allowance.earn(length)
        self._rested += 1
        refusal = self._allowance.check()
        if not refusal and self._examined is not None and self._rested < self._longest_rest:
            mirrors = [(-centre, width) for centre, width in taken if self._question.real]
            refusal = need_above("new_power", rise(power, self._examined, [*taken, *mirrors]), 1)
        if refusal:
            self._trace(
                Verdict("identify", "skip", start, start + length, self._place.hint, refusal)
            )
        else:
            self._rested, self._examined = 0, power
        return not refusal

    def look_again(self) -> None:
        self._examined = None

    def look(self, samples: Samples, start: int, taken: Sequence[Stretch]) -> list[Signal]:
        """Also what is not ours. A strong signal hides a weak one beside it, so each round takes
        out what the last has found."""
        del self._known[:-MOST_KNOWN]
        trace, place = partial(moved, self._trace, start), self._place
        residue = _Residue(cleaned(samples), self._question.real)
        ours: list[Signal] = []
        others: list[Signal] = []
        for _ in range(MOST_ROUNDS):
            self._allowance.charge(LOOK, len(samples))
            known = list(self._known)
            seen = survey(
                residue.without(taken), self._question, place.hint, place.reach, known, trace
            )
            new = [one for one in distinct([*ours, *seen], trace) if one not in ours]
            others = [one for one in seen if not one.modulation and not one.bare_carrier]
            ours += new
            taken = [(one.centre, one.width) for one in new]
            if not new or self._allowance.check():
                break
        self._known = known
        return [replace(one, start=start + one.start, end=start + one.end) for one in ours + others]


class _Residue:
    """Samples in which some bands hold only noise, as if their signals were off."""

    def __init__(self, samples: Samples, real: bool) -> None:
        self._samples, self._real = samples, real
        self._bins: Samples | None = None
        self._rng = np.random.default_rng(0)

    def without(self, stretches: Sequence[Stretch]) -> Samples:
        """And without those of earlier calls."""
        if not stretches or not len(self._samples):
            return self._samples
        if self._bins is None:
            self._bins = fft.fft(self._samples, fft.next_fast_len(len(self._samples)))
        for centre, width in stretches:
            self._fill(self._bins, abs(centre) if self._real else centre, width)
        return np.asarray(fft.ifft(self._bins)[: len(self._samples)])

    def _fill(self, bins: Samples, centre: float, width: float) -> None:
        middle, cell = round(centre * len(bins)), max(1, round(width * len(bins) / CELLS))
        around = bins.take(middle + np.arange(-CELLS * cell, CELLS * cell), mode="wrap")
        floor = np.percentile((np.abs(around) ** 2).reshape(-1, cell).mean(axis=1), 10)
        places = (middle + np.arange(-CELLS * cell // 2, CELLS * cell // 2)) % len(bins)
        noise = self._rng.standard_normal(2 * len(places), np.float32).view(np.complex64)
        bins[places] = noise * np.sqrt(floor / 2)
