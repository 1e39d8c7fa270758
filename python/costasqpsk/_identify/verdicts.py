"""Checks, limits and the trace, as lib/dsp/receiver/types/ has them for the receiver."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

Number = TypeVar("Number")


def fitted(value: Number) -> Number:
    """It was tuned on the seeded scenes of `bench identify` and on `bench recordings`."""
    return value


def policy(value: Number) -> Number:
    """It is a choice, such as how much to spend."""
    return value


class Refusal(NamedTuple):
    reason: str
    value: float
    limit: float
    rival: str | None = None


Check = Refusal | None


def need_above(reason: str, value: float, limit: float) -> Check:
    return None if value > limit else Refusal(reason, value, limit)


def need_at_least(reason: str, value: float, limit: float) -> Check:
    return Refusal(reason, value, limit) if value < limit else None


class Verdict(NamedTuple):
    stage: str
    result: str
    start: float
    end: float
    centre: float
    refusal: Check = None
    esn0_db: float = math.nan
    rate: float | None = None
    modulation: str | None = None


Trace = Callable[[Verdict], None]
