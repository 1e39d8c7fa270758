"""Checks a block's settings in GNU Radio Companion, by the rules that apply when it runs.

The block files call `check`, and Companion shows the text of a ValueError on the block.
"""

import inspect
from collections.abc import Iterator
from numbers import Real
from typing import Any

from . import _native
from ._chain.mapping import usual_modulation
from ._chain.settings import ReceiverSettings
from ._core.modulation import describe

Block = Any  # of gnuradio.grc.core
QUANTITIES = ("sample_rate", "symbol_rate", "rolloff", "offset", "max_offset", "max_delay")
FRAME_PORTS = {"frames", "soft_frames"}
BIT_PORTS = {"bits", "soft", "packets", *FRAME_PORTS}


def check(parameters: dict[str, Any]) -> str:
    """Takes the values in a block's dialog, and returns a type, as a block file needs."""
    for name in QUANTITIES:
        if not isinstance(parameters.get(name), Real | None):
            raise ValueError(f"{name} must be a number; got {parameters[name]!r}")
    if "word" in parameters:
        _check_sync_word(parameters)
    else:
        if block := _block_being_checked():
            _check_connections(block, parameters)
        _check_receiver(parameters)
    return "string"


def _check_sync_word(given: dict[str, Any]) -> None:
    max_errors = None if given["max_errors"] == -1 else given["max_errors"]
    modulation = "oqpsk" if given["staggered"] == "True" else given["modulation"]
    _native.sync_word_cc(given["word"], max_errors, modulation)


def _check_receiver(given: dict[str, Any]) -> None:
    modulation, max_offset = given["modulation"], given["max_offset"]
    if "signals" in given:  # only the auto receiver has this
        modulation = modulation or usual_modulation(given["mapping"])
    elif max_offset == 0:  # in saved flowgraphs, the range of a loop alone
        max_offset = None
    has_choice = len(describe(modulation).loops) > 1
    arguments = given | {
        "modulation": modulation,
        "loop": given["detector"] if has_choice else None,
        "loop_bw": given["loop_bw"] if given["bandwidth"] == "fixed" else None,
        "max_offset": max_offset,
        "sync_word": given["sync_word"] or None,
        "differential": given["differential"] == "True",
    }
    ReceiverSettings.among(arguments)


def _check_connections(receiver: Block, given: dict[str, Any]) -> None:
    """Refuses wiring that could only give no frames, or wrong bits."""
    used = {port.name for port in receiver.sources if any(port.connections(enabled=True))}
    if used & FRAME_PORTS and given["frame_bits"] is None:
        raise ValueError("a port for frames is connected, so set Frame Length, under Frames")
    if not used & BIT_PORTS:
        return
    for block in _upstream(receiver, set()):
        if block.key == "digital_constellation_modulator":
            _check_modulator(block)


def _check_modulator(modulator: Block) -> None:
    """Differential coding is the modulator's default, and few constellations suit it."""
    try:
        differential, constellation = (
            modulator.parent_flowgraph.evaluate(modulator.params[name].value)
            for name in ("differential", "constellation")
        )
    except Exception:  # Companion shows that on the modulator
        return
    settings = ReceiverSettings(modulation=usual_modulation(constellation))
    if (
        differential
        and settings.allows(mapping=constellation)
        and not settings.allows(mapping=constellation, differential=True)
    ):
        raise ValueError(
            f"the bits of {modulator.name} cannot be decoded: with its constellation, differential "
            "coding changes with the carrier's rotation. Give it a Constellation Object of the "
            "type DQPSK, or turn its Differential Encoding off and send a sync word"
        )


def _upstream(block: Block, seen: set[Block]) -> Iterator[Block]:
    """Each block whose output reaches this one."""
    for port in block.sinks:
        for connection in port.connections(enabled=True):
            if (source := connection.source_block) not in seen:
                seen.add(source)
                yield source
                yield from _upstream(source, seen)


def _block_being_checked() -> Block | None:
    """Companion gives an expression only the parameters. Their block is among its callers."""
    frame = inspect.currentframe()
    while frame and not getattr(frame.f_locals.get("self"), "is_block", False):
        frame = frame.f_back
    return frame and frame.f_locals["self"]
