"""The files that hold a reception's symbols and bits."""

from contextlib import ExitStack, closing
from functools import partial

from .._reception import annotations
from .._reception.outputs import (
    BitFile,
    RawFile,
    SigmfFile,
    soft_axes,
    soft_symbols,
    warn_if_misnamed,
)
from .._reception.reception import Reception, Takers
from .rx_settings import OutputSettings


def open_streams(reception: Reception, outputs: OutputSettings, resources: ExitStack) -> Takers:

    takers = Takers()
    if outputs.symbols:
        warn_if_misnamed(outputs.symbols, "cf32")
        symbols = SigmfFile(outputs.symbols, reception.symbol_rate, _description(reception))
        resources.callback(_close_symbols, reception, symbols)
        takers.symbols.append(symbols.write)
    if outputs.soft:
        axes = partial(_axes, reception)
        soft = resources.enter_context(closing(RawFile(outputs.soft, axes())))
        takers.symbols.append(lambda values: soft.write(soft_symbols(values, axes())))
    if outputs.bits:
        bits = resources.enter_context(closing(BitFile(outputs.bits, outputs.packed)))
        takers.bits.append(bits.write)
    return takers


def _axes(reception: Reception) -> int:
    """A stream's modulation may be found late."""
    return soft_axes(reception.settings.modulation)


def _description(reception: Reception) -> str:
    settings = reception.settings
    return f"{settings.modulation} symbols from the {settings.chosen_loop} loop"


def _close_symbols(reception: Reception, file: SigmfFile) -> None:
    """With what is now known of them."""
    log = reception.capture_log
    file.captures = [(item.first_symbol, item.frequency_hz) for item in log.captures]
    file.description = _description(reception)
    file.times = log.times()
    file.annotations = annotations.of_symbols(reception)
    file.close()
