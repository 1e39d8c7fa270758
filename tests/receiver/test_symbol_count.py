"""Neither a change of level nor the end of a burst passes for data that moves the symbol clock."""

import numpy as np
from support.transmitter import random_symbols

from bench.air import Burst, Scene, preamble
from bench.dirt import Ripple


def test_deep_gain_ripple_breaks_locks_but_keeps_the_count(rng):
    """The gain swings by 32 dB in 450 symbols, so most acquisitions are short and uneven."""
    sent = random_symbols(rng, 30_000)
    found = Scene([Burst(0.5, sent, 10, 0.008)], len(sent) + 1, dirt=[Ripple(0.95)]).received(rng)
    assert len(found.locks) > 10
    assert "symbol_count" not in [lock.end for lock in found.locks]

    phasors = np.exp(1j * np.angle(found.symbols))
    lags = {
        np.argmax(abs(np.correlate(phasors[first - 10 : first + 310], sent[first : first + 300])))
        for first in range(300, len(sent) - 600, 300)
    }
    assert len(lags) == 1


def test_the_noise_before_a_bare_carrier_adds_no_symbol(rng):
    """The clock drifts by 0.2 symbols in the carrier, which is too little to gain one."""
    bare, data = 900, 250
    for _ in range(60):
        sent = np.r_[preamble("qpsk", bare, 0), random_symbols(rng, data)]
        burst = Burst(700 + rng.random(), sent, 16, rng.uniform(-0.02, 0.02))
        [(first, end)] = Scene([burst], 2500, clock_error=0.2 / bare).received(rng).lock_intervals
        assert end - first == len(sent)
