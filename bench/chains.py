"""Six public flowgraphs, each with the stock loop and with ours in its place.

./dev bench chains [RUNS]. The chains are rebuilt from the parameters in their sources, which
docs/performance.md names. All loops get the same samples. If COSTASQPSK_RECORDINGS names the folder
of real recordings, the gr-satellites chain receives three of them too.
"""

import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from gnuradio import analog, blocks, costasqpsk, digital, gr
from gnuradio import filter as gr_filter
from gnuradio.costasqpsk._core.modulation import Samples
from gnuradio.costasqpsk._simulation.signals import Channel, random_symbols, transmit
from gnuradio.filter import firdes
from numpy.typing import NDArray
from scipy import signal
from support.frames import ax25_frames

from .common import in_parallel, print_table
from .duel import counting_noise

Loop = Callable[[float, int], Any]  # makes a block from a bandwidth and an order
LOOPS: dict[str, Loop] = {
    "Stock loop": digital.costas_loop_cc,
    "Ours, same bandwidth": costasqpsk.costas_loop_cc,
    "Ours, `None`": lambda _, order: costasqpsk.costas_loop_cc(None, order),
}
FRAME, FRAMES = 500, 40  # symbols in a frame of a continuous signal, and frames in a run
SETTLING = 6000  # symbols before the first frame
CORRECTABLE = 0.05  # the share of wrong symbols with which a frame counts as received
AX25_RECORDINGS = {  # symbol rate, and carrier in Hz
    "bpsk-picsat": (9600, 12_000),
    "bpsk-entrysat": (9600, 12_000),
    "bpsk-kr01": (1200, 1500),
}


def through(samples: NDArray[Any], *chain: Any, tags: Any = ()) -> tuple[Samples, Any]:
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = blocks.vector_source_c(samples.astype(np.complex64), False, 1, tags)
    graph.connect(source, *chain, sink)
    graph.run()
    return np.array(sink.data(), np.complex64), sink.tags()


def matched_filter(sps: float, rolloff: float) -> Any:
    return gr_filter.fft_filter_ccf(1, firdes.root_raised_cosine(1, sps, 1, rolloff, 361))


def mueller_and_muller(sps: float, gain: float) -> Any:
    return digital.clock_recovery_mm_cc(sps, gain**2 / 4, 0.5, gain, 0.005)


def psk_tutorial(samples: Samples, loop: Loop) -> Samples:
    echoes = [1, 0.25 - 0.25j, 0.5 + 0.1j, -0.3 + 0.2j]
    taps = firdes.root_raised_cosine(32, 32, 1 / 4, 0.35, 11 * 4 * 32)
    cma = digital.adaptive_algorithm_cma(digital.constellation_qpsk().base(), 1e-4, 4).base()
    return through(
        np.convolve(samples, echoes),
        digital.pfb_clock_sync_ccf(4, 0.0628, taps, 32, 16, 1.5, 2),
        digital.linear_equalizer(15, 2, cma),
        loop(0.0628, 4),
    )[0]


def gr_satellites(samples: Samples, loop: Loop, symbol_rate: float = 9600) -> Samples:
    """For 48,000 samples a second."""
    decimation = int(np.ceil(48_000 / symbol_rate / 10))
    sps = 48_000 / symbol_rate / decimation
    low_pass = firdes.low_pass(1, 48_000, 2 * symbol_rate, 0.2 * symbol_rate)
    narrow = signal.upfirdn(low_pass, samples, down=decimation)
    power = signal.lfilter([0.02 / sps], [1, 0.02 / sps - 1], np.abs(narrow) ** 2)
    taps = firdes.root_raised_cosine(16, 16, 1 / sps, 0.35, int(np.ceil(11 * sps * 16)))
    timing = (digital.TED_SIGNAL_TIMES_SLOPE_ML, sps, 0.06, 1, 0.5, 0.004 * sps, 1)
    return through(
        narrow / (np.sqrt(power) + 1e-19),
        digital.fll_band_edge_cc(sps, 0.35, 100, 2 * np.pi * 25 * decimation / 48_000),
        digital.symbol_sync_cc(
            *timing, digital.constellation_bpsk().base(), digital.IR_PFB_MF, 16, taps
        ),
        loop(2 * np.pi * 50 / symbol_rate, 2),
    )[0]


def meteor(samples: Samples, loop: Loop) -> Samples:
    sps = 192 / 72
    front = analog.agc_cc(0.1, 0.5, 1), matched_filter(sps, 0.6)
    return through(samples, *front, loop(0.015, 4), mueller_and_muller(sps, 0.001))[0]


def goes(samples: Samples, loop: Loop) -> Samples:
    sps = 1_250_000 / 293_883
    front = analog.agc_cc(0.01, 0.5, 0.5), matched_filter(sps, 0.5)
    return through(samples, *front, loop(0.00199, 2), mueller_and_muller(sps, 0.0037))[0]


def sats_receiver(samples: Samples, loop: Loop) -> Samples:
    """No filter comes before the loop. The source leaves the sample rate to the user."""
    slicer = digital.constellation_qpsk().base()
    timing = digital.symbol_sync_cc(digital.TED_MUELLER_AND_MULLER, 2, np.pi / 72e3, slicer=slicer)
    return through(samples, analog.agc_cc(0.01, 1, 1), loop(0.004, 4), timing)[0]


def wrong_symbols(received: Samples, sent: Samples, order: int, upright: bool = False) -> int:
    """At the best delay. Unless they must be upright, also in the best rotation."""
    if len(received) < len(sent):
        return len(sent)
    delay = np.argmax(np.abs(signal.correlate(received, sent, "valid")))
    turns = np.angle(received[delay : delay + len(sent)] / sent) * order / (2 * np.pi)
    counts = np.bincount(np.rint(turns).astype(int) % order)
    return len(sent) - int(counts[0] if upright else counts.max())


def on_air(
    rng: np.random.Generator, sent: Samples, sps: float, rolloff: float, channel: Channel
) -> Samples:
    return np.concatenate(
        list(transmit(rng, sent, sps, rolloff, channel, start_time=-rng.random()))
    )


@dataclass(frozen=True)
class Continuous:
    receive: Callable[[Samples, Loop], Samples]
    order: int
    sps: float
    rolloff: float

    def __call__(self, rng: np.random.Generator, channel: Channel) -> Iterator[list[int]]:
        """For each loop, the wrong symbols in each frame."""
        modulation = "bpsk" if self.order == 2 else "qpsk"
        sent = random_symbols(rng, SETTLING + (FRAMES + 1) * FRAME, modulation)
        samples = on_air(rng, sent, self.sps, self.rolloff, channel)
        for loop in LOOPS.values():
            received = self.receive(samples, loop)
            yield [
                wrong_symbols(received[at - 400 : at + 900], sent[at : at + FRAME], self.order)
                for at in SETTLING + FRAME * np.arange(FRAMES)
            ]


def demultiplexed(
    symbols: Samples, tags: Any, starts: list[int], length: int, loop: Any
) -> Samples:
    """A row for each start: so many symbols, after a loop that sees only these and their tags."""
    moved = [
        gr.python_to_tag([row * length + tag.offset - start, tag.key, tag.value])
        for tag, (row, start) in product(tags, enumerate(starts))
        if 0 <= tag.offset - start < length
    ]
    rows = symbols[np.add.outer(starts, np.arange(length))]
    return through(rows.ravel(), loop, tags=moved)[0].reshape(rows.shape)


def packet_rx(rng: np.random.Generator, channel: Channel) -> Iterator[list[int]]:
    """Bursts of a BPSK header and a QPSK payload, with a loop for each. The correlator's
    `phase_est` tag reaches only the first. Each bit of the header is sent three times."""
    still = channel.offset == 0  # as in the example, where the payload then comes out upright
    channel = replace(channel, phase=0) if still else channel
    word = np.repeat(np.unpackbits(np.frombuffer(bytes.fromhex("acdda4e2f28c20fc"), np.uint8)), 3)
    header = np.r_[2.0 * word - 1, np.repeat(random_symbols(rng, 64, "bpsk"), 3)]
    payloads = random_symbols(rng, FRAMES * FRAME).reshape(FRAMES, FRAME)
    bursts = np.c_[np.zeros((FRAMES, 300)), np.tile(header, (FRAMES, 1)), payloads]
    modulator = digital.generic_mod(digital.constellation_bpsk(), False, 2, True, 0.22)
    pattern = digital.modulate_vector_bc(modulator.to_basic_block(), np.packbits(word), [1])
    taps = firdes.root_raised_cosine(32, 64, 1, 0.22, 11 * 2 * 32)
    symbols, tags = through(
        1.3
        * on_air(rng, np.r_[bursts.ravel(), np.zeros(2000)].astype(np.complex64), 2, 0.22, channel),
        digital.corr_est_cc(pattern, 2, 34, 0.999, digital.THRESHOLD_ABSOLUTE),
        blocks.multiply_by_tag_value_cc("amp_est"),
        digital.pfb_clock_sync_ccf(2, 0.0157, taps, 32, 16, 1.5, 1),
    )
    found: dict[int, int] = {}  # the first trigger in each burst
    for offset in sorted(tag.offset for tag in tags if str(tag.key) == "time_est"):
        found.setdefault(offset // bursts.shape[1], offset)
    starts = list(found.values())
    for loop in LOOPS.values():
        heads = demultiplexed(symbols, tags, starts, len(header), loop(0.0314, 2))
        bodies = demultiplexed(
            symbols, tags, [at + len(header) for at in starts], FRAME, loop(0.0314, 4)
        )
        wrong = [FRAME] * FRAMES
        for burst, head, body in zip(found, heads, bodies, strict=True):
            wrong[burst] = wrong_symbols(head, header[4:-4], 2, upright=True)
            wrong[burst] += wrong_symbols(body, payloads[burst, 4:-4], 4, upright=still)
        yield wrong


Chain = Callable[[np.random.Generator, Channel], Iterator[list[int]]]
# Each with its values of Es/N0 in dB, and of the carrier's offset in rad/symbol.
CHAINS: dict[str, tuple[Chain, tuple[int, ...], tuple[float, ...]]] = {
    "PSK tutorial": (Continuous(psk_tutorial, 4, 4, 0.35), (9, 12, 20), (0, 0.02, 0.1)),
    "`packet_rx`": (packet_rx, (8, 12, 20), (0, 0.001, 0.004)),
    "gr-satellites": (Continuous(gr_satellites, 2, 5, 0.35), (3, 6, 12), (0, 0.03, 0.2)),
    "Meteor-M LRPT": (Continuous(meteor, 4, 192 / 72, 0.6), (7, 10, 15), (0, 0.005, 0.03)),
    "GOES LRIT": (Continuous(goes, 2, 1_250_000 / 293_883, 0.5), (3, 6, 12), (0, 0.002, 0.01)),
    "sats-receiver": (Continuous(sats_receiver, 4, 2, 0.6), (11, 14, 20), (0, 0.003, 0.01)),
}


def wrong_in_each_frame(runs: int, case: tuple[str, int]) -> NDArray[Any]:
    """A row for each loop."""
    name, esn0_db = case
    chain, _, offsets = CHAINS[name]
    trials = []
    for seed, offset in enumerate(offsets * runs):
        rng = np.random.default_rng([seed, esn0_db])
        channel = Channel(esn0_db, offset * rng.choice([-1, 1]), phase=rng.uniform(0, 7))
        trials.append(list(chain(rng, channel)))
    return np.concatenate(trials, axis=1)


def simulated_rows(runs: int, shortfalls: list[str]) -> Iterator[list[str]]:
    def row(name: str, level: str, wrong: NDArray[Any]) -> list[str]:
        good = wrong <= CORRECTABLE * FRAME
        errors = wrong[:, good.all(axis=0)].sum(axis=1)
        for stock, *ours in ((~good).sum(axis=1), errors):
            if max(ours) > stock + counting_noise(stock):
                shortfalls.append(f"{name} at {level}")
        return [name, level, *map("{:,} ({:,})".format, good.sum(axis=1), errors)]

    cases = [(name, esn0_db) for name, (_, esn0s_db, _) in CHAINS.items() for esn0_db in esn0s_db]
    results = list(in_parallel(partial(wrong_in_each_frame, runs), cases))
    yield row("All six", "every level", np.concatenate(results, axis=1))
    for (name, esn0_db), wrong in zip(cases, results, strict=True):
        yield row(name, f"{esn0_db} dB", wrong)


def recorded_rows(folder: Path, shortfalls: list[str]) -> Iterator[list[object]]:
    for name, (symbol_rate, carrier) in AX25_RECORDINGS.items():
        audio, sample_rate = soundfile.read(folder / name / "capture.wav")
        samples = audio * np.exp(-2j * np.pi * carrier / sample_rate * np.arange(len(audio)))
        stock, *ours = (
            ax25_frames(gr_satellites(samples, loop, symbol_rate)) for loop in LOOPS.values()
        )
        if min(ours) < 0.95 * stock:
            shortfalls.append(name)
        yield ["gr-satellites", f"`{name}`", stock, *ours]


def main(runs: int = 4) -> None:
    shortfalls: list[str] = []
    folder = os.environ.get("COSTASQPSK_RECORDINGS")
    print_table(
        f"Frames received of {3 * runs * FRAMES} (and wrong symbols in those that all received).",
        ["Chain", "Es/N0 or recording", *LOOPS],
        [
            *simulated_rows(runs, shortfalls),
            *(recorded_rows(Path(folder), shortfalls) if folder else ()),
        ],
        publish="frames",
    )
    if shortfalls:
        print(f"ours decoded less than the stock loop: {', '.join(shortfalls)}", file=sys.stderr)
        sys.exit(1)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
