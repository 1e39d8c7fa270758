"""How often each known limit of the loops and the receiver shows, on seeded signals."""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from gnuradio import analog, blocks, costasqpsk, gr
from gnuradio.costasqpsk._simulation.quality import symbol_errors
from gnuradio.costasqpsk._simulation.signals import Channel, random_symbols
from numpy.random import Generator

from .air import Burst, Scene, judge, preamble, verdicts
from .chains import matched_filter, on_air, through
from .common import print_table
from .dirt import Echo
from .impairments import scene_of
from .told import intervals, locks_of, receive_pieces

Trial = Callable[[Generator], bool]


def loop_drops_lock(modulation: str, esn0_db: float, rng: Generator) -> bool:
    channel = Channel(esn0_db, 0.2, phase=rng.uniform(0, 7))
    samples = channel.apply(rng, random_symbols(rng, 20_000, modulation))
    return len(costasqpsk.recover(samples, modulation=modulation).lock_changes) != 1


def loop_turns_in_a_fade(esn0_db: float, rng: Generator) -> bool:
    sent = random_symbols(rng, 12_000)
    faded = sent.copy()
    faded[6000 : 6000 + round(10 * 250 ** rng.random())] = 0
    received = costasqpsk.recover(Channel(esn0_db, 0.3).apply(rng, faded)).symbols
    clear = np.r_[4000:6000, 10_000:12_000]
    return symbol_errors(received[clear], sent[clear]) > len(clear) / 4


def soft_loop_drops_lock(loop_bw: float, rng: Generator) -> bool:
    block = costasqpsk.costas_loop_cc(loop_bw, 8, True)
    samples = Channel(24, 0.001).apply(rng, random_symbols(rng, 6000, "8psk"))
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(samples), block, sink)
    graph.run()
    return len(sink.tags()) != 1


def oversampled_loop_locks_aside(rng: Generator) -> bool:
    """The fourth power of oversampled QPSK has further lines, which stand for carriers a quarter of
    the symbol rate to each side of the true one. A preamble can put most of its power on one,
    and an echo can move the middle of the spectrum towards it."""
    ratio, offset, loop = (
        rng.uniform(2, 8),
        rng.uniform(-0.6, 0.6),
        costasqpsk.costas_loop_cc(None, 4),
    )
    symbols, length = random_symbols(rng, 4000), rng.integers(30, 600)
    symbols[:length] = np.resize(symbols[: rng.integers(1, 9)], length)
    samples = on_air(rng, symbols, ratio, 0.6, Channel(15, offset, phase=rng.uniform(0, 7)))
    samples += (
        rng.uniform(0.1, 0.4) * np.exp(1j * rng.uniform(0, 7)) * np.roll(samples, int(ratio / 2))
    )
    through(samples, analog.agc_cc(0.1, 0.5, 1), matched_filter(ratio, 0.6), loop)
    return bool(loop.locked() and abs(loop.get_frequency() * ratio - offset) > np.pi / 4)


def edges_at_a_cut(modulation: str, rng: Generator) -> list[int]:
    """Where locks end and begin, in symbols from where samples were dropped."""
    sent = random_symbols(rng, 6000, modulation)
    scene = Scene([Burst(0.5, sent, 20, rng.uniform(-0.2, 0.2))], 6000, modulation, ratio=4.4)
    lost = int(rng.integers(5, 4000))
    samples = np.delete(scene.samples(rng), np.s_[11_000 : 11_000 + lost])
    locks = intervals(receive_pieces([samples], 4.4, modulation=modulation)[1])
    return [edge - 2500 for lock in locks for edge in lock][1:-1]


def cut_passes_unseen(modulation: str, rng: Generator) -> bool:
    return not edges_at_a_cut(modulation, rng)


def cut_is_misplaced(by: int, rng: Generator) -> bool:
    return any(abs(edge) > by for edge in edges_at_a_cut("qpsk", rng))


def bare_preamble_is_miscounted(rng: Generator) -> bool:
    symbols = np.r_[preamble("qpsk", 900, 0), random_symbols(rng, 250)]
    burst = Burst(700 + rng.random(), symbols, 16, rng.uniform(-0.02, 0.02))
    found = verdicts(Scene([burst], 2500, clock_error=rng.uniform(-3e-4, 3e-4)), rng)
    return [one.lock.end - one.lock.start for one in found] != [len(symbols)]


def wandering_carrier_turns(walk: float, rng: Generator) -> bool:
    scene = Scene([Burst(0.5, random_symbols(rng, 30_000), 22, 0.03)], 30_000)
    samples = scene.samples(rng)
    samples *= np.exp(1j * np.cumsum(rng.normal(0, walk / np.sqrt(scene.ratio), len(samples))))
    symbols, reception = receive_pieces([samples], scene.ratio)
    locks = locks_of(reception)
    return not locks or judge(scene, symbols, locks[0]._replace(end=locks[-1].end), 22).errors > 300


def echo_makes_another_modulation(sent: str, stated: str, rng: Generator) -> bool:
    echo = Echo(rng.uniform(0.2, 0.9) * np.exp(7j * rng.random()), 1)
    samples = scene_of(rng, [echo], sent, 30, 6000).samples(rng)
    return bool(receive_pieces([samples], 4, modulation=stated)[1].summary()["locked"])


def pattern_passes_for_an_image(rng: Generator) -> bool:
    symbols = random_symbols(rng, 20_000)
    symbols[6000:9500] = np.resize(symbols[:127], 3500)
    summary = Scene([Burst(0.5, symbols, 20)], 20_001).receive(rng, receive_pieces)[1].summary()
    return summary["corrections"]["iq_image_db"] is not None


LOOP: dict[str, Trial] = {
    **{
        f"Lock drops during 20,000 steady symbols of {name} at {esn0_db} dB": partial(
            loop_drops_lock, name, esn0_db
        )
        for name, esn0_db in [("8psk", 12), ("qpsk", 6)]
    },
    **{
        f"The rotation changes in a fade of 10 to 2,500 symbols, at {esn0_db} dB": partial(
            loop_turns_in_a_fade, esn0_db
        )
        for esn0_db in (8, 15)
    },
    "Order 8 with `use_snr` and no noise message drops its lock at `loop_bw` 0.02": partial(
        soft_loop_drops_lock, 0.02
    ),
    "Oversampled QPSK with a preamble and an echo locks a quarter of the symbol rate off": (
        oversampled_loop_locks_aside
    ),
}
RECEIVER: dict[str, Trial] = {
    **{
        f"Dropped samples do not end the lock, in {name} at 20 dB": partial(cut_passes_unseen, name)
        for name in ("qpsk", "oqpsk")
    },
    **{
        f"A lock ends or starts over {by} symbols away from where samples were dropped": partial(
            cut_is_misplaced, by
        )
        for by in (10, 50)
    },
    "A burst that starts with 900 symbols of bare carrier is given a wrong length": (
        bare_preamble_is_miscounted
    ),
    "The rotation changes in 30,000 symbols at 22 dB, with phase noise of 0.06 rad/symbol": partial(
        wandering_carrier_turns, 0.06
    ),
    **{
        f"Set to {stated}, it locks to {sent} with an echo of 0.2 to 0.9 a symbol late": partial(
            echo_makes_another_modulation, sent, stated
        )
        for sent, stated in [("bpsk", "qpsk"), ("qpsk", "qam16")]
    },
    "A repeated pattern of 127 symbols at zero offset is taken for an I/Q image": (
        pattern_passes_for_an_image
    ),
}


def play(name: str, seed: int) -> bool:
    return (LOOP | RECEIVER)[name](np.random.default_rng(seed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500, help="a loop gets five times as many")
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:

        def row(runs: int, name: str) -> list[str]:
            count = sum(pool.map(partial(play, name), range(runs), chunksize=25))
            return [name, f"{count:,}"]

        for key, title, trials, runs in [
            ("loop", "In a loop block", LOOP, 5 * options.runs),
            ("receiver", "In the receiver", RECEIVER, options.runs),
        ]:
            heading = [title, f"Runs, out of {runs:,}"]
            print_table(f"{title}.", heading, map(partial(row, runs), trials), publish=key)


if __name__ == "__main__":
    main()
