"""Readings: a symbol rate and a modulation, as the receiver fared with them on a band.

The receiver is the judge of each guess: it locks or it does not. Several guesses may lock to one
signal, such as BPSK to the header of QPSK, or any rate at which an idle pattern repeats. So each
lock gets a `Merit`, and `lead` compares two readings on the same samples.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import _native
from .._core.checks import GREATEST_RATIO, LEAST_RATIO
from .._core.modulation import MODULATIONS
from .allowance import CUT, IN_VAIN_FOR_ONE, TRIAL, Allowance
from .band import Band, Floats, fit_rolloff
from .clock import ClockLine
from .verdicts import Check, Refusal, Trace, Verdict, fitted, need_above, policy

ENOUGH = policy(4096)  # symbols of a strong signal, for a trial
FOCUS = policy(16)  # symbols to each side of the focus, that a reading of repeating data must hold
OWN_WIDTH = policy(1.4)  # symbol rates, in which a signal's power is counted
SAME_RATE = policy(0.01)  # the relative difference within which two rates are one

# Shares of a signal that are in lock: the least that counts, most of it, and all but its ends.
LEAST_SHARE, MOST_SHARE, NEARLY_ALL = fitted((0.2, 0.7, 0.9))
# Shares of a sequence that cannot be predicted from the rest of it: at most in an idle pattern,
# and at least in errors that are mostly noise, and in random data.
IDLE_PATTERN, NOISE_LIKE, RANDOM_DATA = policy((0.05, 0.25, 0.5))
NOISE_OVER_DATA = policy(1.3)  # how much less predictable true noise is than data that repeats
LEAST_REPEATING_DB = fitted(5)  # the Es/N0 that a reading of repeating data needs
NEARLY_TIGHT_DB = fitted(3)  # below a modulation's ample Es/N0
SAME_NOISE_DB = fitted(4)  # a modulation that reads lower than another by more only blurs it
FLOOR_DOUBT_DB = fitted(8)  # a spectrum may understate Es/N0, if its floor is a neighbour's skirt

WEIGHT_OF_FIT, WEIGHT_OF_RATE = fitted((0.35, 0.25))  # exponents in a merit's score
WEIGHT_OF_RANDOM = policy(1.5)  # a factor in it, since an idle pattern fits many readings
# Logs of the ratios that settle a comparison: of two scores, and else of two noise densities.
CLEARLY_BETTER, CLEARLY_QUIETER = policy((0.2, 0.15))

RIVAL_COHERENCE = fitted(0.4)  # of a clock line that locked, below which no other line is tried
NARROWEST_TRIED = fitted(0.15)  # roll-off
ROLLOFFS = policy((0.2, 0.35, 0.5, 0.7, 1.0))  # that are tried where the spectrum cannot tell
PULL_IN = policy(0.45)  # symbol rates from a guessed centre, within which a trial finds the carrier
CLOCK_PULL_IN, SAME_CENTRE = policy((0.005, 0.15))  # of the rate; half of what the receiver spans
CLOCK_DRIFT = policy(0.1)  # symbols in a whole lock, from which a rate is corrected
HIGH_HARMONICS = (5, 7, 11, 13, 17, 19, 23)  # primes, since the step down is repeated
CLOCK_REFUSALS = ("clock_line", "clock_centre")  # they hold for every modulation at that rate


@dataclass(frozen=True)
class Question:
    """What is given, and what may be answered."""

    real: bool
    modulations: tuple[str, ...]
    rate: float | None = None
    rolloff: float | None = None
    least_score: float = 0  # of a candidate that is examined
    allowance: Allowance = field(default_factory=Allowance)
    in_rounds: bool = False  # what is found is taken out, and the rest is surveyed again


class Merit(NamedTuple):
    """How well a reading explains its samples. The gaps between bursts do not change it."""

    power: float = 0  # the signal's while it is on, times the share of it that was in lock
    likelihood: float = 0  # the log of it for each symbol, over that of noise
    symbols: int = 0  # in lock
    rate: float = 1
    beyond_chance: bool = False  # random data lies tightly on its points

    @property
    def score(self) -> float:
        """Power counts the most, so that a clean slice of a signal does not beat the whole of it.

        Of two readings that explain as much, the one with fewer symbols is the simpler.
        """
        score = self.power * self.likelihood**WEIGHT_OF_FIT / self.rate**WEIGHT_OF_RATE
        return float(score * WEIGHT_OF_RANDOM**self.beyond_chance)


@dataclass(frozen=True)
class Reading:
    """A guess, and after `tried` its outcome. Most properties need a lock."""

    band: Band
    focus: float  # the time at which the verifier looks first
    kind: _native.Modulation
    rate: float
    centre: float  # where the carrier is sought, in the band
    rolloff: float
    allowance: Allowance
    locks: tuple[_native.TrialLock, ...] = ()
    refusal: Check = None  # the verifier's

    def tried(self) -> "Reading":
        band, rate = self.band, self.rate
        place = (self.centre / rate, PULL_IN, (self.focus - band.start) * rate)
        locks, why = _native.try_demodulation(
            band.samples, self.kind.name, band.rate / rate, self.rolloff, *place
        )
        self.allowance.charge(TRIAL, len(band.samples))
        return replace(self, locks=tuple(locks), refusal=Refusal(*why) if why else None)

    def retried_on(self, other: "Reading") -> "Reading":
        """The same guess, at the time at which the other was tried."""
        band, then = self.band, other.band.around(other.focus, ENOUGH / self.rate)
        self.allowance.charge(CUT, round(then.duration))
        there = Band.cut(band.excerpt, band.centre, band.rate / 2, then.start, then.end)
        centre = self.carrier + band.centre - there.centre
        return replace(self, band=there, focus=other.focus, centre=centre).tried()

    @property
    def symbols(self) -> int:
        return sum(lock.symbols for lock in self.locks)

    @property
    def longest(self) -> _native.TrialLock:
        return max(self.locks, key=lambda lock: lock.symbols)

    @property
    def locked_at(self) -> float:
        """The middle of the longest lock."""
        return self.band.start + (self.longest.start + self.longest.symbols / 2) / self.rate

    @property
    def measured_rate(self) -> float:
        return self.rate / self.longest.period

    @property
    def carrier(self) -> float:
        return self.longest.frequency * self.rate

    @property
    def esn0_db(self) -> float:
        return sum(one.esn0_db * one.symbols for one in self.locks) / self.symbols

    @property
    def esn0(self) -> float:
        return 10 ** (self.esn0_db / 10)

    @property
    def is_random(self) -> bool:
        """True if most symbols cannot be predicted from others. Such data fits only one rate."""
        return self.longest.independent_share > RANDOM_DATA

    @property
    def is_varied(self) -> bool:
        """True for random data, and for repeating data that is no idle pattern and lies in noise.

        A short scrambler gives the second kind. The errors of a wrong reading would repeat too.
        """
        data, errors = self.longest.independent_share, self.longest.independent_errors
        noisy = errors > max(NOISE_LIKE, NOISE_OVER_DATA * data)
        return self.is_random or (data > IDLE_PATTERN and noisy)

    @property
    def is_tight(self) -> bool:
        """True if its errors seldom reach a neighbouring point."""
        return self.esn0_db > self.kind.ample_esn0_db

    @cached_property
    def _in_lock(self) -> Floats:
        """True for each sample of the band that was in lock."""
        in_lock = np.zeros(len(self.band.samples), bool)
        step = self.band.rate / self.rate
        for lock in self.locks:
            in_lock[
                round(max(0, lock.start) * step) : round((lock.start + lock.symbols) * step)
            ] = 1
        return in_lock

    @cached_property
    def _power_and_share(self) -> tuple[float, float]:
        """The signal's power while in lock, and the share of its energy that was in lock."""
        if not self.locks:
            return 0, 0
        envelope = self.band.envelope(self.carrier, OWN_WIDTH * self.rate)
        held = envelope[self._in_lock]
        if not held.any():  # the loop has run to a frequency beyond the band
            return 0, 0
        noise = held.mean() / (1 + self.esn0)
        power = held.mean() - noise
        missed = max(0, (envelope[~self._in_lock] - noise).sum())
        return power, 1 / (1 + missed / power / len(held))

    @property
    def share(self) -> float:
        return self._power_and_share[1]

    @cached_property
    def merit(self) -> Merit:
        if not self.locks:
            return Merit()
        # This tends to log(Es/N0 / points) for a strong signal, and to 0 for a weak one.
        likelihood = math.log1p((self.esn0 / len(self.kind.points)) ** 2) / 2
        power = math.prod(self._power_and_share)
        return Merit(power, likelihood, self.symbols, self.rate, self.is_random and self.is_tight)

    def check(self) -> Check:
        """Whether the trial counts as a lock."""
        if refusal := self.refusal or need_above("locked_share", self.share, LEAST_SHARE):
            return refusal
        kind = self.kind
        if (refusal := need_above("esn0", self.esn0_db, kind.least_esn0_db - 1)) or self.is_random:
            return refusal
        # Repeating symbols fit some constellation loosely at almost any rate, and more so if they
        # are few, if their errors repeat too and so are no noise, or if it is a grid of QAM.
        trusted = self.is_varied and kind.constant_modulus
        least_db = LEAST_REPEATING_DB if trusted else kind.ample_esn0_db - NEARLY_TIGHT_DB
        # The focus is where the data repeats the least, and a wrong rate loses lock just there.
        near = replace(self.band, samples=self._in_lock).around(self.focus, 2 * FOCUS / self.rate)
        refusal = need_above("esn0", self.esn0_db, least_db)
        return refusal or need_above("locked_share", float(near.samples.mean()), MOST_SHARE)


def lead(one: Reading, other: Reading) -> float | None:
    """How many times better the first explains the samples that both lock to. 1 is a tie.

    None means that they are two transmissions, which take turns in one band.
    """
    pairs = [(one, other)]
    if one.band is not other.band:
        pairs = [(one, other.retried_on(one)), (one.retried_on(other), other)]
    # The verifier refuses even a true reading where the data only idles, so a failure is no proof.
    shared = [pair for pair in pairs if all(each.locks for each in pair)]
    apart = one.band.end < other.band.start or other.band.end < one.band.start
    if apart and not shared and one.is_random and other.is_random:
        return None
    firsts, seconds = zip(*(shared or [(one, other)]), strict=True)
    ratio = sum(each.merit.score for each in firsts) / sum(each.merit.score for each in seconds)
    slow, fast = sorted((one.measured_rate, other.measured_rate))
    # At a multiple of the rate each symbol merely repeats, which is no other reading.
    multiple = abs(math.remainder(fast / slow, 1)) < SAME_RATE
    if abs(math.log(ratio)) > CLEARLY_BETTER or multiple or one.is_random or other.is_random:
        return ratio
    # Both fit a repeating pattern. The true one leaves only the noise, and so finds the least N0.
    quieter = firsts[0].esn0 * one.rate / (seconds[0].esn0 * other.rate)
    return quieter if abs(math.log(quieter)) > CLEARLY_QUIETER else 1


@dataclass(frozen=True)
class Reader:
    """Tries clock lines and modulations, all on the same samples."""

    band: Band
    focus: float
    esn0: float  # that the spectrum shows
    question: Question
    trace: Trace

    def best(self, lines: list[ClockLine]) -> list[Reading]:
        """The best reading and then those that tie with it, or none."""
        best = None
        readings: list[Reading] = []
        tried: list[ClockLine] = []
        least_coherence = in_vain = 0.0
        allowance = self.question.allowance
        for line in lines:
            if line.coherence < least_coherence or any(_within_reach(line, one) for one in tried):
                continue
            tried.append(line)
            before = allowance.spent
            if reading := self._best_modulation(line):
                readings.append(reading)
                best = best if best and (lead(reading, best) or 0) <= 1 else reading
                if best.is_random and best.share > MOST_SHARE:
                    break
                if reading.share > MOST_SHARE:
                    least_coherence = max(least_coherence, RIVAL_COHERENCE * line.coherence)
            else:
                in_vain += allowance.spent - before
            if in_vain > IN_VAIN_FOR_ONE or (not best and allowance.check()):
                break
        if not best:
            return []
        best = best if self.question.rate else self._at_true_rate(best)
        return [best, *(one for one in readings if one is not best and lead(best, one) == 1)]

    def _best_modulation(self, line: ClockLine) -> Reading | None:
        """The one that holds the most symbols, so that a payload names it and not its header."""
        band, question = self.band, self.question
        if not 1 / GREATEST_RATIO <= line.rate <= 1 / LEAST_RATIO:
            return None
        if not band.limits[0] - line.rate < line.centre < band.limits[1] + line.rate:
            return None  # no part of such a signal would be in the band
        rolloff = question.rolloff or line.rolloff
        rolloff = rolloff or max(fit_rolloff(band, line.centre, line.rate), NARROWEST_TRIED)
        most_db = 10 * math.log10(self.esn0) + FLOOR_DOUBT_DB
        kinds = [MODULATIONS[name] for name in question.modulations]
        locked: list[Reading] = []
        # QPSK comes first, and then they go from coarse to fine.
        for kind in sorted(kinds, key=lambda kind: max(4, len(kind.points))):
            # Finer points can add nothing to a tight lock on all of the signal.
            needless = any(
                len(one.kind.points) <= len(kind.points) and one.is_tight and one.share > NEARLY_ALL
                for one in locked
            )
            if needless or kind.staggered != line.staggered or kind.least_esn0_db > most_db:
                continue
            guess = (kind, line.rate, line.centre, rolloff)
            one = Reading(band, self.focus, *guess, question.allowance).tried()
            refusal = one.check()
            place = (band.start, band.end, band.centre + line.centre)
            result = "reject" if refusal else "accept"
            esn0_db = one.longest.esn0_db if one.locks else math.nan
            self.trace(Verdict("trial", result, *place, refusal, esn0_db, line.rate, kind.name))
            if not refusal:
                locked.append(one)
            elif refusal.reason in CLOCK_REFUSALS:
                break
        if not locked:
            return None
        least_db = max(one.esn0_db for one in locked) - SAME_NOISE_DB
        locked = [one for one in locked if one.esn0_db > least_db]
        fewest = NEARLY_ALL * max(one.symbols for one in locked)
        return max(locked, key=lambda one: (one.symbols > fewest, one.merit.likelihood))

    def _at_true_rate(self, reading: Reading) -> Reading:
        """Steps down from a harmonic of the clock, and then takes the rate that was tracked."""
        rate, carrier, points = reading.measured_rate, reading.carrier, len(reading.kind.points)
        independent = reading.longest.independent_share
        correlated = independent < 1
        # QPSK at twice the rate may be OQPSK or π/4-QPSK.
        alike = [kind for kind in MODULATIONS.values() if correlated and len(kind.points) == points]
        guesses = [(kind, 2, 0.0) for kind in alike or [reading.kind]] + [(reading.kind, 3, 0)]
        # Square pulses lock at any multiple of their rate, where few of the symbols are new.
        guesses += [
            (reading.kind, times, 0) for times in HIGH_HARMONICS if 1 < times * independent < 3
        ]
        # The axes of OQPSK take turns, as do those of BPSK a quarter of its rate off the centre.
        # An idle pattern of OQPSK also passes for four points, on an alias of its carrier.
        off_centre = points == 2 and abs(carrier - reading.centre) > SAME_CENTRE * rate
        if off_centre or (correlated and points <= 4):
            guesses += [(MODULATIONS["oqpsk"], 2, side * rate / 4) for side in (-1, 1)]
        for kind, harmonic, shift in guesses:
            if kind.name in self.question.modulations:
                one = replace(reading, kind=kind, rate=rate / harmonic, centre=carrier + shift)
                if (one := one.tried()).merit.score > reading.merit.score and not one.check():
                    return self._at_true_rate(one)
        if abs(reading.longest.period - 1) * reading.longest.symbols < CLOCK_DRIFT:
            return reading
        exact = replace(reading, rate=rate, centre=carrier).tried()
        return reading if exact.check() or exact.share < MOST_SHARE * reading.share else exact


def _within_reach(line: ClockLine, tried: ClockLine) -> bool:
    """True if the receiver would have pulled in this clock and carrier from those tried."""
    return (
        line.staggered == tried.staggered
        and abs(line.rate / tried.rate - 1) < CLOCK_PULL_IN
        and abs(line.centre - tried.centre) < SAME_CENTRE * tried.rate
    )


def best_rolloff(reading: Reading) -> float:
    """From the slopes of the spectrum. Repeating data has too few lines, so there it is tried."""
    if reading.is_random:
        return fit_rolloff(reading.band, reading.carrier, reading.rate)
    trials = (replace(reading, rolloff=one, centre=reading.carrier).tried() for one in ROLLOFFS)
    return max(reading, *trials, key=lambda one: one.merit.score).rolloff
