"""Signals and settings in words."""

from typing import Any

from .._core.modulation import describe
from .._core.units import format_quantity, rounded_offset


def place_text(hertz: float) -> str:
    return f"at {round(hertz):+,} Hz"


def signal_text(seen: dict[str, Any]) -> str:
    return (
        f"{describe(seen['modulation']).label} at {format_quantity(seen['symbol_rate'], 'Bd', 4)}"
    )


def options_text(seen: dict[str, Any], follow: bool = False) -> str:
    options = (
        f"--modulation {seen['modulation']} --symbol-rate {seen['symbol_rate']:.10g} "
        f"--rolloff {seen['rolloff']:g}"
    )
    if seen["offset_hz"] is not None:
        options += f" --offset {rounded_offset(seen['offset_hz'], seen['symbol_rate']):.10g}"
    return options + " --follow" * follow


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count > 1)}" if count else f"no {noun}s"
