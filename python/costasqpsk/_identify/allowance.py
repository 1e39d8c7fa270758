"""Bounds the work of identification, with a token bucket that the input fills.

Work is counted in operations of about a nanosecond, as the receiver counts its own. No clock is
read, so the same input always gives the same answer.
"""

from .. import _native
from .verdicts import Check, need_above, policy

# What is left for other candidates once a signal is found: a sure one, and a doubtful one.
BESIDE_SIGNAL, BESIDE_DOUBTFUL = policy((150e6, 400e6))
FOR_FAINT = policy(60e6)  # of that, for candidates that are too weak to be taken
IN_VAIN_FOR_ONE = policy(120e6)  # what the failed trials of one candidate may cost
# The size of the bucket, which starts full, and the income for each sample.
OF_FILE, OF_STREAM = policy(((2.5e9, 250), (1.3e9, 9)))
# A short file's bucket is smaller: a fixed part, and a part for each of its samples.
OF_SHORT_FILE = policy((600e6, 500))
# The search that explains a run without lock gives no symbols, so it gets the least of both.
OF_SECOND_LOOK = (OF_SHORT_FILE[0], OF_STREAM[1])

# Incomes that follow the sample rate: the most for each sample, and the most in a second. That of a
# whole band has its own least for each sample too.
SLOW_INCOME = policy((1000, 4e6))
BAND_INCOME = policy((1000, 100e6, 20))
IN_VAIN_IN_ROUND = policy(1e9)  # what a round in a band may spend after its last signal

# Rough prices for NumPy's steps, which the receiver does not count: fixed, and for each sample.
LOOK = policy((2e6, 60))
CUT = policy((1e6, 15))
SHAPE = policy((6e6, 250))
COHERENCE = policy((4e6, 400))
TRIAL = policy((0.6e6, 15))


class Allowance:
    def __init__(self, terms: tuple[float, float] = OF_FILE) -> None:
        self._full, self._income = terms
        self._spent_here = 0.0
        self._end = self.spent + self._full

    @property
    def spent(self) -> float:
        return _native.work_done() + self._spent_here

    def earn(self, samples: int) -> None:
        self._end = min(self._end + self._income * samples, self.spent + self._full)

    def charge(self, price: tuple[float, float], samples: int) -> None:
        self._spent_here += price[0] + price[1] * samples

    def settle(self, sure: bool) -> None:
        """Leaves a fixed amount for other candidates, whatever the signal just found has cost."""
        self._end = self.spent + (BESIDE_SIGNAL if sure else BESIDE_DOUBTFUL)

    @property
    def share(self) -> float:
        """How full the bucket is, from 0 to 1."""
        return (self._end - self.spent) / self._full

    def check(self) -> Check:
        return need_above("allowance", self.share, 0)


def allowance_of_file(length: int | None) -> Allowance:
    most, income = OF_FILE
    if length is not None:
        most = min(most, OF_SHORT_FILE[0] + OF_SHORT_FILE[1] * length)
    return Allowance((most, income))


def allowance_of_stream(sample_rate: float) -> Allowance:
    """A slow stream earns by the second, or an unknown signal would stop its search for minutes."""
    full, least = OF_STREAM
    return Allowance((full, _income_at(sample_rate, *SLOW_INCOME, least)))


def _income_at(sample_rate: float, most: float, in_second: float, least: float) -> float:
    """The income for each sample."""
    return max(least, min(most, in_second / sample_rate))


class BandAllowance(Allowance):
    """In a band every signal is wanted, so each one found adds work. No round may spend it all."""

    def __init__(self, sample_rate: float) -> None:
        super().__init__((OF_FILE[0], _income_at(sample_rate, *BAND_INCOME)))
        self._last_found = self.spent

    def begin_round(self) -> None:
        self._last_found = self.spent

    def settle(self, sure: bool) -> None:
        self._end = min(self._end + BESIDE_DOUBTFUL, self.spent + self._full)
        self._last_found = self.spent

    def check(self) -> Check:
        left = (self._last_found + IN_VAIN_IN_ROUND - self.spent) / self._full
        return need_above("allowance", min(self.share, left), 0)
