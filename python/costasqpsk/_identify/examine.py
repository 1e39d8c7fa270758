"""From one candidate to what it is.

A candidate is first taken for random data in a raised cosine, on which any tone is interference.
That is cheap, and finds weak signals. If doubt remains, it is taken for any data in any pulse,
whose lines are its own. The better reading is then held against FSK, and against the spectrum.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import fft

from .allowance import COHERENCE, CUT, SHAPE
from .band import Band, Excerpt, Shape, fit_shape, raised_cosine
from .candidates import Candidate
from .clock import STATED_RANGE, ClockLine, find_clock_lines
from .coherence import coherent_lines
from .fsk import fit_fsk
from .readings import (
    ENOUGH,
    MOST_SHARE,
    NOISE_LIKE,
    SAME_RATE,
    Merit,
    Question,
    Reader,
    Reading,
    lead,
)
from .verdicts import (
    Check,
    Refusal,
    Trace,
    Verdict,
    fitted,
    need_above,
    need_at_least,
    policy,
)

# In symbols.
LONGEST = policy(32768)  # that are examined
FEWEST = fitted(40)
FLANKS = policy(64)  # on each side of a candidate, however long it is
SHORT_FRAME = policy(256)  # the least data that is sought between idle patterns

# Log likelihoods of a clock line: to be tried, and to be reported though nothing locked.
WORTH_A_TRY, SURE_LINE = fitted((2, 15))
ANY_RATE = policy((0.2, 2))  # widths of a candidate, which may be part of a comb or a passband

CELLS = policy(16)  # to a candidate's width, in which tones are sought
# Shares of a band's power that are left once its tones are suppressed.
LEFT_OF_CARRIER = fitted(0.03)
FEW_TONES, MANY_TONES = policy((0.97, 0.8))
STRONGEST_SAMPLE = fitted(8)  # times the candidate's power, that one sample counts for

STEADY_CARRIER = policy(1e-3)  # symbol rates, within which a loop's frequency scatters
MOST_POWER = policy(0.6)  # of its band, that a settled reading explains; half may be one sideband
# A second lock with the same settings replaces the first if it is so much longer, or cleaner.
MORE_SYMBOLS, CLEANER_DB = policy((1.5, 2))

WHITE_DATA = fitted(0.75)  # the share of its symbols that cannot be predicted, at the least
TRUSTED_DB = policy(12)  # an Es/N0 that no wrong reading of patterned data gives
FLOOR_PLACE = policy(0.7)  # symbol rates from the carrier: past the slope, but in most passbands
FLOOR_WIDTH = policy(0.1)  # symbol rates
MISFIT_DB = fitted(5)  # by which the symbols may be noisier than the spectrum says


@dataclass(frozen=True)
class Signal:
    """Without a modulation it is refused, and then it has a rate only if it showed a clock."""

    centre: float
    width: float
    start: float
    end: float
    esn0_db: float
    score: float  # of its candidate
    rate: float | None = None
    modulation: str | None = None
    rolloff: float | None = None
    bare_carrier: bool = False
    merit: Merit = Merit()  # noqa: RUF009 (a tuple)
    rivals: tuple["Signal", ...] = ()  # the readings that tie, if it is refused for that
    locked_at: float = 0  # the middle of its longest lock
    drift: float = 0  # of its carrier, for each sample
    settled: bool = False  # no other reading of its samples need be tried
    sure: bool = False  # varied data lies tightly on its points
    refusal: Check = None
    # The best trial that locked, even if it was then refused. It is kept only during the survey.
    reading: Reading | None = field(default=None, compare=False, repr=False)

    def verdict(self, result: str = "accept", refusal: Check = None) -> Verdict:
        place = (self.start, self.end, self.centre)
        figures = (self.esn0_db, self.rate, self.modulation)
        return Verdict("identify", "reject" if refusal else result, *place, refusal, *figures)


def examine(
    excerpt: Excerpt,
    candidate: Candidate,
    question: Question,
    trace: Trace,
    by_shape_only: bool = False,
) -> Signal:
    whole = _band_of(excerpt, candidate)
    band = _while_on(whole, candidate)
    question.allowance.charge(CUT, round(whole.duration))
    question.allowance.charge(SHAPE, len(band.samples))
    shape = fit_shape(band, candidate.width, question.rate)
    left = band.spectrum(candidate.width / CELLS)[2]
    signal = seen = Signal(
        band.centre + shape.centre,
        shape.rate * (1 + shape.rolloff / 2),
        band.start,
        band.end,
        10 * np.log10(shape.esn0 + 1e-3),
        candidate.score,
        bare_carrier=left < LEFT_OF_CARRIER,
        refusal=need_at_least("band_symbols", band.duration * shape.rate, FEWEST),
    )
    if not seen.refusal:
        signal = _by_shape(seen, band, shape, question, trace)
        unsettled = not signal.settled and (left < FEW_TONES or shape.esn0 > 1)
        if (unsettled or left < MANY_TONES) and not by_shape_only:
            other = _by_coherence(seen, whole, candidate, question, trace)
            signal = contest(signal, other, trace) or other
    trace(signal.verdict(refusal=signal.refusal))
    return signal


def contest(signal: Signal, other: Signal, trace: Trace) -> Signal | None:
    """The better of two signals in one band. None if they are two transmissions.

    A refused reading takes part too, so that a worse one is not taken in its place.
    """
    first, second = signal.reading, other.reading
    if not (first and second):
        return other if second else signal
    if first.kind is second.kind and abs(first.rate / second.rate - 1) < SAME_RATE:
        gain_db = second.esn0_db - first.esn0_db
        longer = second.symbols > MORE_SYMBOLS * first.symbols
        kept = other if gain_db > (-CLEANER_DB if longer else CLEANER_DB) else signal
        return replace(kept, settled=not kept.refusal and (signal.settled or other.settled))
    if (ratio := lead(first, second)) is None:
        return None
    if ratio == 1:
        return replace(signal, rivals=(*signal.rivals, other))
    winner, loser = (signal, other) if ratio > 1 else (other, signal)
    trace(loser.verdict(refusal=Refusal("better_reading", min(ratio, 1 / ratio), 1)))
    return winner


def _band_of(excerpt: Excerpt, candidate: Candidate) -> Band:
    """The candidate's place in the spectrum, for some time to each side."""
    around = max(candidate.end - candidate.start, ENOUGH / 2 / candidate.width)
    most = (LONGEST / candidate.width - candidate.end + candidate.start) / 2
    around = int(min(around, most + FLANKS / candidate.width))
    times = (candidate.start - around, candidate.end + around)
    return Band.cut(excerpt, candidate.centre, 2 * candidate.width, *times)


def _while_on(band: Band, candidate: Candidate) -> Band:
    """The stretch in which the power stays up: the greatest sum of power over a threshold."""
    frequencies, bins, _ = band.spectrum(candidate.width / CELLS)
    inside = raised_cosine(frequencies / candidate.width, 0.3).astype(np.float32)
    power = np.abs(fft.ifft(bins * inside)[: len(band.samples)]) ** 2
    on = replace(band, samples=power).between(candidate.start, candidate.end).samples.real.mean()
    # The flanks may lie lower than this band does without the signal.
    threshold = (on + on / candidate.contrast) / 2
    gains = np.r_[0, np.cumsum(np.minimum(power, STRONGEST_SAMPLE * on) - threshold, dtype=float)]
    end = int((gains - np.minimum.accumulate(gains)).argmax())
    start = int(gains[: end + 1].argmin())
    if (end - start) / band.rate * candidate.width < FEWEST:
        return band.between(candidate.start, candidate.end)
    return band.between(band.start + start / band.rate, band.start + end / band.rate)


def _by_shape(seen: Signal, band: Band, shape: Shape, question: Question, trace: Trace) -> Signal:
    if refusal := need_above("band_height", shape.esn0, 0):
        return replace(seen, refusal=refusal)
    lines = _at_stated_rate(find_clock_lines(band, shape, question.rate is not None), question)
    if question.rate is None:
        checks = [need_above("rate_line", line.evidence, WORTH_A_TRY) for line in lines]
        for line, refusal in zip(lines, checks, strict=True):
            trace(
                seen.verdict(refusal=refusal)._replace(
                    stage="rate", esn0_db=math.nan, rate=line.rate
                )
            )
        if all(checks):
            return replace(seen, refusal=checks[0])
        lines = lines[: checks.count(None)]

    middle = (band.start + band.end) / 2
    duration = (ENOUGH + LONGEST / shape.esn0**2 / 4) / shape.rate
    tried = band.around(middle, duration).without_tones(shape.rate / CELLS)
    if readings := Reader(tried, middle, shape.esn0, question, trace).best(lines):
        return _read_as(seen, *readings)
    rate = lines[0].rate if lines[0].evidence > SURE_LINE else None
    return replace(seen, rate=rate, refusal=Refusal("trials_locked", 0, 1))


def _by_coherence(
    seen: Signal, whole: Band, candidate: Candidate, question: Question, trace: Trace
) -> Signal:
    band = _while_on(replace(whole, suppress_tones=False), candidate)
    question.allowance.charge(COHERENCE, len(band.samples))
    rates = np.multiply(ANY_RATE, candidate.width)
    if question.rate:
        rates = np.multiply((1 / STATED_RANGE, STATED_RANGE), question.rate)
    lines = _at_stated_rate(coherent_lines(band, *rates), question)
    focus = band.least_repetitive(SHORT_FRAME / candidate.width)
    tried = band.around(focus, ENOUGH / candidate.width)
    readings = Reader(tried, focus, math.inf, question, trace).best(lines)
    return _read_as(replace(seen, start=band.start, end=band.end), *readings) if readings else seen


def _at_stated_rate(lines: list[ClockLine], question: Question) -> list[ClockLine]:
    """A rate that the user gave is used as it is. The receiver tracks what is left of its error."""
    return [replace(line, rate=question.rate or line.rate) for line in lines]


def _read_as(seen: Signal, reading: Reading, *rivals: Reading) -> Signal:
    band, rate, lock = reading.band, reading.rate, reading.longest
    seen = replace(seen, rate=rate, reading=reading)
    fsk_lead_db, fsk_rate = fit_fsk(reading)
    if not fsk_lead_db < 0:
        return replace(seen, rate=fsk_rate, refusal=Refusal("fsk_fits_better", fsk_lead_db, 0))
    if refusal := _check_against_spectrum(reading):
        return replace(seen, refusal=refusal)
    return replace(
        seen,
        centre=math.remainder(band.centre + reading.carrier, 1),
        width=rate * (1 + reading.rolloff),
        esn0_db=lock.esn0_db,
        modulation=reading.kind.name,
        rolloff=reading.rolloff,
        bare_carrier=False,
        merit=reading.merit,
        sure=reading.is_varied and reading.is_tight,
        locked_at=reading.locked_at,
        drift=max(0, lock.wander - STEADY_CARRIER) * rate**2 / lock.symbols,
        rivals=tuple(_read_as(seen, one) for one in rivals),
        settled=reading.is_random
        if band.suppress_tones
        else reading.merit.power > MOST_POWER * band.power_over_noise,
    )


def _check_against_spectrum(reading: Reading) -> Check:
    """Refuses a loose lock on a strong signal, whose errors are then a misfit and not noise.

    Unscrambled QAM and the training sequences of foreign constellations give such locks. But a
    narrow passband hides the noise floor, so only locks whose errors or data repeat are tested.
    """
    lock, rate = reading.longest, reading.rate
    if lock.independent_errors < NOISE_LIKE:
        suspect = not reading.is_tight or reading.share < MOST_SHARE
    else:
        suspect = lock.independent_share < WHITE_DATA and reading.esn0_db < min(
            TRUSTED_DB, reading.kind.ample_esn0_db
        )
    if not suspect:
        return None
    sides = (reading.carrier + side * FLOOR_PLACE * rate for side in (-1, 1))
    floor = max(reading.band.envelope(side, FLOOR_WIDTH * rate).mean() for side in sides)
    spectrum_db = 10 * math.log10(reading.merit.power * FLOOR_WIDTH / floor) if floor else 0
    return need_above("misfit", reading.esn0_db, spectrum_db - MISFIT_DB)
