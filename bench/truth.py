"""Random scenes of bursts: how many come out whole, and whether lock means right symbols."""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from gnuradio.costasqpsk._core.modulation import MODULATIONS

from . import traffic
from .air import is_whole, random_scene, verdicts
from .common import print_table

STRONG_DB, LONG_ENOUGH = 15, 100  # of the PSK bursts that should be whole
MOST_WRONG = 0.001  # of the locks
Tally = Counter[tuple[str, str]]


def play(seed: int) -> Tally:
    rng = np.random.default_rng(seed)
    scene = random_scene(rng)
    found = verdicts(scene, rng)
    counts = Counter(scenes=1, locks=len(found), wrong=sum(one.wrong for one in found))
    for burst in scene.bursts if scene.is_psk else ():
        if not burst.neighbour and burst.esn0_db >= STRONG_DB and len(burst.symbols) >= LONG_ENOUGH:
            counts.update(strong=1, whole=int(is_whole(burst, found)))
    if counts["wrong"]:
        print(f"seed {seed} has a wrong lock", file=sys.stderr)
    rows = ["all", scene.modulation, *(scene.impairments() or ["none"])]
    rows.append("a pair of the above" if scene.dirt else "no such pair")
    return Counter({(row, key): count for row in rows for key, count in counts.items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=4000)
    parser.add_argument("--seed", type=int, default=720_000, help="of the first scene")
    arguments = parser.parse_args()
    total: Tally = Counter()
    with ProcessPoolExecutor() as pool:
        seeds = range(arguments.seed, arguments.seed + arguments.scenes)
        for tally in pool.map(play, seeds, chunksize=10):
            total.update(tally)

    def row(name: str) -> list[object]:
        strong = total[name, "strong"]
        whole = [f"{strong:,}", f"{total[name, 'whole'] / strong:.1%}"] if strong else ["", ""]
        return [
            name,
            *(f"{total[name, key]:,}" for key in ("scenes", "locks", "wrong")),
            *whole,
        ]

    channels, pairs = (
        ["none", "echo", "neighbours", "tilt"],
        ["a pair of the above", "no such pair"],
    )
    dirt = sorted({name for name, _ in total} - {"all", *channels, *pairs, *MODULATIONS})
    print_table(
        f"PSK bursts count from {STRONG_DB} dB and {LONG_ENOUGH} symbols up.",
        ["Scenes with", "Scenes", "Locks", "Wrong locks", "PSK bursts", "Whole"],
        map(row, [*MODULATIONS, *channels, *dirt, *pairs, "all"]),
    )
    true_on_traffic = traffic.report(seeds[: len(seeds) // 2], told=True)
    sys.exit(
        int(total["all", "wrong"] >= MOST_WRONG * total["all", "locks"] or not true_on_traffic)
    )


if __name__ == "__main__":
    main()
