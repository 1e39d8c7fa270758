"""The whole receiver: each modulation, the search, a satellite pass, and symbol timing."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from gnuradio.costasqpsk._core.loops import LOOPS
from gnuradio.costasqpsk._core.modulation import describe
from gnuradio.costasqpsk._core.pulse import root_raised_cosine
from gnuradio.costasqpsk._simulation.signals import Channel, noise, random_symbols, transmit

from .block import receive_both
from .common import in_parallel, print_machine, print_table
from .flowgraph import run_block
from .scenarios import crowded_band, loss_from, receiver_loss, satellite_pass
from .stock import symbol_sync

TIMING_BANDWIDTHS = (0.001, 0.003, 0.01, 0.03, 0.1)
# Es/N0 in dB, at which a run has enough symbol errors to measure a loss by.
SIGNALS = [
    ("bpsk", 0),
    ("qpsk", 3),
    ("qpsk", 10),
    ("oqpsk", 6),
    ("pi4-qpsk", 6),
    ("8psk", 14),
    ("qam16", 16),
    ("qam64", 22),
]
RUNS, ALLOWED_DB = 20, 0.5


def share_within_allowed(losses: list[float]) -> str:
    return f"{np.mean(np.array(losses) <= ALLOWED_DB):.0%}"


def modulation_row(case: tuple[str, float]) -> list[str]:
    modulation, esn0_db = case
    losses = [
        receiver_loss(loop, modulation, Channel(esn0_db, 0.5), seed)
        for loop, seed in product(describe(modulation).loops, range(RUNS))
    ]
    return [
        modulation,
        f"{esn0_db:g}",
        f"{len(losses)}",
        share_within_allowed(losses),
        f"{np.median(losses):.2f}",
    ]


def search_row(loop: str) -> list[str]:
    losses = []
    for seed in range(RUNS):
        rng = np.random.default_rng(seed)
        sent = random_symbols(rng, 40_000)
        losses.append(
            loss_from(5000, receive_both([crowded_band(rng, sent)], 16, loop=loop)[0], sent, 6)
        )
    loss, reception = satellite_pass(loop, 600, 0)
    (start, end), *others = reception.lock_intervals
    held = (
        f"from symbol {start:,} to the end"
        if end == len(reception.symbols)
        else f"lost {len(others)} times"
    )
    return [loop, share_within_allowed(losses), f"{loss:.2f}", held]


def timing_rows() -> Iterator[list[str]]:
    """Over a signal's first symbols. The stock block is given the true carrier, and we are not."""
    for esn0_db, lead, count in ((8, 0, 300), (3, 0, 20_000), (6, 100_000, 3000)):
        methods = [None, *TIMING_BANDWIDTHS]
        losses = np.zeros((RUNS, len(methods)))
        for seed, (column, loop_bw) in product(range(RUNS), enumerate(methods)):
            rng = np.random.default_rng(seed)
            sent = random_symbols(rng, count + 100)
            pieces = transmit(
                rng, sent, 4.002, 0.35, Channel(esn0_db), start_time=rng.uniform(-1, 0)
            )
            signal = np.concatenate([noise(rng, 4 * lead, 4 * 10 ** (-esn0_db / 10)), *pieces])
            if loop_bw is None:
                received = receive_both([signal], 4)[0][-len(sent) :]
            else:
                matched = np.convolve(signal, root_raised_cosine(4, 0.35), "same")
                received = run_block(symbol_sync(4, loop_bw), matched)[0][-len(sent) :]
            losses[seed, column] = np.clip(loss_from(0, received, sent, esn0_db), -3, 20)
        means = losses.mean(axis=0)
        yield [
            f"{count:,} symbols at {esn0_db} dB"
            + f", after {lead:,} symbols of noise" * bool(lead),
            *(f"{mean:.2f}" for mean in means),
        ]


def main() -> None:
    print_machine()
    print_table(
        "The receiver beside theory, with each loop that serves the modulation.",
        ["Modulation", "Es/N0, dB", "Runs", f"Within {ALLOWED_DB} dB", "Median loss, dB"],
        in_parallel(modulation_row, SIGNALS),
        publish="loss",
    )
    print_table(
        "Finding a signal of 6 dB in a crowded band, and following it through a satellite pass.",
        [
            "Loop",
            f"Within {ALLOWED_DB} dB in the crowd",
            "Loss over a pass, dB",
            "Lock during the pass",
        ],
        in_parallel(search_row, LOOPS),
    )
    print_table(
        "Mean loss in dB from the first symbol: ours, and symbol_sync_cc at each bandwidth.",
        ["Signal", "Ours", *(f"Stock at {loop_bw:g}" for loop_bw in TIMING_BANDWIDTHS)],
        timing_rows(),
        publish="timing",
    )


if __name__ == "__main__":
    main()
