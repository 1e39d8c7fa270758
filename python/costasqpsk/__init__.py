"""Carrier recovery for QPSK: three Costas loops, and a receiver around them."""

from typing import TYPE_CHECKING, Any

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

if TYPE_CHECKING:
    from ._reception.arrays import Received, receive

__all__ = [
    "Received",
    "Recovery",
    "__version__",
    "classical_loop_cc",
    "costas_loop_cc",
    "folding_loop_cc",
    "fourth_power_loop_cc",
    "loop_cc",
    "passband_loop_fc",
    "receive",
    "receiver",
    "recover",
    "sync_word_cc",
]


def __getattr__(name: str) -> Any:
    """A flowgraph that only needs a block does not load the readers of files and radios."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ._reception import arrays

    return getattr(arrays, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
