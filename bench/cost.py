"""What waiting costs: processor time on busy bands over that on a steady signal, and whether
signals still come through them."""

import argparse
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import blocks, costasqpsk, gr
from gnuradio.costasqpsk._core.modulation import MODULATIONS, Samples, describe
from gnuradio.costasqpsk._reception.arrays import receive_pieces

from .bands import Band, busy_band
from .common import print_machine, print_table
from .process import run
from .transmitters import random_data

RATIOS = (2.4, 4, 16, 33)
PERIOD = 100_000  # symbols that are stored, and then repeated
MOST_TOLD, MOST_UNAIDED = 4, 6  # times a steady signal
MINUTE = 43  # periods at 72 kBd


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
        graph, tags = gr.top_block(), blocks.tag_debug(gr.sizeof_gr_complex, "", "lock")
        tags.set_display(False)
        tags.set_save_all(True)
        graph.connect(
            blocks.file_source(gr.sizeof_gr_complex, file.name, True),
            blocks.head(gr.sizeof_gr_complex, periods * len(samples)),
            costasqpsk.receiver(band.ratio, 1, modulation=band.modulation),
            tags,
        )
        began = time.process_time()
        graph.run()
        return time.process_time() - began, tags.num_tags() > 0


def pipe_seconds(band: Band, samples: Samples, periods: int) -> tuple[float, bool]:
    with tempfile.TemporaryDirectory() as folder:
        samples.astype(np.complex64).tofile(path := Path(folder, "period"))
        options = ["--format", "cf32", "--sample-rate", 72e3 * band.ratio, "--json"]
        spent, _, printed = run(
            ["-m", "gnuradio.costasqpsk", "rx", "-", *options], [path] * periods
        )
        return spent, '"locked": true' in printed


def play(told: bool, periods: int, seed: int) -> tuple[float, bool, float, str]:
    band, rng = drawn(seed)
    seconds = block_seconds if told else pipe_seconds
    usual, _ = seconds(band, steady(rng, band), periods)
    name, samples = busy_band(rng, band)
    spent, locked = seconds(band, samples, periods)
    return spent / usual, locked, band.ratio, f"{name}{f', as {band.modulation}' * told}"


def report_costs(title: str, told: bool, periods: int, seeds: range) -> float:
    """Returns the greatest ratio of the bands that gave no lock."""
    results = [play(told, periods, seed) for seed in seeds]

    def row(ratio: float, locked: bool) -> list[object]:
        own = [one for one in results if one[1:3] == (locked, ratio)]
        if not own:
            return [0, "", ""]
        worst = max(own)
        return [
            len(own),
            f"{np.median([one[0] for one in own]):.1f}",
            f"{worst[0]:.1f}: {worst[3]}",
        ]

    print_table(
        f"{title}: times a steady signal, over {periods * PERIOD:,} symbols.",
        ["Samples a symbol", "Bands", "Median", "Worst", "Bands with a lock", "Median", "Worst"],
        ([f"{ratio:g}", *row(ratio, False), *row(ratio, True)] for ratio in RATIOS),
    )
    return max(one[0] for one in results if not one[1])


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
        pieces = [air] * before + [air + signal]
        monitor = receive_pieces(pieces, band.ratio, offset=0, max_offset=4)[1].monitor
        start = before * PERIOD + PERIOD // 2
        end = start + (400 if kind == "burst" else PERIOD // 2)
        return sum(max(0, min(b, end) - max(a, start)) for a, b in monitor.lock_intervals())

    return in_lock(quiet + others, periods), in_lock(quiet, 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bands", type=int, default=112)
    parser.add_argument("--seed", type=int, default=1000, help="of the first band")
    arguments = parser.parse_args()
    seeds = range(arguments.seed, arguments.seed + arguments.bands)
    print_machine()
    told = report_costs("The receiver block", True, 10, seeds)
    unaided = report_costs("rx on a pipe, with no options", False, MINUTE, seeds[: len(seeds) // 7])
    with ProcessPoolExecutor() as pool:
        counts = {
            kind: np.array(list(pool.map(partial(in_lock_after, kind, MINUTE), seeds[::7])))
            for kind in ("burst", "pass")
        }
    print_table(
        "After a minute of a busy band: signals with 99 % of the lock that a quiet one gives.",
        ["Signal", "Bands", "Received"],
        ([kind, len(one), np.sum(one[:, 0] >= 0.99 * one[:, 1])] for kind, one in counts.items()),
    )
    sys.exit(int(told > MOST_TOLD or unaided > MOST_UNAIDED))


if __name__ == "__main__":
    main()
