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
from .._identify.verdicts import Trace, Verdict, fitted, need_above, policy
from .activity import Power, Stretch, rise

MOST_ROUNDS = policy(8)  # in one window, each without the signals of those before
LOOKS_WITHOUT_CAUSE = policy(50e3)  # samples that are examined for each second, at the least
LEAST_SCORE = fitted(5)  # of a candidate; noise has a few below it in each window
SPARE = policy(0.75)  # of the allowance, that looks without cause leave
CELLS = policy(24)  # to a signal's width, in which the spectrum around it is measured


class Discovery:
    """Times in its signals count from the first sample of the input."""

    def __init__(self, question: Question, place: Place, sample_rate: float, trace: Trace) -> None:
        self._allowance = BandAllowance(sample_rate)
        self._question = replace(
            question, least_score=LEAST_SCORE, allowance=self._allowance, in_rounds=True
        )
        self._place, self._trace = place, trace
        self._longest_rest = math.ceil(sample_rate / LOOKS_WITHOUT_CAUSE)  # windows
        self._rested = 0
        self._known: list[Candidate] = []
        self._examined: Power | None = None

    def is_due(self, power: Power, start: int, length: int, taken: Sequence[Stretch]) -> bool:
        """Whether this window is worth a look."""
        self._allowance.earn(length)
        self._allowance.begin_round()
        self._rested += 1
        refusal = self._allowance.check()
        idle = self._rested >= self._longest_rest and self._allowance.share > SPARE
        if not refusal and not idle and self._examined is not None:
            mirrors = [one._replace(centre=-one.centre) for one in taken if self._question.real]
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
            taken = [Stretch.of(one) for one in new]
            self._allowance.begin_round()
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
        for one in stretches:
            self._fill(self._bins, one._replace(centre=abs(one.centre)) if self._real else one)
        return np.asarray(fft.ifft(self._bins)[: len(self._samples)])

    def _fill(self, bins: Samples, stretch: Stretch) -> None:
        """From the lowest place on one slope to that on the other, which spares a neighbour."""
        middle = round(stretch.centre * len(bins))
        cell = max(1, round(stretch.width * len(bins) / CELLS))
        around = bins.take(middle + np.arange(-CELLS * cell, CELLS * cell), mode="wrap")
        levels = (np.abs(around) ** 2).reshape(-1, cell).mean(axis=1)
        slope = slice(int(CELLS * stretch.core / stretch.width / 2), CELLS // 2 + 2)
        below, above = (
            slope.start + int(side[slope].argmin())
            for side in (levels[CELLS - 1 :: -1], levels[CELLS:])
        )
        places = (middle + np.arange(-below * cell, above * cell)) % len(bins)
        noise = self._rng.standard_normal(2 * len(places), np.float32).view(np.complex64)
        bins[places] = noise * np.sqrt(np.percentile(levels, 10) / 2)
