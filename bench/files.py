"""Time and peak memory of rx on 2.4 MS/s cu8 that carries 72 kBd, at two sizes of file."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio.costasqpsk._simulation.signals import Channel, random_symbols, transmit
from gnuradio.costasqpsk._sources.encoding import RAW_FORMATS

from .common import print_machine, print_table

SAMPLE_RATE, SYMBOL_RATE = 2.4e6, 72e3
PERIOD = 30_000  # symbols: a million samples, and a whole number of carrier cycles


def write_file(path: Path, size: int) -> None:
    rng = np.random.default_rng(0)
    symbols = np.tile(random_symbols(rng, PERIOD), 3)
    pieces = transmit(rng, symbols, SAMPLE_RATE / SYMBOL_RATE, 0.35, Channel(12, 2 * np.pi * 1.5))
    middle = np.concatenate(list(pieces))[10**6 : 2 * 10**6]
    middle *= 0.15
    period = RAW_FORMATS["cu8"].encode(middle)
    with path.open("wb") as file:
        for _ in range(size // len(period)):
            file.write(period)


def measure(path: Path, options: list[str]) -> list[str]:
    # A child's peak includes what its parent held at the fork, so GNU time stands between.
    command = [
        sys.executable,
        "-m",
        "gnuradio.costasqpsk",
        "rx",
        str(path),
        "--sample-rate",
        "2.4M",
        *options,
    ]
    command += ["--symbols", str(path.with_name("out.cf32")), "--bits", os.devnull, "--json"]
    began = time.perf_counter()
    done = subprocess.run(
        ["time", "-f", "%M", *command], capture_output=True, text=True, check=True
    )
    elapsed = time.perf_counter() - began
    size = path.stat().st_size
    return [
        f"{size / 1e6:,.0f} MB",
        "given" if options else "estimated",
        f"{elapsed:.1f}",
        f"{size / 2 / SAMPLE_RATE / elapsed:.0f}",
        f"{int(done.stderr.split()[-1]) * 1024 / 1e6:.0f}",
        f"{json.loads(done.stdout)['mer_db']:.2f}",
    ]


def main() -> None:
    print_machine()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for size in (200 * 10**6, 2 * 10**9):
            write_file(path := Path(folder, "signal.cu8"), size)
            rows += [measure(path, options) for options in (["--symbol-rate", "72k"], [])]
    heading = ["File", "Symbol rate", "Seconds", "Times real time", "Peak memory, MB", "MER, dB"]
    print_table("rx, writing symbols and bits, start-up included.", heading, rows)


if __name__ == "__main__":
    main()
