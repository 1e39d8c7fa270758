"""The loop keeps room for a tracking program's steps only while the carrier drifts."""

import numpy as np
from gnuradio import costasqpsk
from support.helpers import flow
from support.transmitter import random_symbols

from bench.air import Burst, Scene

COUNT = 300_000


def bandwidths(rng, drift):
    """The loop's at 3 dB, well into a drift that is corrected every 72,000 symbols."""
    samples = Scene([Burst(0.5, random_symbols(rng, COUNT), 3)], COUNT, ratio=2).samples(rng)
    frequency = drift * (np.arange(len(samples)) / 2 % 72_000)
    samples *= np.exp(1j * np.cumsum(frequency) / 2)
    statuses = flow(costasqpsk.receiver(2e5, 1e5), samples, status=True).statuses
    return [one["loop_bw"] for one in statuses if one["lock"] and one["sample"] > 100_000]


def test_only_a_steady_carrier_gets_a_loop_too_narrow_for_a_step(rng):
    # After a step of 0.002 rad/symbol, a linear loop's phase error peaks at about 0.4 times that
    # over its natural frequency of 2.38 loop_bw. Here that is 0.3 rad, which leaves room for noise.
    for_a_step = 0.4 * 0.002 / (2.38 * 0.3)
    assert np.median(bandwidths(rng, 0)) < for_a_step < min(bandwidths(rng, 3e-8))
