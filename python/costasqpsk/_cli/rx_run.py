"""Carrying out rx."""

import json
import signal
import sys
import threading
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._reception.outputs import (
    RawFile,
    SigmfFile,
    refuse_overwrites,
    soft_axes,
    soft_symbols,
    warn_if_misnamed,
)
from .._reception.reception import Reception, Takers
from .._reception.recording import Recording
from .._reception.window import Window, require_display
from .._sources import Source
from .figures import save_figure
from .options import (
    BAD_CALL,
    JSON_FORMAT,
    NEVER_LOCKED,
    READER_GONE,
    SUCCESS,
    describe,
    reader_has_gone,
)
from .rx_advice import warn_of_missing_word, warn_of_short_word, why_no_lock
from .rx_display import Progress, summary_text
from .rx_input import find_symbol_rate, open_source
from .rx_settings import RxSettings

NO_RECEPTION: dict[str, Any] = {
    "locked": False,
    "symbols": 0,
    "symbol_rate": None,
    "carrier_offset_hz": None,
    "mer_db": None,
    "esn0_db": None,
    "esn0_median_db": None,
    "esn0_peak_db": None,
    "lock_intervals": [],
    "transmissions": 0,
    "slips": 0,
    "sync_words": None,
    "corrections": None,
    "captures": [],
}


def receive(settings: RxSettings) -> int:
    outputs = settings.outputs
    if outputs.gui:
        require_display()
    warn_of_short_word(settings.receiver)

    stop = threading.Event()
    reception = None
    with ExitStack() as resources:
        _stop_on_signals(stop, resources)
        source, receiver = open_source(settings, resources, stop)
        refuse_overwrites(source.files, outputs.paths())
        if outputs.record:
            recording = Recording(outputs.record, source, receiver.known_sample_rate)
            source.chunks = resources.enter_context(closing(recording)).passing(source.chunks)
        if symbol_rate := receiver.symbol_rate or find_symbol_rate(receiver, source, stop):
            receiver = replace(receiver, symbol_rate=symbol_rate)
            reception = Reception(source, receiver, stop, bool(outputs.bits))
            _run(reception, settings, resources)
    return _conclude(settings, source, reception, stop.is_set())


def _stop_on_signals(stop: threading.Event, resources: ExitStack) -> None:
    """The first Ctrl-C ends the input and lets the rest drain; a second one does not wait."""

    def handle(number: int, _frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        stop.set()

    for number in (signal.SIGINT, signal.SIGTERM):
        resources.callback(signal.signal, number, signal.signal(number, handle))


def _run(reception: Reception, settings: RxSettings, resources: ExitStack) -> None:
    source, asked, outputs = reception.source, settings.receiver, settings.outputs
    window = Window(reception, settings.input.source) if outputs.gui else None
    takers = Takers()
    if outputs.symbols:
        description = f"{asked.modulation} symbols from the {asked.chosen_loop} loop"
        warn_if_misnamed(outputs.symbols, "cf32")
        symbols = SigmfFile(outputs.symbols, reception.symbol_rate, description)
        resources.callback(reception.close_symbols, symbols)
        takers.symbols.append(symbols.write)
    if outputs.soft:
        axes = soft_axes(asked.modulation)
        soft = resources.enter_context(closing(RawFile(outputs.soft, axes)))
        takers.symbols.append(lambda values: soft.write(soft_symbols(values, axes)))
    if outputs.bits:
        bits = resources.enter_context(closing(RawFile(outputs.bits, 1)))
        takers.bits.append(lambda values: bits.write(values.tobytes()))

    pictures = bool(outputs.report or window)
    reception.start(takers, pictures, paced=bool(window) and not source.live)
    with closing(Progress(reception)) as progress:
        if window:
            window.run(progress.update)
        while not reception.wait(0.2):
            progress.update()


def _conclude(
    settings: RxSettings, source: Source, reception: Reception | None, stopped: bool
) -> int:
    outputs = settings.outputs
    error = reception.error if reception else None
    if reception and not reception.samples and not error and not stopped:
        raise ValueError(f"{settings.input.source}: it holds no samples")
    if reception and outputs.report:
        from .._reception.report import draw_report

        try:
            save_figure(draw_report(reception, settings.input.source), Path(outputs.report))
        except OSError as failure:
            error = error or failure
    result = {
        "format_version": JSON_FORMAT,
        "frequency_hz": source.frequency and source.frequency + source.signal_at,
        **(reception.summary() if reception else NO_RECEPTION),
        "symbol_rate_estimated": settings.receiver.symbol_rate is None,
        "sample_rate": source.sample_rate,
        "modulation": settings.receiver.modulation,
        "loop": settings.receiver.chosen_loop,
        "overflows": source.overflows,
        "error": error and describe(error),
    }
    if outputs.json:
        print(json.dumps(result))
    elif reception:
        print(summary_text(result), file=sys.stderr if outputs.piped else sys.stdout)
    if reception and result["locked"]:
        warn_of_missing_word(reception)

    if reader_has_gone(error):
        print("stopped, as standard output was closed", file=sys.stderr)
        return READER_GONE
    if error:
        print(f"error: {describe(error)}. The outputs hold all that came before.", file=sys.stderr)
        return BAD_CALL
    if stopped:
        when = "" if result["locked"] else " before lock"
        print(f"stopped{when}; the outputs hold all that was received", file=sys.stderr)
    elif not result["locked"]:
        print(why_no_lock(settings.receiver, source, reception), file=sys.stderr)
    return SUCCESS if result["locked"] else NEVER_LOCKED
