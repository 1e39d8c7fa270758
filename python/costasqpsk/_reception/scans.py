"""What identification is asked about a job, and how much work it may spend."""

from .._core.modulation import MODULATIONS
from .._identify.allowance import OF_SECOND_LOOK, Allowance, allowance_of_file, allowance_of_stream
from .._identify.place import Place
from .._identify.readings import Question
from .._identify.scan import PATIENCE, Scan
from .._identify.verdicts import fitted, policy
from .job import Job

SECOND_LOOK = policy(6)  # windows
BEYOND_CHANCE = fitted(5.5)  # the score of a candidate; noise has a few of up to 5 in each window


def question_of(job: Job) -> Question:
    """It offers only the modulations that go with the other settings."""
    asked, source = job.asked, job.source
    names = MODULATIONS if "modulation" in asked.unstated else [asked.modulation]
    allowance = (
        allowance_of_file(source.length) if source.reread else allowance_of_stream(job.sample_rate)
    )
    return Question(
        source.real,
        tuple(name for name in names if asked.allows(modulation=name)),
        asked.symbol_rate and asked.symbol_rate / job.sample_rate,
        None if "rolloff" in asked.unstated else asked.rolloff,
        allowance=allowance,
    )


def first_scan(job: Job) -> Scan:
    """For the settings that the user left open."""
    asked, question, is_file = job.asked, question_of(job), bool(job.source.reread)
    # A stream would lose input while a signal on the hint was waited for.
    place = Place(*asked.search, asked.named and is_file, asked.prefers_offset)
    only_rolloff = question.rate and len(question.modulations) == 1
    return Scan(question, place, job.note, PATIENCE if only_rolloff else None)


def second_scan(job: Job) -> Scan:
    """For any signal at all, after the stated one was not there."""
    question = Question(
        job.source.real,
        tuple(MODULATIONS),
        least_score=BEYOND_CHANCE,
        allowance=Allowance(OF_SECOND_LOOK),
    )
    place = Place(job.asked.search[0], 1, False, job.asked.prefers_offset)
    return Scan(question, place, job.note, SECOND_LOOK)


def was_narrowed(job: Job) -> bool:
    """Whether the settings ruled out some rate, some modulation or some part of the band."""
    question, (hint, reach) = question_of(job), job.asked.search
    middle, half = (0.25, 0.25) if question.real else (0, 0.5)  # of the band
    return bool(
        question.rate
        or len(question.modulations) < len(MODULATIONS)
        or reach < abs(abs(hint) - middle) + half
    )
