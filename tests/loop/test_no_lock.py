"""The reason that a loop's status gives while it has no lock."""

import numpy as np
import pytest
from gnuradio.costasqpsk import classical_loop_cc, costas_loop_cc, folding_loop_cc
from support.helpers import flow, qpsk, tag
from support.transmitter import noise, random_symbols

COUNT = 20_000
BLOCKS = pytest.mark.parametrize(
    "make",
    [classical_loop_cc, lambda: folding_loop_cc(0.02), lambda: costas_loop_cc(0.02, 4)],
    ids=["automatic", "fixed", "drop-in"],
)


def at_20_db(rng, symbols):
    return symbols * np.exp(0.003j * np.arange(COUNT)) + noise(rng, COUNT, 0.01)


INPUTS = {
    "zeros": (lambda rng: np.zeros(COUNT), "no_input"),
    "nan": (lambda rng: np.full(COUNT, np.nan), "no_input"),
    "noise": (lambda rng: noise(rng, COUNT), "only_noise"),
    "faint noise": (lambda rng: noise(rng, COUNT, 0.01), "only_noise"),
    "tone": (lambda rng: at_20_db(rng, 1), "no_data"),
    "bpsk": (lambda rng: at_20_db(rng, random_symbols(rng, COUNT, "bpsk")), "no_data"),
    "8psk": (lambda rng: at_20_db(rng, random_symbols(rng, COUNT, "8psk")), "no_carrier"),
    "ring": (lambda rng: at_20_db(rng, np.exp(2j * np.pi * rng.random(COUNT))), "no_carrier"),
}


def statuses(block, *pieces, tags=()):
    return flow(block, np.concatenate(pieces).astype(np.complex64), tags, status=True).statuses


@BLOCKS
@pytest.mark.parametrize("before", [None, "qpsk", "tone"])
@pytest.mark.parametrize("name", INPUTS)
def test_the_reason_describes_the_present_input(rng, make, before, name):
    samples, reason = INPUTS[name]
    earlier = {None: [], "qpsk": qpsk(rng, COUNT, 20, 0.003)[1], "tone": at_20_db(rng, 1)}[before]
    last = statuses(make(), earlier, samples(rng))[-2:]
    # A fixed loop stays on a signal that has changed, and counts its slips.
    slips = reason == "no_carrier" and last[1]["slips"] > last[0]["slips"]
    assert [one.get("reason") for one in last] == ["slipping" if slips else reason] * 2


def test_a_lock_has_no_reason_and_a_loop_that_is_left_behind_slips(rng):
    samples = qpsk(rng, COUNT, 20)[1]
    samples[10_000:] *= np.exp(0.05j * np.arange(COUNT - 10_000))
    seen = statuses(classical_loop_cc(0.002), samples)
    assert (seen[0]["lock"], "reason" in seen[0]) == (True, False)
    assert (seen[-1]["lock"], seen[-1]["reason"]) == (False, "slipping")


def test_timing_recovery_without_lock_is_named(rng):
    seen = statuses(classical_loop_cc(), qpsk(rng, COUNT, 20)[1], tags=[tag(0, "timing_lock", 0)])
    assert {one["reason"] for one in seen} == {"no_timing_lock"}


def test_the_status_names_the_modulation():
    blocks = costas_loop_cc(0.02, 2), costas_loop_cc(None, 8), folding_loop_cc(modulation="qam16")
    names = [statuses(block, np.zeros(5000))[0]["modulation"] for block in blocks]
    assert names == ["bpsk", "8psk", "qam16"]
