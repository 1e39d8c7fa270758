"""Peak memory of rx on bursts and on noise alone, at two lengths of input."""

import json
import os
import subprocess
import sys

import numpy as np
from gnuradio.costasqpsk._core.modulation import Samples
from gnuradio.costasqpsk._simulation.signals import random_symbols

from .air import Burst, Scene
from .common import print_table

PERIOD = 250_000  # symbols


def measure(name: str, samples: Samples, periods: int) -> list[str]:
    # A child's peak includes what its parent held at the fork, so GNU time stands between.
    command = ["time", "-f", "%M", sys.executable, "-m", "gnuradio.costasqpsk", "rx", "-", "--json"]
    command += ["--format", "cf32", "--sample-rate", "40k", "--symbol-rate", "10k"]
    pipe = subprocess.PIPE
    with subprocess.Popen(
        [*command, "--bits", os.devnull], stdin=pipe, stdout=pipe, stderr=pipe
    ) as rx:
        assert rx.stdin
        for _ in range(periods):
            rx.stdin.write(samples.tobytes())
        out, err = rx.communicate()
    result, peak_mb = json.loads(out), int(err.split()[-1]) * 1024 / 1e6
    return [name, f"{result['symbols']:,}", f"{result['transmissions']:,}", f"{peak_mb:.0f}"]


def main() -> None:
    rng = np.random.default_rng(0)
    bursts = [
        Burst(start + rng.random(), random_symbols(rng, 300), 15, rng.uniform(-0.3, 0.3))
        for start in range(500, PERIOD, 2500)
    ]
    inputs = {"Bursts of 300 symbols": Scene(bursts, PERIOD), "Noise": Scene([], PERIOD)}
    print_table(
        "rx from a pipe, writing bits.",
        ["Input", "Symbols", "Transmissions", "Peak memory, MB"],
        (
            measure(name, scene.samples(rng), periods)
            for name, scene in inputs.items()
            for periods in (10, 100)
        ),
        publish="peak",
    )


if __name__ == "__main__":
    main()
