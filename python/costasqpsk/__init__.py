"""Carrier recovery for QPSK: three Costas loops, and a receiver around them."""

from ctypes import CDLL
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._auto.block import auto_receiver
    from ._chain.receiver import receiver
    from ._core.recover import Recovery, recover
    from ._functions.receive import receive, receive_all
    from ._functions.results import Received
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
    from ._views.lock_display import lock_display

__all__ = [
    "Received",
    "Recovery",
    "__version__",
    "auto_receiver",
    "classical_loop_cc",
    "costas_loop_cc",
    "folding_loop_cc",
    "fourth_power_loop_cc",
    "lock_display",
    "loop_cc",
    "passband_loop_fc",
    "receive",
    "receive_all",
    "receiver",
    "recover",
    "sync_word_cc",
]

# Loading the library makes FFTW's planner safe for threads, which must be done before any runs.
if _extension := find_spec("._native", __name__):
    CDLL(_extension.origin)

# The others are in the extension.
_HOMES = {
    "Received": "._functions.results",
    "Recovery": "._core.recover",
    "auto_receiver": "._auto.block",
    "lock_display": "._views.lock_display",
    "receive": "._functions.receive",
    "receive_all": "._functions.receive",
    "receiver": "._chain.receiver",
    "recover": "._core.recover",
}


def __getattr__(name: str) -> Any:
    """Each name is loaded when first used, so a block costs no readers, and rx no blocks."""
    if name == "_companion":  # the block files call it
        return import_module("._companion", __name__)
    found = None
    if name in __all__ or (_extension and not name.startswith("_")):
        home = import_module(_HOMES.get(name, "._native"), __name__)
        found = getattr(home, name.strip("_"), None)
    # A block that gr_modtool has added to the extension needs no entry in this file.
    if name not in __all__ and not hasattr(found, "to_basic_block"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = found
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
