"""auto_receiver against rx on a pipe, in processor time, memory and the holding up of a radio.

The stream is 72 kBd QPSK, or noise alone, at 2.4 MS/s as cf32. Each is told only the sample rate,
and writes its symbols to /dev/null, rx as bytes. The block reads a File Source, and rx reads a
pipe from cat. The seconds are those of the whole process, with its start, and not those of cat.
"""

import argparse
import json
import os
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, costasqpsk, gr

from .common import print_table, take_turns
from .process import PERIOD_S, WIDE, run

RATE = WIDE.sample_rate
SIGNAL = replace(WIDE, file_format="cf32")
INPUTS = {"QPSK": SIGNAL, "Noise": replace(SIGNAL, bursts=(0, 1))}
MOST_COST, MOST_GROWTH = 1.2, 1.1
# It takes the sample rate, a file and the count of samples. Like rx, it starts no BLAS threads.
FLOWGRAPH = """
import json, os, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
from gnuradio import blocks, costasqpsk, gr
graph, block = gr.top_block(), costasqpsk.auto_receiver(float(sys.argv[1]))
source = blocks.file_source(8, sys.argv[2], True)
graph.connect(source, blocks.head(8, int(sys.argv[3])), block, blocks.file_sink(8, os.devnull))
graph.run()
print(json.dumps({"locked": block.locked()}))
"""


def block_run(path: Path, periods: int) -> tuple[float, float, str]:
    return run(["-c", FLOWGRAPH, RATE, path, periods * path.stat().st_size // 8])


def rx_run(path: Path, periods: int) -> tuple[float, float, str]:
    options = ["--format", "cf32", "--sample-rate", RATE, "--soft", os.devnull, "--json"]
    return run(["-m", "gnuradio.costasqpsk", "rx", "-", *options], [path] * periods)


def greatest_lag(block: Any, path: Path) -> float:
    """The seconds by which the block falls behind a source that keeps to the clock."""
    graph, throttle = gr.top_block(), blocks.throttle(8, RATE)
    throttle.set_max_noutput_items(8192)
    graph.connect(blocks.file_source(8, str(path), True), throttle, block)
    graph.start()
    began, lags = time.monotonic(), [0.0]
    while (elapsed := time.monotonic() - began) < PERIOD_S:
        lags.append(elapsed - block.nitems_read(0) / RATE)
        time.sleep(0.005)
    graph.stop()
    graph.wait()
    return max(lags)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--periods", type=int, default=4, help=f"of {PERIOD_S:g} s (default 4)")
    parser.add_argument("--rounds", type=int, default=3)
    asked, held = parser.parse_args(), []

    def cost_row(name: str) -> list[str]:
        def seconds(program: Callable[[Path, int], tuple[float, float, str]]) -> float:
            spent, _, printed = program(paths[name], asked.periods)
            assert json.loads(printed.splitlines()[-1])["locked"] == (name == "QPSK"), printed
            return spent

        cases = {"block": partial(seconds, block_run), "rx": partial(seconds, rx_run)}
        block, rx = map(np.median, take_turns(cases, asked.rounds).values())
        held.append(block <= MOST_COST * rx)
        return [name, f"{block:.2f}", f"{rx:.2f}", f"{block / rx:.2f}"]

    def memory_row(name: str) -> list[str]:
        short, long = (block_run(paths[name], times * asked.periods)[1] for times in (1, 10))
        held.append(long <= MOST_GROWTH * short)
        return [name, f"{short:.0f}", f"{long:.0f}"]

    def lag_row(name: str) -> list[str]:
        takers = costasqpsk.auto_receiver(RATE), blocks.null_sink(8)
        return [name, *(f"{1000 * greatest_lag(taker, paths[name]):.0f}" for taker in takers)]

    with tempfile.TemporaryDirectory() as folder:
        paths = {name: Path(folder, f"{name}.cf32") for name in INPUTS}
        for name, case in INPUTS.items():
            case.write(paths[name], PERIOD_S)
        print_table(
            f"{asked.periods * PERIOD_S:g} s at 2.4 MS/s.",
            [
                "Input",
                "`auto_receiver`, processor seconds",
                "`rx`, processor seconds",
                "Times `rx`",
            ],
            map(cost_row, INPUTS),
            publish="cost",
        )
        print_table(
            "auto_receiver behind a File Source, which keeps its queue full.",
            ["Input", "Peak memory, MB", "At ten times the input, MB"],
            map(memory_row, INPUTS),
            publish="memory",
        )
        print_table(
            "The greatest lag behind a Throttle, from the start and through identification.",
            ["Input", "`auto_receiver`, ms", "Null Sink, ms"],
            map(lag_row, INPUTS),
        )
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main())
