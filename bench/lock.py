"""Locking without tuning, beside the stock block at its best and a stock chain with an FLL."""

from itertools import product

import numpy as np
from gnuradio import digital
from gnuradio.costasqpsk import recover
from gnuradio.costasqpsk._core.loops import LOOPS
from gnuradio.costasqpsk._core.modulation import Samples, describe
from gnuradio.costasqpsk._simulation.signals import (
    Channel,
    at_loop,
    noise,
    random_symbols,
    transmit,
)
from support import transmitter

from .common import in_parallel, print_machine, print_table
from .flowgraph import run_block
from .scenarios import carrier_loss, loop_loss, loss_from, scrambled
from .stock import stock_chain

RUNS, STOCK_RUNS, FLL_RUNS = 100, 20, 10
STOCK_BANDWIDTHS = (0.0003, 0.001, 0.003, 0.01, 0.02, 0.04, 0.0628, 0.1)
FLL_BANDWIDTHS = tuple(product((0.0003, 0.001, 0.003), (0.001, 0.003, 0.01, 0.03)))  # FLL, Costas
FIXED_BANDWIDTHS = (0.001, 0.002, 0.004, 0.007, 0.01, 0.014, 0.02, 0.03, 0.05)


def stock_loss(loop_bw: float, channel: Channel, seed: int, count: int) -> float:
    def run(samples: Samples) -> Samples:
        return run_block(digital.costas_loop_cc(loop_bw, 4), samples)[0]

    return carrier_loss(run, channel, seed, count)


def fll_losses(channel: Channel, count: int, seed: int) -> list[float]:
    """For each pair of bandwidths, on one pulse-shaped signal at 4 samples a symbol."""
    rng = np.random.default_rng(seed)
    sent = random_symbols(rng, count)
    signal = np.concatenate(list(transmit(rng, sent, 4, 0.35, scrambled(rng, channel))))
    signal /= signal.std()
    timed: dict[float, Samples] = {}
    losses = []
    for fll_bw, loop_bw in FLL_BANDWIDTHS:
        *front, loop = stock_chain(4, 0.35, fll_bw, loop_bw, decimate=False)
        if fll_bw not in timed:
            samples = signal
            for block in front:
                samples = run_block(block, samples)[0]
            timed[fll_bw] = samples / samples.std()
        start = 5000 if channel.esn0_db >= 3 else 20_000
        losses.append(loss_from(start, run_block(loop, timed[fll_bw])[0], sent, channel.esn0_db))
    return losses


def grid_row(case: tuple[Channel, float, int]) -> list[str]:
    channel, allowed, count = case
    row = [f"{channel.esn0_db:g}", f"{abs(channel.offset):g}", f"{channel.ramp:g}", f"{allowed:g}"]
    for loop in LOOPS:
        losses = np.array([loop_loss(loop, channel, seed, count) for seed in range(RUNS)])
        row.append(f"{np.mean(losses <= allowed):.0%} ({np.median(losses):.2f})")
    stock = [
        [stock_loss(bw, channel, seed, count) for bw in STOCK_BANDWIDTHS]
        for seed in range(STOCK_RUNS)
    ]
    fll = [fll_losses(channel, count, seed) for seed in range(FLL_RUNS)]
    return row + [
        f"{np.mean(np.array(losses) <= allowed, axis=0).max():.0%}" for losses in (stock, fll)
    ]


def order_row(case: tuple[str, float]) -> list[str]:
    name, esn0_db = case
    channel = Channel(esn0_db, 0.9 * np.pi / describe(name).symmetry)
    losses = np.array(
        [loop_loss("classical", channel, seed, 400_000, name) for seed in range(RUNS)]
    )
    return [name, f"{esn0_db:g}", f"{np.mean(losses <= 0.2):.0%} ({np.median(losses):.2f})"]


def phase_noise_row(channel: transmitter.Channel) -> list[str]:
    def median(loop: str, loop_bw: float | None) -> float:
        return float(
            np.median(
                [
                    loop_loss(loop, channel, seed, loop_bw=loop_bw, acquire=True)
                    for seed in range(15)
                ]
            )
        )

    best = {loop: min(median(loop, loop_bw) for loop_bw in FIXED_BANDWIDTHS) for loop in LOOPS}
    cells = [f"{median(loop, None):.2f} against {best[loop]:.2f}" for loop in LOOPS]
    return [f"{channel.esn0_db:g}", f"{channel.phase_noise:g}", *cells]


def detector_row(esn0_db: float) -> list[str]:
    gained, lost, errors, interrupted = [], [], [], 0
    for loop, seed in product(LOOPS, range(RUNS)):
        rng = np.random.default_rng(seed)
        count = 40_000 + int(rng.integers(512))
        channel = scrambled(rng, Channel(esn0_db, rng.uniform(0, 0.7)))
        signal = at_loop(rng, random_symbols(rng, count), channel)
        errors.append(recover(signal, loop).esn0_db - esn0_db)
        changes = recover(
            np.append(signal, noise(rng, 40_000, 10 ** (-esn0_db / 10))), loop
        ).lock_changes
        gained.append(changes[0][0])
        lost.append(changes[-1][0] - count)
        interrupted += len(changes) > 2
    spans = [f"{np.median(times):,.0f} / {max(times):,}" for times in (gained, lost)]
    return [f"{esn0_db:g}", *spans, str(interrupted), f"{np.abs(errors).max():.2f}"]


def false_lock_row(loop: str) -> list[str]:
    rng = np.random.default_rng(0)
    row = [loop, str(sum(len(recover(noise(rng, 10**7), loop).lock_changes) for _ in range(10)))]
    for order in (1, 2, 8):
        locks = 0
        for esn0_db, _ in product((-3, 0, 3, 6, 10, 20, 40), range(30)):
            symbols = np.exp(2j * np.pi * rng.integers(order, size=50_000) / order).astype(
                np.complex64
            )
            signal = scrambled(rng, Channel(esn0_db, rng.uniform(0, np.pi))).apply(rng, symbols)
            locks += bool(recover(signal, loop).lock_changes)
        row.append(f"{locks} of 210")
    return row


def main() -> None:
    print_machine()
    grid = [
        (Channel(esn0_db, offset), 0.2 if esn0_db else 0.3, 400_000 if esn0_db == 10 else 200_000)
        for esn0_db, offset in ((0, 0), (0, 0.7), (3, 0), (3, 0.02), (3, 0.2), (10, 0.2), (10, 0.7))
    ]
    grid.append((Channel(10, -0.7, 1e-5), 0.3, 140_000))
    shaky = [
        transmitter.Channel(db, 0.2, phase_noise=step)
        for db, step in ((3, 0.002), (6, 0.005), (6, 0.01), (10, 0.01), (10, 0.02))
    ]
    print_table(
        "Runs within the allowed loss (and the median loss, dB).",
        [
            "Es/N0, dB",
            "Offset, rad/symbol",
            "Ramp, rad/symbol²",
            "Allowed loss, dB",
            *LOOPS,
            "Stock block",
            "Stock chain with FLL",
        ],
        in_parallel(grid_row, grid),
        publish="qpsk",
    )
    print_table(
        "The other orders, from 90 % of the unambiguous offset: runs within 0.2 dB.",
        ["Modulation", "Es/N0, dB", "classical"],
        in_parallel(
            order_row, [("bpsk", -3), ("bpsk", 0), ("bpsk", 6), ("8psk", 12), ("8psk", 16)]
        ),
    )
    print_table(
        "Median loss in dB with phase noise: automatic against the best fixed bandwidth.",
        ["Es/N0, dB", "Phase noise, rad/symbol", *LOOPS],
        in_parallel(phase_noise_row, shaky),
    )
    print_table(
        "The lock detector over all three loops: symbols, median / worst.",
        [
            "Es/N0, dB",
            "Symbols to report lock",
            "Symbols to report its end",
            "Runs whose lock was interrupted",
            "Worst error of the Es/N0 estimate, dB",
        ],
        in_parallel(detector_row, (0, 3, 6, 10, 15, 25)),
        publish="detector",
    )
    print_table(
        "False locks.",
        [
            "QPSK loop",
            "Locks in 1e8 samples of noise",
            "Locks to a tone",
            "Locks to BPSK",
            "Locks to 8-PSK",
        ],
        in_parallel(false_lock_row, LOOPS),
        publish="false-locks",
    )


if __name__ == "__main__":
    main()
