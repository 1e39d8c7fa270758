"""From one candidate to what it is."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from .allowance import COHERENCE, CUT, SHAPE
from .band import Band, Excerpt, Shape, fit_rolloff, fit_shape, raised_cosine
from .candidates import Candidate
from .clock import STATED_RANGE, ClockLine, find_clock_lines, foreign_clock
from .coherence import coherent_lines
from .readings import Merit, Question, Reader, Reading
from .verdicts import Check, Refusal, Trace, Verdict, fitted, need_above, need_at_least, policy

# In symbols.
LONGEST = policy(32768)  # that are examined
ENOUGH = policy(4096)  # of a strong signal, to lock to
FEWEST = fitted(40)
FLANKS = policy(64)  # on each side of a candidate, however long it is
SHORT_FRAME = policy(256)

# The evidence of a clock line.
WORTH_A_TRY = fitted(2.0)
SURE_LINE = fitted(15.0)

CELLS = policy(16)  # to a candidate's width, in which tones are sought
# Shares of a band's power that are left once its tones are held down.
LEFT_OF_CARRIER = fitted(0.03)
FEW_TONES, MANY_TONES = policy((0.97, 0.8))
STRONGEST_SAMPLE = fitted(8)  # times the candidate's power, that one sample counts for

TOO_TIGHT_FOR_FSK_DB = policy(35)  # its changes at another rate would fall between the points
STEADY_CARRIER = policy(1e-3)  # symbol rates, within which a loop's frequency scatters
MOST_POWER = policy(0.6)  # of its band, that a reading explains; half may be one sideband
# In widths of a candidate, which may be a part of a comb, or all of an audio passband.
ANY_RATE = policy((0.2, 1.6))


@dataclass(frozen=True)
class Signal:
    """Without a modulation it gave no lock, and then it has a rate only if it has a clock."""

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
    rival: "Signal | None" = None  # another reading, that explains about as much
    locked_at: float = 0  # the middle of its longest lock
    drift: float = 0  # of its carrier, for each sample
    settled: bool = False  # no other reading of its samples need be tried

    def verdict(self, result: str, refusal: Check = None) -> Verdict:
        place = (self.start, self.end, self.centre)
        return Verdict(
            "identify", result, *place, refusal, self.esn0_db, self.rate, self.modulation
        )


def examine(
    excerpt: Excerpt,
    candidate: Candidate,
    question: Question,
    trace: Trace,
    by_shape_only: bool = False,
) -> Signal:
    whole = _band_of(excerpt, candidate)
    band = whole.between(*_stretch_on(whole, candidate))
    question.allowance.charge(CUT, round(whole.duration))
    question.allowance.charge(SHAPE, len(band.samples))
    shape = fit_shape(band, candidate.width, question.rate)
    left = band.spectrum(candidate.width / CELLS)[2]
    seen = Signal(
        band.centre + shape.centre,
        shape.rate * (1 + shape.rolloff / 2),
        band.start,
        band.end,
        10 * np.log10(shape.esn0 + 1e-3),
        candidate.score,
        bare_carrier=left < LEFT_OF_CARRIER,
    )
    if refusal := need_at_least("band_symbols", band.duration * shape.rate, FEWEST):
        trace(seen.verdict("reject", refusal))
        return seen
    signal, refusal = _by_shape(seen, band, shape, question, trace)
    in_doubt = left < MANY_TONES or (not signal.settled and (left < FEW_TONES or shape.esn0 > 1))
    if in_doubt and not by_shape_only:
        other = _by_coherence(seen, whole, candidate, question, trace)
        if other and other[0].merit.beats(signal.merit):
            signal, refusal = other
    trace(signal.verdict("reject" if refusal else "accept", refusal))
    return signal


def _band_of(excerpt: Excerpt, candidate: Candidate) -> Band:
    """Its place in the spectrum, for some time to each side."""
    around = max(candidate.end - candidate.start, ENOUGH / 2 / candidate.width)
    most = (LONGEST / candidate.width - candidate.end + candidate.start) / 2
    around = int(min(around, most + FLANKS / candidate.width))
    times = (candidate.start - around, candidate.end + around)
    return Band.cut(excerpt, candidate.centre, 2 * candidate.width, *times)


def _by_shape(
    seen: Signal, band: Band, shape: Shape, question: Question, trace: Trace
) -> tuple[Signal, Check]:
    """As random data in a raised cosine, on which any tone is interference."""
    if refusal := need_above("band_height", shape.esn0, 0):
        return seen, refusal
    lines = _at_stated_rate(find_clock_lines(band, shape, question.rate is not None), question)
    if question.rate is None:
        checks = [need_above("rate_line", line.evidence, WORTH_A_TRY) for line in lines]
        for line, refusal in zip(lines, checks, strict=True):
            verdict = seen.verdict("reject" if refusal else "accept", refusal)
            trace(verdict._replace(stage="rate", esn0_db=math.nan, rate=line.rate))
        if all(checks):
            return seen, checks[0]
        lines = [line for line, refusal in zip(lines, checks, strict=True) if not refusal]

    middle = (band.start + band.end) / 2
    length = min(band.duration, (ENOUGH + LONGEST / shape.esn0**2 / 4) / shape.rate)
    tried = band.around(middle, length).without_tones(shape.rate / CELLS)
    reading = Reader(tried, middle, math.inf, shape.esn0, question, trace).best(lines)
    if reading is None:
        sure = lines[0].evidence > SURE_LINE
        return replace(seen, rate=lines[0].rate if sure else None), Refusal("trials_locked", 0, 1)
    if reading.is_random and not question.rolloff:
        reading = replace(reading, rolloff=fit_rolloff(band, reading.carrier, reading.rate))
    return _read_as(seen, reading)


def _by_coherence(
    seen: Signal, whole: Band, candidate: Candidate, question: Question, trace: Trace
) -> tuple[Signal, Check] | None:
    """As any data in any pulse, whose lines are its own."""
    whole = replace(whole, holds_tones=False)
    band = whole.between(*_stretch_on(whole, candidate))
    question.allowance.charge(COHERENCE, len(band.samples))
    rates = np.multiply(ANY_RATE, candidate.width)
    if question.rate is not None:
        rates = np.array([question.rate / STATED_RANGE, question.rate * STATED_RANGE])
    lines = coherent_lines(band, *rates)[: 1 if question.rate else None]
    shape = fit_shape(band, candidate.width, question.rate)
    if shape.esn0 > 0:
        lines += [
            line
            for line in find_clock_lines(band, shape, question.rate is not None)
            if line.staggered and line.evidence > WORTH_A_TRY
        ]
    focus = band.least_repetitive(SHORT_FRAME / candidate.width)
    reader = Reader(band, focus, ENOUGH, math.inf, question, trace)
    reading = reader.best(_at_stated_rate(lines, question))
    return _read_as(replace(seen, start=band.start, end=band.end), reading) if reading else None


def _at_stated_rate(lines: list[ClockLine], question: Question) -> list[ClockLine]:
    """The receiver is the better judge of a clock that it is told."""
    return [replace(line, rate=question.rate or line.rate) for line in lines]


def _read_as(seen: Signal, reading: Reading) -> tuple[Signal, Check]:
    band, kind, rate, rival = reading.band, reading.kind, reading.rate, reading.rival
    may_be_fsk = kind.constant_modulus and reading.longest.esn0_db < TOO_TIGHT_FOR_FSK_DB
    # An idle pattern has lines at rates of its own. Only a weak signal needs all its samples.
    idles = reading.is_tight and not reading.is_random
    data = band.around(reading.focus, SHORT_FRAME / rate) if idles else band
    if may_be_fsk and (
        foreign := foreign_clock(data, reading.carrier, rate, kind, reading.is_random)
    ):
        return replace(seen, rate=foreign[0]), foreign[1]
    found = replace(
        seen,
        centre=math.remainder(band.centre + reading.carrier, 1),
        width=rate * (1 + reading.rolloff),
        esn0_db=reading.longest.esn0_db,
        rate=rate,
        modulation=kind.name,
        rolloff=reading.rolloff,
        bare_carrier=False,
        merit=reading.merit,
        locked_at=band.start + (reading.longest.start + reading.longest.symbols / 2) / rate,
        drift=max(0, reading.longest.wander - STEADY_CARRIER) * rate**2 / reading.longest.symbols,
        rival=replace(seen, rate=rival.rate, modulation=rival.kind.name) if rival else None,
        settled=reading.is_random
        if band.holds_tones
        else reading.merit.power > MOST_POWER * band.power_over_noise,
    )
    return found, None


def _stretch_on(band: Band, candidate: Candidate) -> tuple[float, float]:
    """The times between which the power stays up, the best of them if there are several."""
    frequencies, bins, _ = band.spectrum(candidate.width / CELLS)
    inside = raised_cosine(frequencies / candidate.width, 0.3).astype(np.float32)
    power = np.abs(fft.ifft(fft.ifftshift(bins * inside))[: len(band.samples)]) ** 2
    own = replace(band, samples=power).between(candidate.start, candidate.end).samples.real
    on = own.mean()
    # The flanks may lie lower than this band does without the signal.
    threshold = (on + on / candidate.contrast) / 2
    gains = np.concatenate(
        [[0], np.cumsum(np.minimum(power, STRONGEST_SAMPLE * on) - threshold, dtype=float)]
    )
    end = int((gains - np.minimum.accumulate(gains)).argmax())
    start = int(gains[: end + 1].argmin())
    if (end - start) / band.rate * candidate.width < FEWEST:
        return candidate.start, candidate.end
    return band.start + start / band.rate, band.start + end / band.rate
