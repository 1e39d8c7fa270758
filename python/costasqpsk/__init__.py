"""Carrier recovery for QPSK: three Costas loops, and a receiver around them."""

from ._chain.receiver import receiver
from ._core.recover import Recovery, recover
from ._native import (
    classical_loop_cc,
    costas_loop_cc,
    folding_loop_cc,
    fourth_power_loop_cc,
    loop_cc,
    passband_loop_fc,
    sync_word_cc,
)
from ._native import version as __version__

__all__ = [
    "Recovery",
    "__version__",
    "classical_loop_cc",
    "costas_loop_cc",
    "folding_loop_cc",
    "fourth_power_loop_cc",
    "loop_cc",
    "passband_loop_fc",
    "receiver",
    "recover",
    "sync_word_cc",
]
