"""Receivers made of GNU Radio's own blocks, to measure ours against."""

import math
from typing import Any

from gnuradio import analog, digital
from gnuradio import filter as gr_filter
from gnuradio.costasqpsk._core.pulse import root_raised_cosine


def symbol_sync(samples_per_symbol: float, loop_bw: float = 0.005) -> Any:
    return digital.symbol_sync_cc(
        digital.TED_GARDNER, samples_per_symbol, loop_bw, 1.0, 1.0, 0.01 * samples_per_symbol, 1
    )


def stock_chain(
    samples_per_symbol: float,
    rolloff: float,
    fll_bw: float = 0.003,
    loop_bw: float = 0.01,
    decimate: bool = True,
) -> list[Any]:
    """AGC, band-edge FLL, matched filter, symbol sync and Costas loop.

    A fast input is first decimated to 2 or 3 samples a symbol, as a careful user would.
    """
    chain = []
    if decimate and (decimation := int(samples_per_symbol / 2)) > 1:
        rate = 1 / samples_per_symbol
        taps = gr_filter.firdes.low_pass(1, 1, rate, (1 - rolloff) * rate)
        chain.append(gr_filter.fir_filter_ccf(decimation, taps))
        samples_per_symbol /= decimation
    return [
        *chain,
        analog.agc_cc(1e-3, 1.0, 1.0),
        digital.fll_band_edge_cc(
            samples_per_symbol, rolloff, 2 * math.ceil(5.5 * samples_per_symbol) + 1, fll_bw
        ),
        gr_filter.fir_filter_ccf(1, root_raised_cosine(samples_per_symbol, rolloff)),
        symbol_sync(samples_per_symbol),
        digital.costas_loop_cc(loop_bw, 4),
    ]
