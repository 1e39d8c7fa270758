"""The loops and the receiver beside GNU Radio's blocks and liquid-dsp, in one run.

The cases take turns, and a ratio is the median over the rounds.

The tables of blocks and of the receiver compare processor time, summed over all the threads of a
flowgraph. That includes the source, the sink and the scheduler, for our blocks and the stock ones.
"""

import ctypes
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import costasqpsk, digital
from gnuradio.costasqpsk._core.loops import BLOCKS, LOOPS
from gnuradio.costasqpsk._core.modulation import Samples, describe
from gnuradio.costasqpsk._reception.monitor import MerMeter
from gnuradio.costasqpsk._simulation.signals import (
    Channel,
    at_loop,
    noise,
    random_symbols,
    transmit,
)
from support import transmitter

from .common import flowgraph_rate, print_machine, print_table, processor_rate, seconds, take_turns
from .flowgraph import run_block
from .stock import stock_chain

ARRAY = 65_536
ROUNDS = 9
BLOCK_ROUNDS = 3
ESN0_DB = 12
ROLLOFF = 0.6
PSK = ("bpsk", "qpsk", "8psk")


def array_rate(action: Callable[[], object]) -> float:
    return ARRAY / float(np.median([seconds(action) for _ in range(40)]))


def load_peers() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("peers.cc"), f"{folder}/peers.so"
        subprocess.run(
            ["c++", "-O3", "-shared", "-fPIC", source, "-lliquid", "-o", library], check=True
        )
        return ctypes.CDLL(library)


def loop_rows() -> Iterator[list[str]]:
    rng = np.random.default_rng(0)
    # A whole number of carrier cycles, so that the array repeats without a jump.
    signal = Channel(ESN0_DB, 2 * np.pi * 100 / ARRAY).apply(rng, random_symbols(rng, ARRAY))
    hiss, peers, scratch = noise(rng, ARRAY), load_peers(), np.empty_like(signal)

    def recovering(samples: Samples, loop_bw: float | None, loop: str) -> float:
        return array_rate(lambda: costasqpsk.recover(samples, loop, loop_bw))

    ours: dict[str, Callable[[str], float]] = {
        "`recover()`, `loop_bw` 0.02": partial(recovering, signal, 0.02),
        "`recover()`, automatic, including acquisition": partial(recovering, signal, None),
        "`recover()`, automatic, searching in noise": partial(recovering, hiss, None),
        "Our block in a flowgraph, `loop_bw` 0.02": lambda loop: flowgraph_rate(
            [BLOCKS[loop](0.02)], signal, 20_000_000
        ),
    }
    others: dict[str, Callable[[], float]] = {
        "Stock `costas_loop_cc` in a flowgraph": lambda: flowgraph_rate(
            [digital.costas_loop_cc(0.02, 4)], signal, 5_000_000
        ),
        "liquid-dsp's PLL": lambda: array_rate(
            lambda: peers.liquid_loop(signal.ctypes, scratch.ctypes, ARRAY)
        ),
    }
    rates = take_turns(
        others
        | {name + loop: partial(case, loop) for name, case in ours.items() for loop in LOOPS},
        ROUNDS,
    )
    stock, liquid = (rates[name] for name in others)

    def row(name: str, keys: list[str]) -> list[str]:
        slowest = rates[min(keys, key=lambda key: float(np.median(rates[key] / stock)))]
        speeds = ", ".join(f"{np.median(rates[key]) / 1e6:.0f}" for key in keys)
        return [
            name,
            speeds,
            f"{np.median(slowest / stock):.1f}",
            f"{np.median(slowest / liquid):.1f}",
        ]

    yield from (row(name, [name]) for name in others)
    yield from (row(name, [name + loop for loop in LOOPS]) for name in ours)


def block_inputs(modulation: str) -> dict[str, Samples]:
    """Each carrier makes whole cycles, so that its array repeats without a jump."""
    rng = np.random.default_rng(2)
    weak_db = -20 * np.log10(describe(modulation).half_spacing)  # 3 dB in QPSK
    strong = Channel(weak_db + 12, 2 * np.pi * 25 / ARRAY)
    sent = random_symbols(rng, ARRAY, modulation)

    def bursts(period: int) -> Samples:
        """On for 70 % of the time, each with a new phase."""
        number, place = np.divmod(np.arange(ARRAY), period)
        keyed = sent * (place < 0.7 * period) * np.exp(7j * rng.random(ARRAY)[number])
        return at_loop(rng, keyed.astype(np.complex64), strong, modulation)

    inputs = {
        "Strong signal": at_loop(rng, sent, strong, modulation),
        "Weak signal": at_loop(rng, sent, replace(strong, esn0_db=weak_db), modulation),
        "Phase noise": at_loop(
            rng,
            sent,
            transmitter.Channel(strong.esn0_db, strong.offset, phase_noise=0.01),
            modulation,
        ),
        "Noise": noise(rng, ARRAY),
        "Zeros": np.zeros(ARRAY, np.complex64),
        "A bare carrier": strong.apply(rng, np.ones(ARRAY, np.complex64)),
        "A burst every 8,192 symbols": bursts(8192),
        "A burst every 1,024 symbols": bursts(1024),
        "A burst every 256 symbols": bursts(256),
    }
    if modulation in PSK:
        shaped = np.concatenate(list(transmit(rng, sent, 4, ROLLOFF, strong, modulation)))
        inputs["4 samples a symbol"] = shaped / shaped.std()
    return inputs


def block_modes(modulation: str) -> dict[str, list[Callable[[], Any]]]:
    """For each mode, the blocks that can run it on this modulation."""
    order = describe(modulation).symmetry
    drop_in = [partial(costasqpsk.costas_loop_cc, order=order)] if modulation in PSK else []
    own = [partial(BLOCKS[loop], modulation=modulation) for loop in describe(modulation).loops]
    return {
        "Bare": [partial(make, 0.02) for make in drop_in],
        "`use_snr`": [partial(make, 0.02, use_snr=True) for make in drop_in],
        "Fixed": [partial(make, 0.02) for make in own],
        "Aided": [partial(make, 0.02, acquire=True) for make in own],
        "Automatic": [partial(make, None) for make in own],
    }


def block_rows() -> Iterator[list[str]]:
    """Each cell is the lowest ratio among the modulations and the loops that serve them."""
    ratios: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for modulation in (*PSK, "oqpsk", "qam16"):
        order = describe(modulation).symmetry
        cases = [(name, samples, 0) for name, samples in block_inputs(modulation).items()]
        cases.append(("Strong signal, all four outputs", cases[0][1], 3))
        for name, samples, extra_outputs in cases:
            rate = partial(processor_rate, samples, extra_outputs=extra_outputs)
            for mode, makers in block_modes(modulation).items():
                stock = partial(digital.costas_loop_cc, 0.02, order, mode == "`use_snr`")
                rounds = []
                for _ in range(BLOCK_ROUNDS if makers else 0):
                    ours = [rate([make()], 3_000_000) for make in makers]
                    rounds.append(np.array(ours) / rate([stock()], 1_000_000))
                if rounds:
                    ratios[name][mode].append(np.median(rounds, axis=0).min())
    for name, modes in ratios.items():
        yield [name, *(f"{min(values):.1f}" for values in modes.values())]


def mer_db(chain: list[Any], samples: Samples) -> float:
    for block in chain:
        samples = run_block(block, samples)[0]
    meter = MerMeter("qpsk")
    meter.add(samples)
    return meter.mer_db() or 0.0


def receiver_row(name: str, samples_per_symbol: float, count: int) -> list[str]:
    rng = np.random.default_rng(1)
    channel = Channel(ESN0_DB, 2 * np.pi / 100)
    sent = random_symbols(rng, 60_000)
    samples = np.concatenate(list(transmit(rng, sent, samples_per_symbol, ROLLOFF, channel)))

    def ours(loop: str) -> list[Any]:
        return [costasqpsk.receiver(samples_per_symbol, 1, ROLLOFF, loop)]

    chains = {loop: partial(ours, loop) for loop in LOOPS}
    chains["stock"] = partial(stock_chain, samples_per_symbol, ROLLOFF)

    def rate(key: str) -> float:
        return processor_rate(samples, chains[key](), count)

    rates = take_turns({key: partial(rate, key) for key in chains}, 5)
    slowest = min(LOOPS, key=lambda loop: float(np.median(rates[loop])))
    return [
        name,
        *(f"{np.median(rates[key]) / 1e6:.1f}" for key in (slowest, "stock")),
        f"{np.median(rates[slowest] / rates['stock']):.1f}",
        f"{min(mer_db(ours(loop), samples) for loop in LOOPS):.2f}",
        f"{mer_db(chains['stock'](), samples):.2f}",
    ]


def main() -> None:
    print_machine()
    print_table(
        f"Loops at Es/N0 {ESN0_DB} dB: classical, fourth power, folding. Ratios are for "
        "the slowest.",
        ["Case", "MS/s", "Times the stock block", "Times liquid-dsp"],
        loop_rows(),
        publish="loops",
    )
    print_table(
        "The loop blocks: the stock block's processor time over the slowest's.",
        ["Input", *block_modes("qpsk")],
        block_rows(),
        publish="blocks",
    )
    cases = [
        ("2 samples per symbol", 2.0, 6_000_000),
        ("2.4 MS/s, 72 kBd", 2400 / 72, 60_000_000),
        ("20 MS/s, 72 kBd", 20_000 / 72, 120_000_000),
    ]
    print_table(
        "The whole receiver with its slowest loop, for each second of processor time.",
        ["Input", "Ours, MS/s", "Stock chain, MS/s", "Times stock", "Our MER, dB", "Stock MER, dB"],
        (receiver_row(*case) for case in cases),
        publish="receiver",
    )


if __name__ == "__main__":
    main()
