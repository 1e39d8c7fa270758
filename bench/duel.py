"""The automatic mode against the stock block at 0.0628, on random scenarios.

./dev bench duel [COUNT [FIRST_SEED]]. The transmitter and the scoring share no code with the loops.

Es/N0 is drawn from the 22 dB above LEAST_ESN0_DB. Half of the scenarios are bursts of 50 to 3,000
symbols, with gaps of 10 to 3,000. In QPSK, offsets reach 0.3 rad/symbol, steps 0.08 rad/symbol and
0.6 rad, and phase noise 0.06 rad/symbol. Levels move by up to 8 dB.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, costasqpsk, digital, gr
from gnuradio.costasqpsk._core.pulse import root_raised_cosine
from gnuradio.costasqpsk._simulation.signals import Channel, transmit
from numpy.typing import NDArray
from scipy import signal

from .common import print_table

LEAST_ESN0_DB = {2: 0, 4: 5, 8: 11}  # where the stock block begins to be of use on short bursts
STOCK_BW = 0.0628
TRAITS = {
    "bursts": "bursts",
    "offset": "a frequency offset",
    "spread of offsets": "a different offset in each burst",
    "ramp": "a frequency ramp",
    "frequency steps": "frequency steps",
    "phase steps": "phase steps",
    "phase noise": "phase noise",
    "level changes": "level changes",
    "patterned": "a repeating pattern in the data",
    "tags": "`phase_est` tags",
}

Array = NDArray[Any]


@dataclass
class Scenario:
    order: int
    esn0_db: float
    traits: dict[str, float] = field(default_factory=dict)
    bursts: list[slice] = field(default_factory=list)
    tags: list[tuple[int, str, float]] = field(default_factory=list)
    sent: Array = field(default_factory=lambda: np.empty(0))
    samples: Array = field(default_factory=lambda: np.empty(0))


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def draw(seed: int) -> Scenario:
    rng = np.random.default_rng(seed)
    order = int(rng.choice([2, 4, 8]))
    scenario = Scenario(order, LEAST_ESN0_DB[order] + rng.uniform(0, 22))
    count = _lay_out_bursts(rng, scenario)
    steps = _data(rng, scenario, count)
    scenario.sent = np.exp(2j * np.pi * (steps + (order > 2) / 2) / order)
    gain, both = _levels(rng, scenario, count)
    noise = rng.normal(0, (0.5 / 10 ** (scenario.esn0_db / 10)) ** 0.5, (count, 2)) @ [1, 1j]
    arrived = scenario.sent * gain * np.exp(1j * _carrier(rng, scenario, count)) + noise
    scenario.samples = (arrived * both).astype(np.complex64)
    return scenario


def _lay_out_bursts(rng: np.random.Generator, scenario: Scenario) -> int:
    if rng.random() < 0.5:
        scenario.bursts = [slice(0, round(log_uniform(rng, 2000, 40_000)))]
        return scenario.bursts[0].stop
    length, gap = round(log_uniform(rng, 50, 3000)), round(log_uniform(rng, 10, 3000))
    scenario.traits |= {"bursts": length, "gaps": gap}
    end = 0
    while end < 20_000 and len(scenario.bursts) < 60:
        start = end + round(gap * rng.uniform(0.5, 1.5))
        end = start + length
        scenario.bursts.append(slice(start, end))
    return end


def _data(rng: np.random.Generator, scenario: Scenario, count: int) -> Array:
    steps = rng.integers(scenario.order, size=count)
    if rng.random() < 0.3:
        pattern = np.resize(rng.integers(scenario.order, size=rng.choice([1, 2, 4, 8])), count)
        scenario.traits["patterned"] = share = float(rng.choice([0.2, 0.5, 1]))
        for burst in scenario.bursts:
            length = round((burst.stop - burst.start) * share)
            start = rng.integers(burst.start, burst.stop - length + 1)
            steps[start : start + length] = pattern[:length]
    return steps


def _levels(rng: np.random.Generator, scenario: Scenario, count: int) -> tuple[Array, Array]:
    """The gain of the signal alone, and that of signal and noise together. The stock block has
    no level control, so both stay near the unit amplitude that it is tuned for."""
    db = np.zeros((2, count))
    if rng.random() < 0.4:
        scenario.traits["level changes"] = depth = rng.uniform(1, 8)
        changed = db[rng.integers(2)]
        if rng.random() < 0.5:
            changed += depth / 2 * np.sin(np.arange(count) * 2 * np.pi / log_uniform(rng, 100, 1e4))
        else:
            for place in np.sort(rng.integers(count, size=rng.integers(1, 20))):
                changed[place:] = rng.uniform(-depth, depth / 2)
    on = np.zeros(count)
    for burst in scenario.bursts:
        on[burst] = 1
    return on * 10 ** (db[0] / 20), 10 ** (db[1] / 20)


def _carrier(rng: np.random.Generator, scenario: Scenario, count: int) -> Array:
    """Its phase. Sizes scale with the distance between the points."""
    traits, scale = scenario.traits, 4 / scenario.order

    def maybe(chance: float, trait: str, low: float, high: float) -> float:
        if rng.random() < chance:
            traits[trait] = log_uniform(rng, low, high)
        return traits.get(trait, 0.0) * rng.choice([-1, 1])

    frequency = np.full(count, maybe(0.9, "offset", 0.001 * scale, 0.3 * scale))
    frequency += np.arange(count) * maybe(0.35, "ramp", 1e-8, min(1e-4, 0.3 * scale / count))
    turns = rng.normal(0, abs(maybe(0.35, "phase noise", 0.001 * scale, 0.06 * scale)), count)
    step = maybe(0.35, "frequency steps", 0.002 * scale, 0.08 * scale)
    for place in rng.integers(count, size=rng.integers(1, 6)):
        frequency[place:] += (step := -step)
    jump = maybe(0.15, "phase steps", 0.05 * scale, 0.6 * scale)
    turns[rng.integers(count, size=rng.integers(1, 6))] += jump
    spread = maybe(0.6 * ("bursts" in traits), "spread of offsets", 0.001 * scale, 0.1 * scale)
    for burst in scenario.bursts:
        frequency[burst] += spread * rng.uniform(-1, 1)
        turns[burst.start] = rng.uniform(0, 2 * np.pi)
    phase = np.cumsum(frequency + turns)
    if "bursts" in traits and (kinds := int(rng.choice([0, 0, 1, 1, 2]))):
        traits["tags"] = kinds
        # As good as a correlator makes them from 32 symbols.
        error = (0.5 / 32 / 10 ** (scenario.esn0_db / 10)) ** 0.5
        for start in (burst.start for burst in scenario.bursts):
            wrapped = np.angle(np.exp(1j * phase[start]))
            scenario.tags.append((start, "phase_est", rng.normal(wrapped, error)))
            if kinds == 2:
                scenario.tags.append((start, "freq_est", rng.normal(frequency[start], error / 9)))
    return phase


def run(block: Any, scenario: Scenario) -> Array:
    tags = [
        gr.python_to_tag([place, pmt.intern(key), pmt.from_double(value)])
        for place, key, value in scenario.tags
    ]
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(scenario.samples.tolist(), False, 1, tags), block, sink)
    graph.run()
    return np.array(sink.data())


def errors_by_burst(received: Array, scenario: Scenario) -> list[int]:
    """Under the best rotation for each burst, or with tags under none. So a slip counts."""
    order = scenario.order
    turns = np.rint(np.angle(received / scenario.sent) * order / (2 * np.pi)).astype(int) % order
    counts = [np.bincount(turns[burst], minlength=order) for burst in scenario.bursts]
    return [int(each.sum() - (each[0] if scenario.tags else each.max())) for each in counts]


@dataclass(frozen=True)
class Outcome:
    seed: int
    order: int
    esn0_db: float
    traits: dict[str, float]
    ours: int
    stock: int

    @property
    def lost(self) -> bool:
        return self.ours > self.stock + counting_noise(self.stock)

    @property
    def won(self) -> bool:
        return self.stock > self.ours + counting_noise(self.ours)


def counting_noise(errors: int) -> float:
    return 3 + 3 * errors**0.5


def duel(seed: int) -> Outcome:
    scenario = draw(seed)
    ours, stock = (
        sum(errors_by_burst(run(block, scenario), scenario))
        for block in (
            costasqpsk.costas_loop_cc(None, scenario.order),
            digital.costas_loop_cc(STOCK_BW, scenario.order),
        )
    )
    return Outcome(seed, scenario.order, scenario.esn0_db, scenario.traits, ours, stock)


def oversampled_duel(seed: int) -> Outcome:
    """Before timing recovery, at 2 to 20 samples a symbol. The stock block has STOCK_BW / 2 per
    symbol and unit level. Ideal timing follows, and the start of a burst does not count."""
    rng = np.random.default_rng(seed)
    order = int(rng.choice([2, 4, 8]))
    scenario = Scenario(order, LEAST_ESN0_DB[order] + rng.uniform(3, 19))
    sps, rolloff = log_uniform(rng, 2, 20), rng.uniform(0.2, 1)
    filter_first, in_bursts = rng.random(2) < 0.5
    scenario.traits = {"samples a symbol": sps, "filter first": filter_first, "bursts": in_bursts}
    length, gap = (round(log_uniform(rng, low, 1500)) for low in (200, 30))
    starts = range(0, 5000 - length, length + gap) if in_bursts else range(1)
    length = length if in_bursts else 5000
    scenario.bursts = [slice(start + 50, start + length - 5) for start in starts]
    scenario.sent = np.exp(2j * np.pi * (rng.integers(order, size=5000) + (order > 2) / 2) / order)
    keyed = np.zeros(5000, np.complex64)
    for start in starts:
        keyed[start : start + length] = np.exp(1j * rng.uniform(0, 2 * np.pi))
    channel = Channel(scenario.esn0_db, rng.choice([-4, 4]) / order * log_uniform(rng, 0.001, 0.05))
    pieces = transmit(
        rng, keyed * scenario.sent.astype(np.complex64), sps, rolloff, channel, start_time=0
    )
    matched = partial(signal.fftconvolve, in2=root_raised_cosine(sps, rolloff), mode="same")
    samples = np.concatenate(list(pieces))
    samples = matched(samples) if filter_first else samples
    scenario.samples = samples / samples[: round(length * sps)].std()

    def errors(block: Any) -> int:
        out = run(block, scenario)
        fine = signal.resample_poly(out if filter_first else matched(out), 4, 1)
        symbols = np.interp(np.arange(5000) * 4 * sps, np.arange(len(fine)), fine)
        return sum(errors_by_burst(symbols, scenario))

    ours = errors(costasqpsk.costas_loop_cc(None, order))
    stock = errors(digital.costas_loop_cc(STOCK_BW / 2 / sps, order))
    return Outcome(seed, order, scenario.esn0_db, scenario.traits, ours, stock)


def print_shares(outcomes: list[Outcome], kinds: dict[str, list[Outcome]], publish: str) -> None:
    groups = {"All": outcomes}
    groups |= {f"Order {n}": [each for each in outcomes if each.order == n] for n in LEAST_ESN0_DB}
    print_table(
        "Symbol errors beside the stock block's, beyond counting noise.",
        ["Scenarios", "Count", "Ours made no more errors", "Ours made fewer", "Stock made fewer"],
        (
            [
                name,
                f"{len(group):,}",
                f"{np.mean([not each.lost for each in group]):.1%}",
                f"{sum(each.won for each in group):,}",
                f"{sum(each.lost for each in group):,}",
            ]
            for name, group in (groups | kinds).items()
            if group
        ),
        publish=publish,
    )


def main(count: int = 6000, first_seed: int = 300_000) -> None:
    """The default seeds are not among those that the loop's thresholds were fitted on."""
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(duel, range(first_seed, first_seed + count), chunksize=20))
        early = list(pool.map(oversampled_duel, range(first_seed, first_seed + count // 10)))
    kinds = {
        f"With {label}": [each for each in outcomes if trait in each.traits]
        for trait, label in TRAITS.items()
    }
    print_shares(outcomes, kinds, "errors")
    kinds = {
        label: [each for each in early if each.traits[trait] == value]
        for label, trait, value in (
            ("Continuous", "bursts", False),
            ("Bursts", "bursts", True),
            ("Matched filter before the loop", "filter first", True),
            ("Matched filter after the loop", "filter first", False),
        )
    }
    print_shares(early, kinds, "oversampled")
    print_table(
        "The scenarios in which ours made more errors.",
        ["Seed", "Order", "Es/N0, dB", "Our errors", "Stock", "Traits"],
        (
            [
                *(each.seed, each.order, f"{each.esn0_db:.1f}", each.ours, each.stock),
                ", ".join(f"{name} {value:.3g}" for name, value in each.traits.items()),
            ]
            for each in outcomes + early
            if each.lost
        ),
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
