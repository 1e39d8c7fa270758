"""Random scenes of bursts: how many are received from first to last symbol, and whether lock
means right symbols.

`random_scene` in air.py and `random_pair` in dirt.py have the ranges that a scene is drawn from.
`judge` in air.py says when a lock is wrong.
"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from gnuradio.costasqpsk._core.modulation import MODULATIONS

from . import traffic
from .air import Lock, Scene, Verdict, is_whole, judge, random_scene
from .block import receive_both
from .common import print_table
from .told import locks_of

STRONG_DB, LONG_ENOUGH = (
    15,
    100,
)  # of the PSK bursts that should be received from first to last symbol
MOST_WRONG = 0.001  # of the locks
Tally = Counter[tuple[str, str]]
ROWS = {
    "all": "All",
    "none": "With white noise only",
    "no interference": "Without interference or distortion",
    "interference": "With interference or distortion",
    "echo": "With an echo",
    "neighbours": "With adjacent channels",
    "tilt": "With a sloping passband",
    "impulses": "With impulses",
    "carrier": "With an interfering carrier",
    "ripple": "With gain ripple",
    "I/Q imbalance": "With I/Q imbalance",
    "clipping": "With clipping",
}


def verdicts(scene: Scene, rng: np.random.Generator) -> list[Verdict]:
    received, reception = scene.receive(rng, receive_both)
    symbols, _, esn0_db = reception.statuses.history.items.T

    def reported(lock: Lock, mean_db: float) -> float:
        """The least Es/N0 of the stretch's statuses."""
        inside = esn0_db[(symbols >= lock.start) & (symbols < lock.end)]
        return float(min(inside, default=mean_db))

    return [
        judge(scene, received, lock, reported(lock, record.esn0_db))
        for lock, record in zip(locks_of(reception), reception.locks, strict=True)
    ]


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
    rows.append("interference" if scene.dirt else "no interference")
    return Counter({(row, key): count for row in rows for key, count in counts.items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=3000)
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
            ROWS.get(name, name),
            *(f"{total[name, key]:,}" for key in ("scenes", "locks", "wrong")),
            *whole,
        ]

    heading = [
        "Scenes",
        "Count",
        "Locks",
        "Wrong locks",
        "Strong PSK bursts",
        "Received from first to last symbol",
    ]
    print_table(
        f"By impairment. A strong burst has at least {STRONG_DB} dB and {LONG_ENOUGH} symbols.",
        heading,
        map(row, ROWS),
        publish="bursts",
    )
    print_table("By modulation.", heading, map(row, MODULATIONS))
    true_on_traffic = traffic.report(seeds[: len(seeds) // 2], told=True)
    sys.exit(
        int(total["all", "wrong"] >= MOST_WRONG * total["all", "locks"] or not true_on_traffic)
    )


if __name__ == "__main__":
    main()
