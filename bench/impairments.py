"""Loss against the strength of each impairment, beside the stock chain, out to where we fail."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from gnuradio import digital, gr
from gnuradio.costasqpsk._core.modulation import MODULATIONS, Samples, describe
from support.transmitter import random_symbols

from .air import Burst, Scene
from .block import receive_both
from .common import print_machine, print_table
from .dirt import Carrier, Clipping, Dirt, Echo, Imbalance, Impulses, Ripple
from .flowgraph import run_block
from .scenarios import loss_from
from .stock import stock_chain

ESN0_DB, COUNT, SEEDS = 10.0, 100_000, 3
FAILED_DB = 9.0
HEAD_START = 10_000  # symbols that the stock chain is allowed
CMA_STEPS = (3e-4, 1e-3, 3e-3)
OFFSET = 0.008  # symbol rates

KINDS: dict[str, tuple[Callable[[float], Dirt], tuple[float, ...]]] = {
    "Impulses 1 % of the time, dB over the noise": (Impulses, (5, 15, 25, 60)),
    "Impulses at 25 dB, % of the time": (
        lambda share: Impulses(25, 7.25, 725 / share),
        (0.1, 3, 10, 30),
    ),
    "Carrier in the band, dB over the signal": (
        lambda db: Carrier(ESN0_DB + db, 0.19),
        (-10, 10, 40, 70),
    ),
    "Carrier as strong as the signal, drift in rad/symbol²": (
        lambda ramp: Carrier(ESN0_DB, -0.3, ramp),
        (1e-6, 1e-5, 1e-4, 1e-3),
    ),
    "Carrier 0.88 symbol rates away, dB over the signal": (
        lambda db: Carrier(ESN0_DB + db, 0.88),
        (10, 30, 50, 70),
    ),
    "That carrier keyed every 1,000 symbols, dB over the signal": (
        lambda db: Carrier(ESN0_DB + db, 0.88, keying=1000),
        (10, 20, 30, 40),
    ),
    "Echo 1.25 symbols late, amplitude": (
        lambda gain: Echo(gain * np.exp(1.1j)),
        (0.2, 0.4, 0.6, 0.9),
    ),
    "Gain ripple with a period of 900 symbols, depth": (Ripple, (0.15, 0.5, 0.8, 0.95)),
    "I/Q imbalance, image in dB": (Imbalance, (-25, -15, -10, -5)),
    "Clipping, RMS over full scale in dB": (Clipping, (-6, 0, 6, 40)),
}


def scene_of(
    rng: np.random.Generator,
    dirt: list[Dirt],
    modulation: str = "qpsk",
    esn0_db: float = ESN0_DB,
    count: int = COUNT,
    ramp: float = 0,
    **options: Any,
) -> Scene:
    burst = Burst(rng.random(), random_symbols(rng, count, modulation), esn0_db, OFFSET, ramp)
    return Scene([burst], count + 1, modulation, dirt=dirt, **options)


def loss_of(scene: Scene, received: Samples, start: int = 0) -> float:
    sent = scene.bursts[0]
    if len(received) < len(sent.symbols) / 2:
        return np.inf
    return loss_from(start, received, sent.symbols, sent.esn0_db, scene.modulation)


def cma(step: float) -> Any:
    points = digital.constellation_qpsk().base()
    return digital.linear_equalizer(33, 2, digital.adaptive_algorithm_cma(points, step, 1).base())


def stock_loss(scene: Scene, rng: np.random.Generator, cma_step: float = 0) -> float:
    chain = stock_chain(scene.ratio, scene.rolloff, decimate=False)
    if cma_step:
        timing = digital.symbol_sync_cc(digital.TED_GARDNER, scene.ratio, 0.005, 1, 1, 0.04, 2)
        chain[-2:-1] = [timing, cma(cma_step)]
    signature = gr.io_signature(1, 1, gr.sizeof_gr_complex)
    whole = gr.hier_block2("stock", signature, signature)
    whole.connect(whole, *chain, whole)
    # A sample 60 dB over the rest makes the stock AGC unstable, and symbol_sync_cc then never ends.
    samples = scene.samples(rng)
    axes = (samples / np.median(np.abs(samples))).view(np.float32).clip(-50, 50)
    return loss_of(scene, run_block(whole, axes.view(np.complex64))[0], HEAD_START)


def median(measure: Callable[[np.random.Generator], float]) -> str:
    loss = np.median([measure(np.random.default_rng(seed)) for seed in range(SEEDS)])
    return f"{loss:.2f}" if loss < FAILED_DB else "fails"


def our_loss(scene: Scene, rng: np.random.Generator) -> float:
    return loss_of(scene, scene.receive(rng, receive_both)[0])


def dirt_row(name: str) -> list[str]:
    make, strengths = KINDS[name]

    def cell(loss: Callable[[Scene, np.random.Generator], float], strength: float) -> str:
        return median(lambda rng: loss(scene_of(rng, [make(strength)]), rng))

    return [
        name,
        " / ".join(f"{strength:g}" for strength in strengths),
        *(" / ".join(cell(loss, one) for one in strengths) for loss in (our_loss, stock_loss)),
    ]


def echo_row(gain: float) -> list[str]:
    def scene(rng: np.random.Generator, **options: Any) -> Scene:
        return scene_of(rng, [Echo(gain * np.exp(1.1j))], options=options)

    def theirs(step: float) -> str:
        return median(lambda rng: stock_loss(scene(rng), rng, step))

    ours = median(lambda rng: our_loss(scene(rng), rng))
    without = median(lambda rng: our_loss(scene(rng, equalizer=False), rng))
    return [f"{gain:g}", ours, without, *map(theirs, CMA_STEPS)]


def weak_row(case: tuple[str, float, tuple[float, ...]]) -> list[str]:
    modulation, ramp, levels = case

    def cell(esn0_db: float) -> str:
        count = min(COUNT, round(3 / ramp))

        def loss(rng: np.random.Generator) -> float:
            scene = scene_of(rng, [], modulation, esn0_db, count, ramp, rolloff=0.6)
            return our_loss(scene, rng)

        return median(loss)

    return [modulation, f"{ramp:g}", " / ".join(map(str, levels)), " / ".join(map(cell, levels))]


def clean_row(modulation: str) -> list[str]:
    esn0_db = 5 - 20 * np.log10(describe(modulation).half_spacing)
    losses, engaged = [], 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        scene = scene_of(rng, [], modulation, esn0_db)
        received, reception = scene.receive(rng, receive_both)
        losses.append(loss_of(scene, received))
        engaged += any(reception.summary()["corrections"].values())
    return [modulation, f"{esn0_db:.1f}", f"{np.mean(losses):.3f}", f"{engaged} of 10"]


def main() -> None:
    print_machine()
    with ProcessPoolExecutor() as pool:
        print_table(
            f"QPSK at {ESN0_DB:g} dB.",
            ["Impairment", "Strengths", "Our loss, dB", "Stock chain's loss, dB"],
            pool.map(dirt_row, KINDS),
            publish="losses",
        )
        print_table(
            "Loss in dB under an echo: ours, and the stock chain with linear_equalizer.",
            [
                "Echo amplitude",
                "Ours",
                "Ours with `--no-equalizer`",
                *(f"Stock CMA, step {step:g}" for step in CMA_STEPS),
            ],
            pool.map(echo_row, (0, 0.2, 0.4, 0.6)),
            publish="echo",
        )
        weak = [
            ("bpsk", 3e-8, (-4, -5, -6, -7)),
            ("qpsk", 3e-8, (0, -1, -2, -3)),
            ("oqpsk", 3e-8, (0, -1, -2, -3)),
            ("qpsk", 1e-4, (6, 5, 4, 3)),
            ("oqpsk", 1e-4, (6, 5, 4, 3)),
        ]
        print_table(
            "Weak signals: loss in dB.",
            ["Modulation", "Ramp, rad/symbol²", "Es/N0, dB", "Loss, dB"],
            pool.map(weak_row, weak),
            publish="weak",
        )
        print_table(
            "Clean signals: the whole receiver's mean loss.",
            ["Modulation", "Es/N0, dB", "Loss, dB", "Runs in which a correction was applied"],
            pool.map(clean_row, MODULATIONS),
        )


if __name__ == "__main__":
    main()
