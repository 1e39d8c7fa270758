"""Draws the figures and prints the tables of docs/theory.md."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio.costasqpsk import _native, analysis, recover
from gnuradio.costasqpsk._cli.saving import save_figure
from gnuradio.costasqpsk._core.loops import LOOPS
from gnuradio.costasqpsk._core.modulation import decide, describe
from gnuradio.costasqpsk._simulation.signals import Channel, noise, phasors, random_symbols
from gnuradio.costasqpsk.analysis._plots import new_figure
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .common import print_table

IMAGES = Path(__file__).parents[1] / "docs" / "images"
TAUS = (0.0633, 0.0225)
QAM = {"qam16": (14, 18, 30), "qam64": (20, 24, 36)}  # Es/N0 in dB
DEGREES = np.arange(-45, 45.1, 0.25)


def lock_in_rows() -> Iterator[list[str]]:
    for gain in (25, 250, 2500):
        values = [analysis.lock_in_range(loop, gain, *TAUS) for loop in LOOPS]
        values += [
            analysis.lock_in_closed_form(shape, gain, *TAUS) for shape in ("sawtooth", "triangle")
        ]
        yield [str(gain), *(f"{value:.4g}" for value in values)]


def penalty_rows() -> Iterator[list[str]]:
    cases = [(loop, False) for loop in LOOPS] + [("folding", True)]
    for esn0_db in (0, 3, 6, 10, 15):
        values = [analysis.noise_penalty_db(loop, esn0_db, limiter) for loop, limiter in cases]
        yield [str(esn0_db), *(f"{value:.1f}".replace("inf", "no lock") for value in values)]


def arm_rows() -> Iterator[list[str]]:
    def share(loop: str, cutoff: float, order: int = 1) -> str:
        circuit = analysis.Circuit(loop, 200e3, 43e3, cutoff, 250, *TAUS, order)
        model = analysis.lock_in_range(loop, 250, *TAUS)
        return f"{circuit.lock_in_range(two_phase=order == 0) / model:.3f}"

    for cutoff in (5, 15, 30, 100, 300):
        yield [f"{cutoff} Hz", *(share(loop, cutoff) for loop in LOOPS)]
    yield ["none: two-phase", "", share("fourth-power", 1, 0), ""]


def qam_curves(modulation: str, esn0_db: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """Over DEGREES: the mean distance to the nearest point, and the block's detector."""
    rng = np.random.default_rng(0)
    symbols = random_symbols(rng, 50_000, modulation) + noise(rng, 50_000, 10 ** (-esn0_db / 10))
    distance, detector = [], []
    for turn in phasors(np.radians(DEGREES)):
        turned = symbols * turn
        distance.append(
            np.abs(turned - decide(turned, modulation)).mean() / describe(modulation).half_spacing
        )
        detector.append(_native.detect(turned, "folding", "none", modulation).mean())
    return np.array(distance), np.array(detector)


def qam_figure_and_rows() -> tuple[Figure, list[list[str]]]:
    def rising(curve: NDArray[Any]) -> list[float]:
        return [
            DEGREES[n]
            for n in np.flatnonzero((curve[:-1] < 0) & (curve[1:] >= 0))
            if DEGREES[n] > 1
        ]

    figure, panels = new_figure(2, 2, 10, 6)
    rows = []
    for column, (modulation, levels) in enumerate(QAM.items()):
        for esn0_db in levels:
            distance, detector = qam_curves(modulation, esn0_db)
            panels[column].plot(DEGREES, distance, label=f"{esn0_db} dB")
            panels[2 + column].plot(DEGREES, detector)
            offsets = rising(distance - 0.5)
            false = [f"{angle:.0f}" for angle in rising(detector)] + ["45"] * bool(
                detector[-5] < 0 < detector[4]
            )
            rows.append(
                [
                    modulation,
                    str(esn0_db),
                    f"{offsets[0]:.1f}" if offsets else "no lock",
                    ", ".join(false),
                ]
            )
        panels[column].axhline(0.5, color="black", lw=0.6)
        panels[column].set(title=modulation, ylabel="Distance, in half spacings")
        panels[column].legend()
        panels[2 + column].axhline(0, color="black", lw=0.6)
        panels[2 + column].set(xlabel="Phase error (degrees)", ylabel="Balanced detector")
    return figure, rows


def phase_error(loop: str, degrees: float, offset: float) -> NDArray[Any]:
    """In degrees, as a block meets a carrier at this phase and `offset` rad/symbol away."""
    rng, channel = np.random.default_rng(0), Channel(15, offset, phase=np.radians(degrees))
    samples = channel.apply(rng, random_symbols(rng, 700))
    phase = np.asarray(recover(samples, loop, 0.01, traces=True).phase)
    oscillator = np.unwrap(np.append(0, phase[:-1]))
    return np.degrees(channel.carrier(np.arange(len(samples), dtype=float)) - oscillator)


def acquisition_figure() -> Figure:
    figure, panels = new_figure(2, 3, 10, 6)
    for upper, lower, loop in zip(panels[:3], panels[3:], LOOPS, strict=True):
        for degrees in (40, 20, -30):
            upper.plot(phase_error(loop, degrees, 0), label=f"{degrees}°")
        for offset in (0.01, 0.02, 0.03):
            lower.plot(phase_error(loop, 0, offset), label=f"{offset:g}")
        upper.set(title=loop, ylim=(-45, 45), yticks=range(-45, 46, 15))
        lower.set(xlabel="Time (symbols)", ylim=(-30, 600), yticks=range(0, 600, 90))
    for axes, title in ((panels[0], "Phase at the start"), (panels[3], "Offset (rad/symbol)")):
        axes.set_ylabel("Phase error (degrees)")
        axes.legend(title=title)
    return figure


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    model = analysis.PhaseModel("folding", 25, analysis.LoopFilter.pi(*TAUS))
    qam_figure, qam_rows = qam_figure_and_rows()
    for name, figure in {
        "acquisition": acquisition_figure(),
        "detector-curves": analysis.plot_detector_curves(),
        "phase-portrait": analysis.plot_phase_portrait(model),
        "lock-in": analysis.plot_lock_in_diagram(*TAUS),
        "qam-curves": qam_figure,
    }.items():
        save_figure(figure, IMAGES / f"{name}.png")
    print_table(
        "Lock-in range, rad/s.",
        ["Gain", *LOOPS, "sawtooth", "triangle"],
        lock_in_rows(),
    )
    print_table(
        "Jitter over the bound, dB.", ["Es/N0, dB", *LOOPS, "folding with limiter"], penalty_rows()
    )
    print_table("The circuit's lock-in range over the model's.", ["Arm cutoff", *LOOPS], arm_rows())
    print_table(
        "QAM, in degrees.",
        ["Modulation", "Es/N0, dB", "Offset with a fixed bias", "False lock points, each side"],
        qam_rows,
    )


if __name__ == "__main__":
    main()
