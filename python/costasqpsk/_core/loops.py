"""The loops by name."""

from .. import _native

BLOCKS = {
    "classical": _native.classical_loop_cc,
    "fourth-power": _native.fourth_power_loop_cc,
    "folding": _native.folding_loop_cc,
}
LOOPS = tuple(BLOCKS)
