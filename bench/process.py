"""Processor time of rx as a whole process, beside a lean chain of GNU Radio's own blocks.

Times are user plus system seconds. The commands take turns, and a ratio is the median of the
rounds' ratios. The table of real recordings needs COSTASQPSK_RECORDINGS.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio.costasqpsk._simulation.signals import random_symbols
from gnuradio.costasqpsk._sources.encoding import RAW_FORMATS

from .air import PAD, Burst, Scene
from .block import RECORDINGS
from .common import print_machine, print_table, take_turns
from .dirt import Carrier, Dirt, Echo, Impulses
from .recordings import without_options

SYMBOL_RATE, ROLLOFF, ESN0_DB = 72e3, 0.6, 10
PERIOD = 360_000  # symbols that are stored, and then repeated
PERIOD_S = PERIOD / SYMBOL_RATE
OFFSET = 1 / 72  # symbol rates: within the stock loop's reach, and whole cycles in a period
RMS = 0.15  # of full scale

# It imports nothing of ours, and takes the order of the loop and the two files as arguments.
STOCK = """
import sys
from gnuradio import analog, blocks, digital, filter, gr
order, source, sink = sys.argv[1:]
graph, ratio = gr.top_block(), 250 / 72
graph.connect(
    blocks.file_source(gr.sizeof_short, source),
    blocks.interleaved_short_to_complex(False, False, 32768),
    filter.fir_filter_ccf(1, filter.firdes.root_raised_cosine(1, ratio, 1, 0.6, 45)),
    analog.agc_cc(1e-3, 1.0, 1.0),
    digital.symbol_sync_cc(digital.TED_GARDNER, ratio, 0.005, 1.0, 1.0, 0.03, 1),
    digital.costas_loop_cc(0.03, int(order)),
    blocks.complex_to_interleaved_char(False, 90),
    blocks.file_sink(gr.sizeof_char, sink),
)
graph.run()
"""


@dataclass
class Case:
    modulation: str = "qpsk"
    sample_rate: float = 250e3
    file_format: str = "cs16"
    bursts: tuple[int, int] | None = None  # their length and spacing, in symbols
    dirt: list[Dirt] = field(default_factory=list)
    fades: bool = False  # to nothing, twice in each period

    def write(self, path: Path, seconds: float) -> None:
        rng, ratio = np.random.default_rng(0), self.sample_rate / SYMBOL_RATE
        symbols = random_symbols(rng, PERIOD, self.modulation)
        # With its own end before it and its start after it, a period joins up with the next.
        looped = np.r_[symbols[-72:], symbols, symbols[: 2 * PAD]]
        bursts = [Burst(0, looped, ESN0_DB, OFFSET)]
        if self.bursts:
            length, spacing = self.bursts
            starts = range(spacing // 2, PERIOD - length, spacing) if length else ()
            bursts = [
                Burst(at + rng.random(), symbols[at : at + length], ESN0_DB, OFFSET)
                for at in starts
            ]
        scene = Scene(bursts, len(looped), self.modulation, ROLLOFF, ratio, dirt=self.dirt)
        samples = scene.samples(rng)[round(72 * ratio) :][: round(PERIOD * ratio)]
        if self.fades:
            level = np.sin(2 * np.pi * np.arange(len(samples)) / len(samples)).astype(np.float32)
            hiss = replace(scene, bursts=[]).samples(rng)[: len(samples)]
            samples = samples * np.abs(level) + hiss * np.sqrt(1 - level**2)
        period = RAW_FORMATS[self.file_format].encode(samples * np.float32(RMS / samples.std()))
        with path.open("wb") as file:
            for _ in range(round(seconds / PERIOD_S)):
                file.write(period)

    def ours(self, path: Path) -> list[object]:
        options = f"--symbol-rate 72k --rolloff {ROLLOFF} --modulation {self.modulation} --json"
        rate, soft = ["--sample-rate", self.sample_rate], ["--soft", path.with_name("out.s")]
        return ["-m", "gnuradio.costasqpsk", "rx", path, *options.split(), *rate, *soft]


WIDE = Case(sample_rate=2.4e6, file_format="cu8")
NOISE, BURSTS = Case(bursts=(0, 1)), Case(bursts=(300, 2500))
CASES = {
    "QPSK": Case(),
    "BPSK": Case("bpsk"),
    "QPSK with an echo, impulses and a carrier": Case(
        dirt=[Echo(0.4j), Impulses(30), Carrier(ESN0_DB, 0.2)]
    ),
    "Noise": NOISE,
    "QPSK that fades to nothing every 2.5 s": Case(fades=True),
    "QPSK in bursts of 300 symbols, 29 a second": BURSTS,
    "OQPSK in the same bursts": replace(BURSTS, modulation="oqpsk"),
}
LONG_RUNS = {
    "QPSK at 2.4 MS/s": WIDE,
    "Bursts of 300 symbols at 250 kS/s": BURSTS,
    "Noise at 250 kS/s": NOISE,
}
# With whether the settings are given.
STARTS = {
    "Start-up: 10,000 samples, with the settings given": (Case(), True),
    "5 s of QPSK, with no options": (Case(), False),
    "5 s of noise, with no options": (NOISE, False),
}
IMPORT = "import numpy, gnuradio.gr"
# rx does not start the threads of BLAS, so the second unit is the stricter.
UNITS: dict[str, list[object]] = {
    "Times the import": ["-c", IMPORT],
    "Times the import without BLAS threads": [
        "-c",
        f"import os; os.environ['OPENBLAS_NUM_THREADS'] = '1'; {IMPORT}",
    ],
}
LONG_RECORDINGS = {"aero-oqpsk"}  # four minutes; the next longest is 34 s


def run(arguments: list[object], piped: Sequence[Path] = ()) -> tuple[float, float, str]:
    """User and system seconds, peak memory in MB, and what it printed."""

    # A child's peak includes what its parent held at the fork, so GNU time stands between.
    command = ["time", "-f", "%M", sys.executable, *map(str, arguments)]
    with subprocess.Popen(["cat", os.devnull, *piped], stdout=subprocess.PIPE) as feeder:
        before = _children_seconds()
        done = subprocess.run(
            command, stdin=feeder.stdout, capture_output=True, text=True, check=False
        )
        spent = _children_seconds() - before
    if done.returncode > 1:
        sys.exit(done.stderr)
    return spent, int(done.stderr.split()[-1]) * 1024 / 1e6, done.stdout


def _children_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def compared(ours: list[object], other: list[object], rounds: int) -> list[str]:
    """The seconds of each, their ratio, and the share of our symbols that was in lock."""
    printed = []

    def time_ours() -> float:
        spent, _, output = run(ours)
        printed.append(output)
        return spent

    times = take_turns({"ours": time_ours, "other": lambda: run(other)[0]}, rounds)
    result = json.loads(printed[-1])
    in_lock = sum(end - start for start, end in result["lock_intervals"])
    return [
        *(f"{np.median(spent):.2f}" for spent in times.values()),
        f"{np.median(times['ours'] / times['other']):.2f}",
        f"{in_lock / max(result['symbols'], 1):.0%}",
    ]


def stock_row(name: str, folder: Path, rounds: int) -> list[str]:
    case = CASES[name]
    case.write(path := folder / "in.cs16", 180)
    stock = ["-c", STOCK, {"bpsk": 2}.get(case.modulation, 4), path, folder / "out.s"]
    return [name, *compared(case.ours(path), stock, rounds)]


def memory_rows(folder: Path) -> Iterator[list[str]]:
    """rx on a pipe, with nothing given but the format and the sample rate."""
    for name, case in LONG_RUNS.items():
        case.write(path := folder / "period", PERIOD_S)
        command = ["-m", "gnuradio.costasqpsk", "rx", "-", "--json", "--soft", folder / "out.s"]
        command += ["--format", case.file_format, "--sample-rate", case.sample_rate]
        for seconds in (60, 600):
            spent, peak_mb, printed = run(command, [path] * round(seconds / PERIOD_S))
            transmissions = json.loads(printed)["transmissions"]
            yield [name, f"{seconds}", f"{transmissions:,}", f"{spent:.1f}", f"{peak_mb:.0f}"]


def in_imports(ours: list[object], rounds: int) -> list[str]:
    """Our seconds, and their ratio to each of the units."""

    def spent(arguments: list[object]) -> float:
        seconds, _, printed = run(arguments)
        if arguments is ours:
            json.loads(printed)  # a crash is quick, and has the same exit status as no lock
        return seconds

    commands = {"ours": ours} | UNITS
    times = take_turns({name: partial(spent, one) for name, one in commands.items()}, rounds)
    ratios = (f"{np.median(times['ours'] / times[unit]):.1f}" for unit in UNITS)
    return [f"{np.median(times['ours']):.2f}", *ratios]


def recording_row(folder: Path, name: str, rounds: int) -> list[str]:
    ours = ["-m", "gnuradio.costasqpsk", "rx", *without_options(folder, name), "--json"]
    return [name, *in_imports(ours, rounds)]


def start_row(name: str, folder: Path, rounds: int) -> list[str]:
    case, stated = STARTS[name]
    case.write(path := folder / "in.cs16", PERIOD_S)
    os.truncate(path, 40_000 if stated else path.stat().st_size)
    unaided = ["-m", "gnuradio.costasqpsk", "rx", path, "--sample-rate", case.sample_rate, "--json"]
    return [name, *in_imports(case.ours(path) if stated else unaided, 3 * rounds)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    rounds = parser.parse_args().rounds
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            "180 s of 72 kBd at 250 kS/s, from cs16 to soft symbols, in processor seconds.",
            [
                "Input",
                "Ours, processor seconds",
                "Stock chain, processor seconds",
                "Ours over stock",
                "Our symbols in lock",
            ],
            (stock_row(name, Path(folder), rounds) for name in CASES),
            publish="stock",
        )
        print_table(
            f'Short runs, beside python -c "{IMPORT}".',
            ["Input", "Processor seconds", *UNITS],
            (start_row(name, Path(folder), rounds) for name in STARTS),
        )
        if recordings := os.environ.get("COSTASQPSK_RECORDINGS"):
            names = [name for name in RECORDINGS if name not in LONG_RECORDINGS]
            print_table(
                "The short recordings, with no options.",
                ["Recording", "Processor seconds", *UNITS],
                (recording_row(Path(recordings), name, rounds) for name in names),
            )
        print_table(
            "rx on a pipe with no options, at two lengths.",
            ["Input", "Seconds of input", "Transmissions", "Processor seconds", "Peak memory, MB"],
            memory_rows(Path(folder)),
            publish="memory",
        )


if __name__ == "__main__":
    main()
