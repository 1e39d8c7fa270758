"""What waiting costs: processor time on busy bands over that on a steady signal, and whether
signals still come through them."""

import argparse
import json
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gnuradio import blocks, costasqpsk, gr
from gnuradio.costasqpsk._core.modulation import MODULATIONS, Samples, describe

from .air import told as receive_told
from .bands import Band, busy_band
from .common import in_parallel, print_machine, print_table
from .process import run
from .transmitters import random_data

RATIOS = (2.4, 4, 16, 33)
PERIOD = 100_000  # symbols that are stored, and then repeated
MOST_TOLD, MOST_UNAIDED = 5, 6  # times a steady signal
START_S = 0.5  # of the processor, that a receiver may spend once as it starts
SYMBOL_RATE = 72e3
MINUTE = 43  # periods at that rate


class Cost(NamedTuple):
    times_steady: float
    locked: bool
    name: str
    seed: int


def drawn(seed: int) -> tuple[Band, np.random.Generator]:
    modulation = list(MODULATIONS)[seed // len(RATIOS) % len(MODULATIONS)]
    return Band(RATIOS[seed % len(RATIOS)], PERIOD, modulation), np.random.default_rng(seed)


def steady(rng: np.random.Generator, band: Band) -> Samples:
    esn0_db = describe(band.modulation).ample_esn0_db
    return band.noise(rng) + band.placed(band.signal(rng, band.modulation), 0, esn0_db)


def block_seconds(band: Band, samples: Samples, periods: int) -> tuple[float, bool]:
    """And whether it locked."""
    with tempfile.NamedTemporaryFile() as file:
        samples.astype(np.complex64).tofile(file.name)
        graph, sink = gr.top_block(), blocks.vector_sink_c()
        graph.connect(
            blocks.file_source(gr.sizeof_gr_complex, file.name, True),
            blocks.head(gr.sizeof_gr_complex, periods * len(samples)),
            costasqpsk.receiver(band.ratio, 1, modulation=band.modulation),
            blocks.keep_one_in_n(gr.sizeof_gr_complex, 1000),  # it passes every tag
            sink,
        )
        began = time.process_time()
        graph.run()
        return time.process_time() - began, any(str(tag.key) == "lock" for tag in sink.tags())


def on_a_pipe(band: Band, samples: Samples, periods: int, told: bool) -> tuple[float, float, bool]:
    """The seconds and the peak memory in MB of rx as a whole process, and whether it locked."""
    options = ["--format", "cf32", "--sample-rate", SYMBOL_RATE * band.ratio, "--json"]
    if told:  # the block's settings, so that rx estimates nothing
        options += ["--symbol-rate", SYMBOL_RATE, "--modulation", band.modulation]
        options += ["--rolloff", 0.35]
    with tempfile.TemporaryDirectory() as folder:
        samples.astype(np.complex64).tofile(path := Path(folder, "period"))
        spent, peak_mb, printed = run(
            ["-m", "gnuradio.costasqpsk", "rx", "-", *options], [path] * periods
        )
    return spent, peak_mb, json.loads(printed)["locked"]


def pipe_seconds(band: Band, samples: Samples, periods: int) -> tuple[float, bool]:
    spent, _, locked = on_a_pipe(band, samples, periods, told=False)
    return spent, locked


def contents(seed: int) -> tuple[Band, Samples, str, Samples]:
    """A seed's band, a steady signal for it, and the name and samples of its busy form."""
    band, rng = drawn(seed)
    return band, steady(rng, band), *busy_band(rng, band)


def play(told: bool, periods: int, seed: int) -> Cost:
    band, signal, name, samples = contents(seed)
    seconds = block_seconds if told else pipe_seconds
    usual, _ = seconds(band, signal, periods)
    spent, locked = seconds(band, samples, periods)
    name += f"; set to {band.modulation}" * told + f"; {band.ratio:g} samples per symbol"
    return Cost(max(usual, spent - START_S * told) / usual, locked, name, seed)


def cost_row(receiver: str, costs: list[Cost]) -> list[object]:
    waiting = [one for one in costs if not one.locked]
    locked = [one.times_steady for one in costs if one.locked]
    figures = ["", "", ""]
    if waiting:
        median, worst = np.median([one.times_steady for one in waiting]), max(waiting)
        figures = [f"{median:.1f}", f"{worst.times_steady:.1f}", worst.name]
    return [receiver, len(waiting), *figures, len(locked), f"{max(locked):.1f}" if locked else ""]


def growth_rows(told: bool, dearest: Cost) -> Iterator[list[str]]:
    band, _, _, samples = contents(dearest.seed)
    for periods in (MINUTE, 10 * MINUTE):
        spent, peak_mb, locked = on_a_pipe(band, samples, periods, told)
        minutes = periods * PERIOD / SYMBOL_RATE / 60
        yield [
            "Rate, modulation and roll-off" if told else "None",
            dearest.name,
            "yes" if locked else "no",
            f"{minutes:.0f}",
            f"{spent:.1f}",
            f"{spent / minutes:.2f}",
            f"{peak_mb:.0f}",
        ]


def within(limit: float, costs: list[Cost]) -> bool:
    """Receiving is not bounded, so a band that gave a lock does not count."""
    return all(one.locked or one.times_steady <= limit for one in costs)


def arrival(rng: np.random.Generator, band: Band, kind: str) -> Samples:
    """One period, with a signal on the named channel from its middle."""
    count = 400 if kind == "burst" else PERIOD // 2
    symbols = np.pad(random_data(rng, count, "qpsk"), (PERIOD // 2, PERIOD // 2 - count))
    samples = band.shaped(rng, symbols, "qpsk")
    if kind == "burst":
        return band.placed(samples, 0.1, 16)
    rise_db = np.linspace(-1, 5, len(samples), dtype=np.float32)
    return np.asarray(band.placed(samples, 0.1, 0) * 10 ** (rise_db / 20))


def in_lock_after(kind: str, periods: int, seed: int) -> tuple[int, int]:
    """The signal's symbols that are in lock: after a busy band, and after a quiet one."""
    band, rng = Band(16, PERIOD, "qpsk"), np.random.default_rng(seed)
    signal, quiet = arrival(rng, band, kind), band.noise(np.random.default_rng([seed, 1]))
    _, others = busy_band(rng, band, spare_centre=True, noise=0 * quiet)

    def in_lock(air: Samples, before: int) -> int:
        samples = np.concatenate([air] * before + [air + signal])
        spans = receive_told(samples, band.ratio, offset=0, max_offset=4).lock_intervals
        start = before * PERIOD + PERIOD // 2
        end = start + (400 if kind == "burst" else PERIOD // 2)
        return sum(max(0, min(b, end) - max(a, start)) for a, b in spans)

    return in_lock(quiet + others, periods), in_lock(quiet, 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bands", type=int, default=28, help="for the block; rx gets a third")
    parser.add_argument("--seed", type=int, default=1000, help="of the first band")
    arguments = parser.parse_args()
    seeds = range(arguments.seed, arguments.seed + arguments.bands)
    print_machine()
    told = [play(True, MINUTE, seed) for seed in seeds]
    unaided = [play(False, MINUTE, seed) for seed in seeds[::3]]
    print_table(
        f"Times a steady signal, over {MINUTE * PERIOD:,} symbols.",
        [
            "Receiver",
            "Bands with no lock",
            "Median cost",
            "Highest cost",
            "Band with the highest cost",
            "Bands with a lock",
            "Their highest cost",
        ],
        [cost_row("The block", told), cost_row("`rx` with no options", unaided)],
        publish="waiting",
    )
    print_table(
        "rx on a pipe, on the dearest band of each row above and on ten times as much of it.",
        [
            "Settings given",
            "Band",
            "Locked",
            "Minutes of input",
            "Processor seconds",
            "Processor seconds per minute",
            "Peak memory, MB",
        ],
        chain(growth_rows(True, max(told)), growth_rows(False, max(unaided))),
    )
    counts = {
        kind: np.array(list(in_parallel(partial(in_lock_after, kind, MINUTE), seeds[::3])))
        for kind in ("burst", "pass")
    }
    print_table(
        "After a minute of a busy band: signals with 99 % of the lock that a quiet one gives.",
        ["Signal", "Busy bands", "Bands in which it was received"],
        ([kind, len(one), np.sum(one[:, 0] >= 0.99 * one[:, 1])] for kind, one in counts.items()),
        publish="arrival",
    )
    sys.exit(int(not (within(MOST_TOLD, told) and within(MOST_UNAIDED, unaided))))


if __name__ == "__main__":
    main()
