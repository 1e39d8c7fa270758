"""From symbols to bits: sync_word_cc and the receiver's soft output, beside GNU Radio's blocks.

Speeds are in symbols for each second of processor time, over all the threads of a flowgraph. The
cases take turns, and a ratio is the median over the rounds.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, costasqpsk, digital, gr
from numpy.typing import NDArray
from scipy import optimize
from support.modulations import MODULATIONS, Samples, rotations
from support.transmitter import Channel, insert_word, modulate, random_symbols, transmit

from .common import print_machine, print_table, processor_rate, take_turns
from .flowgraph import run_block

ESN0_DB = {"qpsk": 4, "8psk": 12, "qam16": 14}  # a few symbols in a hundred are wrong
STORED, ROUNDS = 100_000, 5  # so many symbols are made, and repeated for timing
WORD, SPACING, MAX_ERRORS = "1ACFFC1D352E", 1000, 5
WORD_BITS = 4 * len(WORD)
RATIO, ROLLOFF = 2, 0.35
TABLE_BITS = 8  # for each axis, in the stock soft decoder's look-up table

Chain = Callable[[], list[Any]]


def speed_cells(rates: Mapping[str, Callable[[], float]]) -> list[str]:
    """Each speed, and the first over the quickest of the others."""
    ours, *others = take_turns(rates, ROUNDS).values()
    lead = min(np.median(ours / other) for other in others)
    return [*(f"{np.median(rate) / 1e6:.1f}" for rate in (ours, *others)), f"{lead:.2f}"]


def stock_correlator(modulation: str, sent: Samples) -> list[Any]:
    """For the word that begins `sent`, in one orientation. In QAM the word lies on the signs."""
    points = digital.constellation_8psk() if modulation == "8psk" else digital.constellation_qpsk()
    width = points.bits_per_symbol()
    labels = (points.decision_maker_v([symbol]) for symbol in sent[: WORD_BITS // width].tolist())
    code = "".join(f"{label:0{width}b}" for label in labels)
    return [
        digital.constellation_decoder_cb(points.base()),
        blocks.unpack_k_bits_bb(width),
        digital.correlate_access_code_tag_bb(code, MAX_ERRORS, "sync_word"),
    ]


def words_found(chain: list[Any], symbols: Samples) -> int:
    gives_bits = chain[-1].output_signature().sizeof_stream_item(0) == gr.sizeof_char
    graph, sink = gr.top_block(), blocks.vector_sink_b() if gives_bits else blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(symbols), *chain, sink)
    graph.run()
    return len(sink.tags())


def word_row(modulation: str) -> list[object]:
    rng = np.random.default_rng(0)
    bits = rng.integers(2, size=STORED * MODULATIONS[modulation].bits_per_symbol)
    insert_word(bits, WORD, SPACING, modulation)
    sent = modulate(bits, modulation)
    symbols = Channel(ESN0_DB[modulation]).apply(rng, sent)
    chains: dict[str, Chain] = {
        "ours": lambda: [costasqpsk.sync_word_cc(WORD, MAX_ERRORS, modulation)],
        "stock": partial(stock_correlator, modulation, sent),
    }

    def rate(name: str) -> float:
        return processor_rate(symbols, chains[name](), 100 * STORED)

    found = (words_found(chain(), symbols) for chain in chains.values())
    return [modulation, *speed_cells({name: partial(rate, name) for name in chains}), *found]


def stock_soft_decoder(modulation: str, with_table: bool) -> Any:
    """It has our points and labels, and its table is made for the true noise."""
    kind = MODULATIONS[modulation]
    points = digital.constellation_calcdist(
        kind.points.tolist(), [], kind.symmetry, 1, digital.constellation.NO_NORMALIZATION
    )
    if with_table:
        points.gen_soft_dec_lut(TABLE_BITS, 10 ** (-ESN0_DB[modulation] / 10))
    return digital.constellation_soft_decoder_cf(points.base())


def bits_sent(symbols: Samples, sent: Samples, modulation: str) -> NDArray[Any]:
    """The bits of `sent`, in the rotation in which the receiver gave it as `symbols`."""
    kind = MODULATIONS[modulation]
    turn = max(rotations(modulation), key=lambda turn: np.vdot(sent * turn, symbols).real)
    labels = np.abs((sent * turn)[:, None] - kind.points).argmin(axis=1)
    return (labels[:, None] >> np.arange(kind.bits_per_symbol)[::-1] & 1).ravel()


def information(soft: NDArray[Any], bits: NDArray[Any]) -> float:
    """The generalised mutual information of a bit: the highest code rate that these values carry,
    at the scale that suits them best. Values with the wrong sign or order carry none."""
    margins = soft.astype(float) * (2 * bits - 1) / soft.std()

    def doubt(scale: float) -> float:
        return float(np.logaddexp(0, -scale * margins).mean() / np.log(2))

    return 1 - float(optimize.minimize_scalar(doubt, bounds=(0, 100), method="bounded").fun)


def soft_row(modulation: str) -> list[object]:
    rng = np.random.default_rng(0)
    sent = random_symbols(rng, STORED, modulation)
    samples = transmit(rng, sent, RATIO, ROLLOFF, Channel(ESN0_DB[modulation]), modulation, 0)
    receiver = partial(costasqpsk.receiver, RATIO, 1, ROLLOFF, modulation=modulation)
    decoders = [partial(stock_soft_decoder, modulation, with_table) for with_table in (False, True)]

    def our_rate() -> float:
        return processor_rate(samples, [receiver(soft=True)], 30 * len(samples), 1) / RATIO

    def stock_rate(decoder: Callable[[], Any]) -> float:
        return processor_rate(samples, [receiver(), decoder()], 30 * len(samples)) / RATIO

    computed, looked_up = (partial(stock_rate, decoder) for decoder in decoders)
    symbols, ours = run_block(receiver(soft=True), samples, [np.complex64, np.float32])
    stock = [run_block(decoder(), symbols, [np.float32])[0] for decoder in decoders]
    count = min(len(symbols), len(sent))
    bits = bits_sent(symbols[:count], sent[:count], modulation)
    return [
        modulation,
        *speed_cells({"ours": our_rate, "computed": computed, "looked up": looked_up}),
        f"{information(ours[: len(bits)], bits):.3f}",
        f"{max(information(soft[: len(bits)], bits) for soft in stock):.3f}",
    ]


def main() -> None:
    gr.logging().set_default_level(gr.log_levels.warn)  # the stock correlator logs each word
    print_machine()
    print_table(
        f"sync_word_cc beside a decoder and a correlator, on {STORED // SPACING} words.",
        [
            "Modulation",
            "Ours, MBd",
            "Stock, MBd",
            "Times stock",
            "Words we found",
            "Words stock found",
        ],
        map(word_row, ESN0_DB),
        publish="words",
    )
    print_table(
        "The receiver with soft=True, and the receiver followed by the stock soft decoder.",
        [
            "Modulation",
            "Ours, MBd",
            "Stock, MBd",
            "Stock with a table, MBd",
            "Times the quicker",
            "Our information",
            "Stock's information",
        ],
        map(soft_row, ESN0_DB),
        publish="soft",
    )


if __name__ == "__main__":
    main()
