"""rx --all on random bands, beside runs that are told each signal, and its cost."""

import argparse
import json
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from gnuradio import costasqpsk
from gnuradio.costasqpsk._sources.encoding import RAW_FORMATS
from support.modulations import Samples

from .common import print_machine, print_table
from .crowds import Station, on_air, random_crowd, station
from .process import RMS, run

RECEIVED = 0.9  # of the symbols sent, in lock
AS_GOOD_DB = 0.1
PERIOD, WIDE, RATE, SIGNALS = 5, 2.4e6, 9600, 16


def _in_lock(received: costasqpsk.Received, one: Station) -> int:
    return sum(len(lock.symbols) for lock in received.locks if one.sent(lock))


def _told(samples: Samples, sample_rate: float, one: Station) -> costasqpsk.Received:
    return costasqpsk.receive(
        samples,
        sample_rate,
        one.rate,
        modulation=one.modulation,
        rolloff=one.rolloff,
        offset=one.offset,
        max_offset=one.rate / 2,
    )


def judge(seed: int) -> Counter[str]:
    rng = np.random.default_rng(seed)
    stations, sample_rate, seconds = random_crowd(rng)
    samples = on_air(rng, stations, sample_rate, seconds)
    channels = costasqpsk.receive_all(samples, sample_rate)
    tally = Counter({"bands": 1, "signals": len(stations)})

    def note(what: str, detail: str) -> None:
        tally[what] += 1
        print(f"seed {seed}: {what}: {detail}", file=sys.stderr)

    for channel in channels:
        for lock in channel.locks:
            tally["locks"] += 1
            if not any(one.is_channel(channel.figures) and one.sent(lock) for one in stations):
                note("wrong", f"{channel.modulation} at {channel.symbol_rate:g} Bd, {lock.figures}")
    for one in stations:
        told = _told(samples, sample_rate, one)
        if _in_lock(told, one) < RECEIVED * one.count:
            continue
        tally["told"] += 1
        own = next((item for item in channels if one.is_channel(item.figures)), None)
        name = (
            f"{one.count} of {one.modulation} at {one.rate:.0f} Bd, {one.offset:.0f} Hz, "
            f"{one.esn0_db:.0f} dB, roll-off {one.rolloff}"
        )
        if own is None or _in_lock(own, one) < RECEIVED * one.count:
            note("missed", name)
        elif (loss := told.mer_db - own.mer_db) > AS_GOOD_DB:
            note("worse", f"{name} taken for {own.rolloff}, by {loss:.2f} dB")
    return tally


def print_quality(seeds: range) -> None:
    with ProcessPoolExecutor() as pool:
        tally = sum(pool.map(judge, seeds), Counter())
    out = tally["told"] - tally["missed"]
    print_table(
        f"{tally['bands']} bands with {tally['signals']:,} signals.",
        [
            "Signals received with their settings given",
            "Of those, received with no settings",
            f"Of those, within {AS_GOOD_DB} dB of the MER",
            "Wrong locks",
        ],
        [
            [
                *(f"{count:,}" for count in (tally["told"], out, out - tally["worse"])),
                f"{tally['wrong']} of {tally['locks']:,}",
            ]
        ],
        publish="quality",
    )


def cost_row(folder: Path, period: bytes, stations: list[Station], seconds: int) -> list[str]:
    with (path := folder / "in.cu8").open("wb") as file:
        for _ in range(seconds // PERIOD):
            file.write(period)
    command = ["-m", "gnuradio.costasqpsk", "rx", path, "--sample-rate", WIDE, "--json"]
    command += ["--soft", folder / "out.s"]
    spent, peak_mb, printed = run([*command, "--all"])
    singles = 0.0
    for one in stations:
        told = f"--modulation {one.modulation} --symbol-rate {RATE} --rolloff {one.rolloff}"
        singles += run([*command, *told.split(), "--offset", one.offset])[0]
    return [
        str(seconds),
        str(len(json.loads(printed)["channels"])),
        f"{spent:.1f}",
        f"{seconds / spent:.1f}",
        f"{spent / singles:.2f}",
        f"{peak_mb:.0f}",
    ]


def print_cost() -> None:
    rng = np.random.default_rng(0)
    stations = [
        station(rng, PERIOD, str(rng.choice(["bpsk", "qpsk"])), RATE, offset, rng.uniform(12, 30))
        for offset in np.linspace(-1e6, 1e6, SIGNALS) + rng.uniform(-4e4, 4e4, SIGNALS)
    ]
    samples = on_air(rng, stations, WIDE, PERIOD)
    period = RAW_FORMATS["cu8"].encode(samples * np.float32(RMS / samples.std()))
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            f"{SIGNALS} signals of {RATE:,} Bd in 2.4 MS/s of cu8, to soft symbols.",
            [
                "Seconds of input",
                "Signals found",
                "Processor seconds",
                "Times real time",
                f"Share of the time of {SIGNALS} separate runs",
                "Peak memory, MB",
            ],
            (cost_row(Path(folder), period, stations, seconds) for seconds in (20, 200)),
            publish="cost",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bands", type=int, default=100)
    parser.add_argument("--seed", type=int, default=920_000, help="of the first band")
    parser.add_argument("--only", choices=["quality", "cost"])
    arguments = parser.parse_args()
    print_machine()
    if arguments.only != "cost":
        print_quality(range(arguments.seed, arguments.seed + arguments.bands))
    if arguments.only != "quality":
        print_cost()


if __name__ == "__main__":
    main()
