"""What a loop will do, before it runs: curves, phase-space models, ranges and comparisons.

`loop` is "classical", "fourth-power" or "folding". The noise-free functions also take
"sawtooth" and "triangle", the paper's approximations, and "two-phase", which is sinusoidal.
`gain` is K_vco K_pd in rad/s, for a detector scaled to peak 1.
"""

from ._circuit import Circuit, integrate_and_dump, passband_qpsk
from ._compare import Comparison, compare
from ._conversions import from_loop_bw, noise_bandwidth, to_loop_bw
from ._curves import detector_curve, noise_penalty_db
from ._design import Design, design
from ._formulas import lock_in_as_printed, lock_in_closed_form
from ._model import LoopFilter, PhaseModel
from ._plots import plot_detector_curves, plot_lock_in_diagram, plot_phase_portrait
from ._ranges import hold_in_range, lock_in_range, pull_in_range

__all__ = [
    "Circuit",
    "Comparison",
    "Design",
    "LoopFilter",
    "PhaseModel",
    "compare",
    "design",
    "detector_curve",
    "from_loop_bw",
    "hold_in_range",
    "integrate_and_dump",
    "lock_in_as_printed",
    "lock_in_closed_form",
    "lock_in_range",
    "noise_bandwidth",
    "noise_penalty_db",
    "passband_qpsk",
    "plot_detector_curves",
    "plot_lock_in_diagram",
    "plot_phase_portrait",
    "pull_in_range",
    "to_loop_bw",
]
