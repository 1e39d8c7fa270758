"""Arguments, getters and setters."""

import subprocess
import sys
import threading

import numpy as np
import pytest
from gnuradio import blocks, costasqpsk, digital, gr
from gnuradio.costasqpsk import recover
from gnuradio.costasqpsk._core.loops import BLOCKS
from support.helpers import flow, qpsk

GETTERS = [
    f"get_{name}"
    for name in [
        "loop_bandwidth",
        "damping_factor",
        "alpha",
        "beta",
        "frequency",
        "phase",
        "max_freq",
        "min_freq",
    ]
]


def state(block):
    return [getattr(block, name)() for name in GETTERS]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"loop_bw": -0.1}, "loop_bw must be from 0 to 1; got -0.1"),
        ({"loop_bw": np.nan}, "loop_bw must be from 0 to 1"),
        ({"damping": 0}, "damping must be from 0.01 to 100"),
        ({"max_freq": 4}, "max_freq must be from 0 to 3.14159"),
        ({"level": "auto"}, "level must be one of agc, limiter, none; got 'auto'"),
        ({"modulation": "fsk"}, "modulation must be one of qpsk, oqpsk"),
    ],
)
def test_a_bad_argument_is_named_with_its_range(loop, arguments, message):
    with pytest.raises(ValueError, match=message):
        BLOCKS[loop](**arguments)
    with pytest.raises(ValueError, match=message):
        recover(np.ones(4, complex), loop, **arguments)


@pytest.mark.parametrize(
    ("samples", "message"),
    [(np.ones(4), "must be complex"), (np.ones((2, 2), complex), "one-dimensional")],
)
def test_recover_refuses_what_is_not_a_row_of_samples(samples, message):
    with pytest.raises(ValueError, match=message):
        recover(samples)


def test_recover_takes_any_complex_sequence(rng):
    samples = qpsk(rng, 2000, 15, 0.1)[1]
    expected = recover(samples).symbols
    for same in (
        samples.astype(complex),
        samples.tolist(),
        np.repeat(samples, 2)[::2],
        samples.astype(">c8"),
    ):
        np.testing.assert_array_equal(recover(same).symbols, expected)
    assert len(recover([]).symbols) == 0


def test_recover_lets_other_threads_run(rng):
    samples = np.tile(qpsk(rng, 100_000, 10)[1], 100)
    go, finished, seen = threading.Event(), threading.Event(), []
    thread = threading.Thread(target=lambda: (go.wait(), seen.append(finished.is_set())))
    thread.start()
    interval = sys.getswitchinterval()
    sys.setswitchinterval(100)  # so that only a release of the lock lets the thread in
    try:
        go.set()
        recover(samples, level="none")
        finished.set()
    finally:
        sys.setswitchinterval(interval)
    thread.join()
    assert seen == [False]


def test_getters_and_setters_act_as_those_of_the_stock_block(loop):
    ours, stock = BLOCKS[loop](0.03), digital.costas_loop_cc(0.03, 4)
    steps = {"loop_bandwidth": 0.05, "damping_factor": 1.2, "alpha": 0.3, "beta": 0.01}
    steps |= {"frequency": -0.4, "phase": 2.0, "max_freq": 0.8, "min_freq": -0.6}
    for name, value in steps.items():
        for block in (ours, stock):
            getattr(block, f"set_{name}")(value)
        assert state(ours) == pytest.approx(state(stock), rel=1e-4)


@pytest.mark.parametrize(("asked", "got"), [(5, 0.3), (-5, -0.3), (1e9, 0.3), (0.1, 0.1)])
def test_frequency_is_clamped_to_the_nearer_limit(loop, asked, got):
    block = BLOCKS[loop](0.02, max_freq=0.3)
    block.set_frequency(asked)
    assert block.get_frequency() == pytest.approx(got)


def test_a_bad_setting_leaves_a_running_block_as_it_was(rng, loop):
    samples = qpsk(rng, 300_000, 12, 0.01)[1]
    block, sink, graph = BLOCKS[loop](0.02), blocks.vector_sink_c(), gr.top_block()
    graph.connect(blocks.vector_source_c(samples), block, sink)
    refused = {
        "loop_bandwidth": (2, "loop_bw"),
        "damping_factor": (-1, "damping"),
        "alpha": (5, "alpha"),
    }
    refused |= {
        "beta": (-1, "beta"),
        "frequency": (np.nan, "frequency"),
        "phase": (np.inf, "phase"),
    }
    refused |= {"max_freq": (-2, "max_freq"), "min_freq": (2, "min_freq")}
    graph.start(256)
    while block.nitems_read(0) < len(samples):
        for name, (value, named) in refused.items():
            with pytest.raises(ValueError, match=f"^{named} must be"):
                getattr(block, f"set_{name}")(value)
    graph.wait()
    np.testing.assert_array_equal(
        np.array(sink.data(), np.complex64), recover(samples, loop, 0.02).symbols
    )


def test_switching_between_fixed_and_automatic_keeps_lock(rng, loop):
    samples = qpsk(rng, 60_000, 10, 0.01)[1]
    block = BLOCKS[loop](0.02)
    assert flow(block, samples[:20_000]).locks[0][1]
    block.set_loop_bandwidth(None)
    assert flow(block, samples[20_000:40_000]).locks == []
    assert 0.001 < block.get_loop_bandwidth() < 0.01
    block.set_loop_bandwidth(0.01)
    assert flow(block, samples[40_000:]).locks == []
    assert block.locked()
    assert block.get_loop_bandwidth() == 0.01


@pytest.mark.parametrize("name", ["classical", "fourth-power"])
def test_only_folding_serves_qam(name):
    with pytest.raises(ValueError, match=f"the {name} loop cannot serve modulation qam16"):
        BLOCKS[name](modulation="qam16")
    with pytest.raises(ValueError, match="limiter erases"):
        costasqpsk.folding_loop_cc(level="limiter", modulation="qam64")


def test_importing_the_package_loads_nothing_heavy():
    program = "import sys, gnuradio.costasqpsk as c; c.receiver(4, 1); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert "gnuradio.costasqpsk._native" in loaded
    assert not loaded & {
        "scipy",
        "matplotlib",
        "PyQt5",
        "gnuradio.uhd",
        "gnuradio.soapy",
        "osmosdr",
    }
