"""Tags in, tags and messages out, and the scheduler's chunks."""

import subprocess
import sys

import numpy as np
import pytest
from gnuradio.costasqpsk._core.loops import BLOCKS
from gnuradio.costasqpsk._simulation.quality import symbol_errors
from gnuradio.costasqpsk._simulation.signals import noise
from support.helpers import ROOT, flow, qpsk, tag


@pytest.mark.parametrize("loop_bw", [None, 0.003, 0.02])
def test_tagged_bursts_are_right_from_their_first_symbol(rng, loop, loop_bw):
    pieces, tags, bursts = [], [], []
    for offset, phase, gap in (
        (0.5, 2.0, 333),
        (-0.9, -1.0, 3001),
        (0.1, 4.0, 77),
        (0.3, 1.0, 700),
    ):
        sent, burst = qpsk(rng, 901, 20, offset, phase)
        start = sum(map(len, pieces)) + gap
        pieces += [noise(rng, gap, 0.01), burst]
        tags += [
            tag(start, "phase_est", 0.123),
            tag(start, "freq_est", offset),
            tag(start, "phase_est", phase),
        ]
        bursts.append((start, sent))
    symbols = flow(BLOCKS[loop](loop_bw), np.concatenate(pieces), tags).symbols
    for start, sent in bursts:
        assert np.abs(symbols[start : start + len(sent)] - sent).max() < 0.5


BAD_TAGS = """
import numpy as np
from gnuradio import costasqpsk
from support.helpers import flow, qpsk, tag
samples = qpsk(np.random.default_rng(0), 4000, 15, 0.2)[1]
values = [float("inf"), 1e9, "text", float("nan"), 1j, True]
keys = ("phase_est", "freq_est")
tags = [tag(500 * (n + 1), key, value) for n, value in enumerate(values) for key in keys]
plain, tagged = (flow(costasqpsk.classical_loop_cc(), samples, given) for given in ([], tags))
assert np.array_equal(plain.symbols, tagged.symbols)
"""


def test_bad_tags_are_ignored_with_one_warning_for_each_key():
    done = subprocess.run(
        [sys.executable, "-c", BAD_TAGS],
        cwd=ROOT / "tests",
        capture_output=True,
        text=True,
        check=True,
    )
    log = done.stdout + done.stderr
    assert (log.count("ignoring phase_est"), log.count("ignoring freq_est")) == (1, 1)


@pytest.mark.parametrize("loop_bw", [None, 0.02])
def test_only_a_changed_rx_freq_is_a_retune(rng, loop, loop_bw):
    before, (sent, after) = qpsk(rng, 9001, 15, 0.03)[1], qpsk(rng, 5000, 15, -0.005)
    tags = [
        tag(0, "rx_freq", 137.1e6),
        tag(4000, "rx_freq", 137.1e6),
        tag(9001, "rx_freq", 137.9e6),
    ]
    run = flow(BLOCKS[loop](loop_bw), np.append(before, after), tags)
    (_, first), loss, (again, second) = run.locks
    assert (first, loss, second) == (True, (9001, False), True)
    assert again < 9001 + 300
    assert symbol_errors(run.symbols[9301:], sent[300:]) == 0


def test_a_coarse_correction_that_is_announced_does_not_disturb_the_lock(rng, loop):
    sent, samples = qpsk(rng, 20_000, 14, 0.3)
    samples[10_003:] *= np.exp(-0.2j * np.arange(20_000 - 10_003))
    block = BLOCKS[loop]()
    run = flow(block, samples, [tag(0, "freq_shift", 1.0), tag(10_003, "freq_shift", 1.2)])
    assert len(run.locks) == 1
    assert symbol_errors(run.symbols[200:], sent[200:]) == 0
    assert block.get_frequency() + block.get_freq_shift() == pytest.approx(1.3, abs=1e-3)


def test_lock_is_withheld_without_symbol_timing(rng, loop):
    tags = [tag(0, "timing_lock", 0), tag(3000, "timing_lock", 1)]
    assert flow(BLOCKS[loop](), qpsk(rng, 5000, 15, 0.2)[1], tags).locks == [(3000, True)]


def test_status_messages_and_getters(rng, loop):
    samples = np.append(qpsk(rng, 20_000, 12, -0.25)[1], noise(rng, 10_000, 0.06))
    block = BLOCKS[loop]()
    run = flow(block, samples, [tag(5, "other", 1)], status=True)
    assert (5, "other", 1) in run.tags
    reported = [(status["sample"], status["lock"]) for status in run.statuses]
    assert len(run.locks) == 2
    assert set(run.locks) <= set(reported)
    assert np.diff([sample for sample, _ in reported]).max() <= 4096 + 512
    steady = next(status for status in run.statuses if status["sample"] > 16_000)
    assert steady["frequency"] == pytest.approx(-0.25, abs=1e-3)
    assert steady["esn0_db"] == pytest.approx(12, abs=0.5)
    assert not block.locked()


@pytest.mark.parametrize(
    "options", [{}, {"loop_bw": 0.003, "acquire": True}, {"loop_bw": 0.02}, {"modulation": "oqpsk"}]
)
def test_output_does_not_depend_on_chunks(rng, loop, options):
    modulation = options.get("modulation", "qpsk")
    parts = [qpsk(rng, 4000, 9, offset, modulation=modulation)[1] for offset in (0.02, -0.01)]
    samples = np.concatenate([parts[0], noise(rng, 3000), parts[1]])
    tags = [tag(1, "rx_freq", 1e6), tag(5555, "rx_freq", 2e6), tag(6001, "phase_est", 1.0)]
    first, *others = (
        flow(BLOCKS[loop](**options), samples, tags, chunk, 4) for chunk in (1, 7, 200, 4096)
    )
    assert [locked for _, locked in first.locks][-3:] == [True, False, True]
    for other in others:
        np.testing.assert_array_equal(other.symbols, first.symbols)
        np.testing.assert_array_equal(other.traces, first.traces)
        assert other.locks == first.locks
