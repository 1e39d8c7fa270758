"""What is sent against what receive() finds, told nothing but the sample rate.

Roll-offs are 0.2 to 1. Es/N0 is 3 to 23 dB above the lock threshold, with the low end the
likeliest. A steady signal has 20,000 symbols, and a scene of bursts one to four of 300 to 4,000.
"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import costasqpsk
from numpy.typing import NDArray
from scipy import signal
from support.modulations import MODULATIONS, decide, ideal_error_rate
from support.transmitter import noise, phasors, random_symbols

from . import traffic
from .air import Burst, Scene, preamble
from .common import print_table
from .strangers import STRANGERS

# Es/N0 from which a steady signal is locked to, when the receiver is told what it is.
THRESHOLDS_DB = {"bpsk": -5, "8psk": 10, "qam16": 12.3, "qam64": 18.5}
QPSK_THRESHOLD_DB, MARGIN_DB = -1, 3
LEAST_RIGHT, MOST_WRONG = 0.98, 0.001
MISSED, MISPLACED, RIGHT_SYMBOLS = "no lock", "wrong rate or place", "right symbols"
Outcome = tuple[str, str, str, float]  # the kind of scene, what was sent and found, roll-off error


def random_scene(rng: np.random.Generator, modulation: str, bursty: bool) -> Scene:
    rolloff = rng.uniform(0.2, 1)
    ratio = float(np.exp(rng.uniform(np.log(2), np.log(100))))
    offset = rng.uniform(-0.45, 0.45) * (ratio - 1 - rolloff)
    esn0_db = THRESHOLDS_DB.get(modulation, QPSK_THRESHOLD_DB) + MARGIN_DB + 20 * rng.random() ** 2
    if not bursty:
        symbols = random_symbols(rng, 20_000, modulation)
        burst = Burst(0.5, symbols, esn0_db, offset, rng.normal(0, 2e-8))
        return Scene([burst], len(symbols), modulation, rolloff, ratio)
    lead = preamble(modulation, *rng.integers(0, 60, 2) * (rng.random() < 0.3))
    bursts, time = [], rng.uniform(100, 4000)
    for _ in range(rng.integers(1, 5)):
        count = round(np.exp(rng.uniform(np.log(300), np.log(4000))))
        symbols = np.r_[lead, random_symbols(rng, count, modulation)]
        bursts.append(Burst(time, symbols, esn0_db, offset + rng.uniform(-0.02, 0.02)))
        time += len(symbols) + rng.uniform(100, 4000)
    return Scene(bursts, time, modulation, rolloff, ratio)


def is_above_threshold(scene: Scene, rng: np.random.Generator) -> bool:
    """A short burst needs more than a steady signal does, so the receiver itself is asked."""
    weaker = [replace(burst, esn0_db=burst.esn0_db - MARGIN_DB) for burst in scene.bursts]
    spans = replace(scene, bursts=weaker).received(rng).lock_intervals
    return 2 * sum(end - start for start, end in spans) > max(len(b.symbols) for b in weaker)


def play(seed: int) -> Outcome | None:
    rng = np.random.default_rng(seed)
    sent, bursty = str(rng.choice(list(MODULATIONS))), bool(rng.integers(2))
    scene = random_scene(rng, sent, bursty)
    if bursty and not is_above_threshold(scene, rng):
        return None
    samples: NDArray[Any] = scene.samples(rng)
    offset = scene.bursts[0].offset
    if 1.1 < abs(offset) < scene.ratio / 2 - 1.1 and rng.random() < 0.3:
        # As audio, without the noise that would fold onto it.
        spectrum = np.fft.fft(samples if offset > 0 else samples.conj())
        spectrum[len(spectrum) // 2 :] = 0
        samples, offset = np.fft.ifft(spectrum).real, abs(offset)
    result = costasqpsk.receive(samples, scene.ratio)
    found = result.modulation if result.locked else MISSED
    if found == sent and not (
        abs(result.symbol_rate - 1) < 0.002 and abs(result.carrier_offset_hz - offset) < 0.05
    ):
        found = MISPLACED
    if found != sent:
        print(f"seed {seed}: {sent} gave {found}", file=sys.stderr)
    return "bursts" if bursty else "steady", sent, found, abs(result.rolloff - scene.rolloff)


def carries(result: costasqpsk.Received, data: NDArray[Any] | None) -> bool:
    """Whether the decisions are the data of FSK.

    With an index of 1/4, 1/2 or 3/4 the steps between them are, and with 1 they are so themselves,
    though every other one may be reversed. The reported Es/N0 excuses some errors.
    """
    if data is None:
        return False
    start, end = max(result.lock_intervals, key=lambda lock: lock[1] - lock[0])
    points = decide(result.symbols[start:end], result.modulation)
    if MODULATIONS[result.modulation].staggered:
        points = np.column_stack([points.real, 1j * points.imag]).ravel()
    steps = points[1:] * points[:-1].conj()
    wrong = ideal_error_rate(result.esn0_median_db - 0.5, result.modulation)
    return any(
        np.abs(signal.correlate(data, values - values.mean(), method="fft")).max()
        > (0.95 - 6 * wrong) * len(values) * values.std() * data.std()
        for values in (steps, points, points * (-1) ** np.arange(len(points)))
    )


def play_stranger(seed: int) -> Outcome:
    rng = np.random.default_rng(seed)
    sent = str(rng.choice(list(STRANGERS)))
    ratio = float(np.exp(rng.uniform(np.log(4), np.log(100))))
    count = round(ratio * rng.choice([1000, 10_000]))
    samples, data = STRANGERS[sent](rng, count, ratio)
    samples = samples * phasors(np.arange(count) * rng.uniform(-1, 1) * np.pi * (1 - 4 / ratio))
    result = costasqpsk.receive(
        samples + noise(rng, count, ratio / 10 ** rng.uniform(0.3, 3)), ratio
    )
    found = MISSED
    if result.locked:
        found = RIGHT_SYMBOLS if carries(result, data) else result.modulation
    if found not in (MISSED, RIGHT_SYMBOLS):
        print(f"seed {seed}: {sent} gave {found} at {result.symbol_rate} Bd", file=sys.stderr)
    return "others", sent, found, 0


def found_row(name: str, outcomes: list[Outcome]) -> list[object]:
    errors = [error for _, sent, found, error in outcomes if found == sent]
    missed = sum(found == MISSED for _, _, found, _ in outcomes)
    wrong = len(outcomes) - len(errors) - missed
    return [name, len(outcomes), len(errors), missed, wrong, sum(error < 0.1 for error in errors)]


def stranger_row(name: str, outcomes: list[Outcome]) -> list[object]:
    counts = Counter(found for _, _, found, _ in outcomes)
    wrong = sum(counts[modulation] for modulation in MODULATIONS)
    return [name, len(outcomes), counts[MISSED], counts[RIGHT_SYMBOLS], wrong]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=600)
    parser.add_argument("--seed", type=int, default=220_000, help="of the first scene")
    arguments = parser.parse_args()
    seeds = range(arguments.seed, arguments.seed + arguments.scenes)
    with ProcessPoolExecutor() as pool:
        ours = [outcome for outcome in pool.map(play, seeds, chunksize=5) if outcome]
        others = list(pool.map(play_stranger, seeds[: len(seeds) // 4], chunksize=5))
    counts = Counter(outcome[:3] for outcome in ours + others)
    for kind, rows, last in (
        ("steady", MODULATIONS, MISPLACED),
        ("bursts", MODULATIONS, MISPLACED),
        ("others", STRANGERS, RIGHT_SYMBOLS),
    ):
        columns = [*MODULATIONS, last, MISSED]
        cells = ([sent, *(counts[kind, sent, found] or "" for found in columns)] for sent in rows)
        print_table(f"Scenes: {kind}. The columns are what was found.", ["Sent", *columns], cells)
    kinds = {"Steady signals": ["steady"], "Bursts": ["bursts"], "All": ["steady", "bursts"]}
    print_table(
        "Signals that we support.",
        [
            "Scenes",
            "Count",
            "Right",
            "No lock",
            "Wrong lock",
            "Right, with the roll-off within 0.1",
        ],
        (found_row(name, [one for one in ours if one[0] in kinds[name]]) for name in kinds),
        publish="supported",
    )
    groups = {name: [one for one in others if one[1] == name] for name in STRANGERS}
    print_table(
        "Other signals.",
        ["Sent", "Count", "No lock", "Lock with the right data", "Wrong lock"],
        (stranger_row(*group) for group in (groups | {"All": others}).items()),
        publish="others",
    )

    right = sum(found == sent for _, sent, found, _ in ours)
    wrong = sum(found not in (sent, MISSED) for _, sent, found, _ in ours)
    fooled = any(found in MODULATIONS for _, _, found, _ in others)
    true = right >= LEAST_RIGHT * len(ours) and wrong < MOST_WRONG * len(ours) and not fooled
    true_on_traffic = traffic.report(seeds[: len(seeds) // 2], told=False)
    sys.exit(int(not (true and true_on_traffic)))


if __name__ == "__main__":
    main()
