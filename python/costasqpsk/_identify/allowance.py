"""Bounds the work of identification. It is counted in operations, as the receiver's is."""

from .. import _native
from .verdicts import Check, need_above, policy

# In the receiver's units of work.
BESIDE_SIGNAL, BESIDE_DOUBTFUL = policy((150e6, 400e6))
FOR_FAINT = policy(60e6)  # of that, for candidates that are too weak to be taken
IN_VAIN_FOR_ONE = policy(120e6)  # candidate
# What is held at first and at the most, and the income for each sample.
OF_FILE, OF_STREAM = policy(((2.5e9, 250), (1.3e9, 9)))
# A short file holds less than that: so much, and more for each of its samples.
OF_SHORT_FILE = policy((600e6, 500))
# Saying why nothing locked gives no symbols, so it gets the least of both.
OF_SECOND_LOOK = (OF_SHORT_FILE[0], OF_STREAM[1])

# For a whole band: the most for each sample, what that may come to in a second, and the least.
BAND_INCOME = policy((1000, 100e6, 20))
IN_VAIN_IN_ROUND = policy(1e9)  # since its last signal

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

    def settle(self, beyond_chance: bool) -> None:
        """A signal has been found. That much is left for others, whatever it has cost."""
        self._end = self.spent + (BESIDE_SIGNAL if beyond_chance else BESIDE_DOUBTFUL)

    @property
    def share(self) -> float:
        """That is left, of the most that can be held."""
        return (self._end - self.spent) / self._full

    def check(self) -> Check:
        return need_above("allowance", self.share, 0)


def allowance_of_file(length: int | None) -> Allowance:
    most, income = OF_FILE
    if length is not None:
        most = min(most, OF_SHORT_FILE[0] + OF_SHORT_FILE[1] * length)
    return Allowance((most, income))


class BandAllowance(Allowance):
    """Each signal is wanted, so it gives work back. No round may spend all that is held."""

    def __init__(self, sample_rate: float) -> None:
        most, in_second, least = BAND_INCOME
        super().__init__((OF_FILE[0], max(least, min(most, in_second / sample_rate))))
        self._last_found = self.spent

    def begin_round(self) -> None:
        self._last_found = self.spent

    def settle(self, beyond_chance: bool) -> None:
        self._end = min(self._end + BESIDE_DOUBTFUL, self.spent + self._full)
        self._last_found = self.spent

    def check(self) -> Check:
        left = (self._last_found + IN_VAIN_IN_ROUND - self.spent) / self._full
        return need_above("allowance", min(self.share, left), 0)
