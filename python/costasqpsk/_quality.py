"""Error rates, measured and ideal."""

from statistics import NormalDist

import numpy as np

from ._modulation import Samples, decide, describe, rotations


def symbol_errors(received: Samples, sent: Samples, modulation: str = "qpsk") -> int:
    """Under the one rotation that suits the whole run best, so a slip counts."""
    decided = decide(received, modulation)
    tolerance = describe(modulation).half_spacing
    return min(
        int(np.count_nonzero(~(np.abs(decided * turn - sent) < tolerance)))
        for turn in rotations(modulation)
    )


def align(received: Samples, sent: Samples, max_lag: int = 64) -> tuple[Samples, Samples]:
    """Both cut to the symbols that they share, with the lag found from their middle."""
    middle = min(len(received), len(sent)) // 2
    reach = max(1, min(1000, middle - max_lag))
    probe = received[middle - reach : middle + reach]
    first = max(0, middle - reach - max_lag)
    match = np.abs(np.correlate(sent[first : middle + reach + max_lag], probe))
    lag = first + int(np.argmax(match)) - (middle - reach)
    received, sent = received[max(0, -lag) :], sent[max(0, lag) :]
    count = min(len(received), len(sent))
    return received[:count], sent[:count]


def align_staggered(received: Samples, sent: Samples) -> tuple[Samples, Samples]:
    """`align` for OQPSK, which comes out with either axis leading and either sign on each."""
    swapped = (received.imag[:-1] + 1j * received.real[1:]).astype(np.complex64)
    pairs = [align(option, sent) for one in (received, swapped) for option in (one, one.conj())]
    return min(pairs, key=lambda pair: symbol_errors(*pair))


def ideal_error_rate(esn0_db: float, modulation: str = "qpsk") -> float:
    """The symbol error rate with a perfect carrier, in white noise."""
    margin = describe(modulation).half_spacing * (2 * 10 ** (esn0_db / 10)) ** 0.5
    per_axis = 2 * (1 - 1 / describe(modulation).grid_side) * NormalDist().cdf(-margin)
    return per_axis * (2 - per_axis)


def loss_db(error_rate: float, esn0_db: float, modulation: str = "qpsk") -> float:
    """How much less Es/N0 a perfect carrier would need for this error rate."""
    tail = (1 - (1 - error_rate) ** 0.5) / (2 * (1 - 1 / describe(modulation).grid_side))
    if not 0 < tail < 0.5:
        return np.inf if tail > 0 else -np.inf
    margin = NormalDist().inv_cdf(tail) / describe(modulation).half_spacing
    return esn0_db - 10 * float(np.log10(margin**2 / 2))
