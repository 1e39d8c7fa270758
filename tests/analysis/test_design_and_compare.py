"""The design and compare commands."""

import csv
import math
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from gnuradio import costasqpsk
from gnuradio.costasqpsk import analysis, recover
from matplotlib.image import imread
from support.helpers import cli
from support.transmitter import Channel, random_symbols


@pytest.mark.parametrize(
    ("esn0_db", "doppler_rate"), [(0, 0), (3, 1), (6, 100), (10, 0), (10, 200), (20, 0)]
)
def test_the_blocks_do_what_design_predicts(rng, loop, esn0_db, doppler_rate):
    chosen = analysis.design(9600, esn0_db, 500, doppler_rate, loop)
    ramp = 2 * np.pi * doppler_rate / 9600**2
    count = int(min(800 / chosen.loop_bw, 1.3 / ramp if ramp else np.inf))
    channel = Channel(esn0_db, -0.33, ramp, 1)
    result = recover(
        channel.apply(rng, random_symbols(rng, count)),
        loop,
        chosen.loop_bw,
        acquire=chosen.acquire,
        traces=True,
    )
    error = (channel.carrier(np.arange(1.0, count + 1)) - result.phase + np.pi / 4) % (
        np.pi / 2
    ) - np.pi / 4
    error = error[count // 5 :]
    assert 20 * np.log10(error.std() / chosen.jitter_rad) == pytest.approx(0, abs=1)
    if doppler_rate:
        assert error.mean() == pytest.approx(chosen.lag_rad, abs=0.03)


@pytest.mark.parametrize(
    ("esn0_db", "best"), [(0, "fourth-power"), (6, "classical"), (20, "classical")]
)
def test_design_recommends_the_loop_with_the_least_jitter(in_tmp, esn0_db, best):
    done = cli("design", "--symbol-rate", "72k", "--esn0", esn0_db, "--json", "--plot", "d.png")
    assert done.json["loop"] == best
    assert imread("d.png").std() > 0.05


def test_design_prints_a_call_that_works_and_its_figures():
    request = ["design", "--symbol-rate", 9600, "--esn0", 6, "--offset", 500]
    text, figures = cli(*request).out, cli(*request, "--json").json
    block = eval(re.search(r"costasqpsk\..*", text)[0], {"costasqpsk": costasqpsk})
    assert block.get_loop_bandwidth() == figures["loop_bw"]
    assert f"({figures['settling_s'] * 9600:,.0f} symbols)" in text
    assert f"{math.degrees(figures['jitter_rad']):.2f} degrees RMS" in text


def test_design_gives_the_noise_bandwidth_with_and_without_noise():
    request = ["--symbol-rate", 9600, "--esn0", 6, "--offset", 500, "--doppler-rate", 100]
    pattern = r"_cc\(([\d.]+).*?(\S+) Hz at this Es/N0, and (\S+) Hz without noise"
    loop_bw, *printed = map(float, re.search(pattern, cli("design", *request).out, re.S).groups())
    # With a detector of slope k, B_n T is loop_bw (k damping + 1 / (4 damping)). By Monte
    # Carlo, the slope at 6 dB is 1.04 for a unit signal, less the noise's share of the level.
    slopes = np.array([1.04 / math.sqrt(1 + 10**-0.6), math.sqrt(2)])
    expected = 9600 * loop_bw * (slopes * 0.7071 + 1 / (4 * 0.7071))
    assert printed == pytest.approx(expected, rel=0.02)
    assert printed == pytest.approx([77, 104], abs=0.5)  # as docs/theory.md says


def test_each_way_out_of_an_impossible_request_works():
    done = cli("design", "--symbol-rate", 1200, "--esn0", 3, "--doppler-rate", 100)
    assert done.status == 2
    doppler, rate, esn0_db = map(
        float, re.search(r"within (\S+) Hz/s.* to (\S+) kBd.* to (\S+) dB", done.err).groups()
    )
    for request in ((1200, 3, 0, doppler), (1e3 * rate, 3, 0, 100), (1200, esn0_db, 0, 100)):
        assert analysis.design(*request).lag_rad <= 0.102


@pytest.mark.parametrize(
    ("options", "advice"),
    [("--esn0 -4", "Gain 3.0 dB"), ("--esn0 9 --offset -10k", "Tune to within 9 kHz")],
)
def test_other_impossible_requests(options, advice):
    done = cli("design", "--symbol-rate", "72k", *options.split())
    assert (done.status, advice in done.err) == (2, True)


def test_compare_command_against_theory(in_tmp):
    rows = {}
    for options in ("--esn0 6,10 --runs 4 --domain baseband", "--esn0 8 --runs 2 --count 20k"):
        assert cli("compare", *options.split(), "--csv", "c.csv", "--plot", "c.png").status == 0
        with Path("c.csv").open() as file:
            rows |= {
                (row["domain"], row["loop"], float(row["esn0_db"])): row
                for row in csv.DictReader(file)
            }
    penalties = {
        "classical": (2.4, 0.15),
        "stock": (2.4, 0.15),
        "fourth-power": (4.1, 1.8),
        "folding": (2.8, 0.6),
    }
    for loop, expected in penalties.items():
        for esn0_db, penalty, ideal in zip((6, 10), expected, (0.0455, 0.00156), strict=True):
            row = rows["baseband", loop, esn0_db]
            assert float(row["jitter_db"]) == pytest.approx(penalty, abs=0.7)
            assert float(row["error_rate_low"]) < ideal * 1.1 < float(row["error_rate_high"]) * 1.15
    assert math.isnan(float(rows["baseband", "folding-as-printed", 6]["error_rate"]))
    assert float(rows["passband", "classical", 8]["error_rate"]) == pytest.approx(0.012, rel=0.2)
    assert imread("c.png").std() > 0.05


def test_compare_counts_slips_and_does_not_depend_on_the_executor():
    options = {
        "esn0_db": [1],
        "noise_bandwidth": 0.006,
        "domains": ["baseband"],
        "symbols": 20_000,
        "runs": 2,
    }
    with ThreadPoolExecutor(1) as one_at_a_time:
        results = analysis.compare(**options, executor=one_at_a_time)
    assert repr(results) == repr(analysis.compare(**options))
    assert repr(results) != repr(analysis.compare(**options, seed=1))
    value, low, high = results[0].symbols_per_slip
    assert low < value < high < 20_000


@pytest.mark.parametrize(
    ("modulation", "esn0_db", "loops"),
    [("qam16", 16, 1), ("qam64", 22, 1), ("oqpsk", 8, 3), ("pi4-qpsk", 8, 3)],
)
def test_compare_other_modulations(modulation, esn0_db, loops):
    results = analysis.compare([esn0_db], 0.002, modulation, runs=2)
    assert [result.error_rate.value for result in results] == pytest.approx(
        [results[0].ideal_error_rate] * loops, rel=0.25
    )
