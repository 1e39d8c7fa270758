"""The loops by name."""

from . import _native
from ._modulation import describe

BLOCKS = {
    "classical": _native.classical_loop_cc,
    "fourth-power": _native.fourth_power_loop_cc,
    "folding": _native.folding_loop_cc,
}
LOOPS = tuple(BLOCKS)


def loops_for(modulation: str) -> tuple[str, ...]:
    """The loops that can serve a modulation, the usual choice first."""
    return tuple(describe(modulation).loops)
