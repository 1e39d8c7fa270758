"""Recommend a loop and a fixed bandwidth, and say what to expect of them."""

import argparse
import dataclasses
import json
import math

from .._core.loops import BLOCKS, LOOPS
from .._core.units import format_quantity
from . import options
from .options import JSON_FORMAT, SUCCESS, hertz
from .saving import figure_path, save_figure


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--symbol-rate", type=options.rate, required=True, metavar="RATE", help="such as 72k")
    add(
        "--esn0",
        type=options.number(-100, 39, "db"),
        required=True,
        metavar="DB",
        help="the lowest that you expect",
    )
    add(
        "--offset",
        type=hertz,
        default=0.0,
        metavar="HZ",
        help="the greatest carrier offset at the loop",
    )
    add(
        "--doppler-rate",
        type=hertz,
        default=0.0,
        metavar="HZ_PER_S",
        help="the greatest drift of the carrier",
    )
    add("--loop", type=options.name, choices=LOOPS, help="default: the one with the least jitter")
    add("--plot", metavar="OUT.png", help="draw jitter and lag over the bandwidth")
    add(
        "--json", action="store_true", help="print the fields of analysis.Design as one JSON object"
    )


def run(arguments: argparse.Namespace) -> int:
    from ..analysis import _plots, design, noise_bandwidth

    plot = arguments.plot and figure_path(arguments.plot)
    chosen = design(
        arguments.symbol_rate,
        arguments.esn0,
        arguments.offset,
        arguments.doppler_rate,
        arguments.loop,
    )
    if plot:
        save_figure(
            _plots.plot_design(
                chosen, arguments.symbol_rate, arguments.esn0, arguments.doppler_rate
            ),
            plot,
        )
    if arguments.json:
        print(json.dumps({"format_version": JSON_FORMAT, **dataclasses.asdict(chosen)}))
        return SUCCESS
    aid = ", acquire=True" if chosen.acquire else ""
    beyond = "; the offset is beyond it, hence acquire" if chosen.acquire else ""
    noiseless = noise_bandwidth(chosen.loop_bw, symbol_rate=arguments.symbol_rate)
    rows = {
        "use": f"costasqpsk.{BLOCKS[chosen.loop].__name__}({chosen.loop_bw:g}{aid})",
        "noise bandwidth": f"{format_quantity(chosen.noise_bandwidth_hz, digits=3)} at this Es/N0, "
        f"and {format_quantity(noiseless, digits=3)} without noise",
        "lock-in range": f"{format_quantity(chosen.lock_in_hz, digits=3)} without noise{beyond}",
        "jitter": f"{math.degrees(chosen.jitter_rad):.2f} degrees RMS",
        "Doppler lag": f"{math.degrees(chosen.lag_rad):.2f} degrees",
        "loss": f"{chosen.loss_db:.2f} dB",
        "settling time": f"{chosen.settling_s:.3g} s "
        f"({chosen.settling_s * arguments.symbol_rate:,.0f} symbols)",
    }
    print("\n".join(f"{label:<17}{text}" for label, text in rows.items()))
    print("This allows nothing for oscillator phase noise. The automatic mode measures that too.")
    return SUCCESS
