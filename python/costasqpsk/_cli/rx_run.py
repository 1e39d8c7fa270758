"""Carrying out rx."""

import argparse
import json
import signal
import sys
import threading
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from .._figures import figure_path, save_figure
from .._loops import loops_for
from .._receiver import receiver
from .._reception.outputs import (
    RawFile,
    SigmfFile,
    refuse_overwrites,
    sigmf_paths,
    soft_symbols,
    warn_if_misnamed,
)
from .._reception.reception import Reception, Takers
from .._reception.recording import Recording
from .._reception.window import Window, require_display
from .._sources import Source
from .options import (
    BAD_CALL,
    JSON_FORMAT,
    NEVER_LOCKED,
    READER_GONE,
    SUCCESS,
    describe,
    reader_has_gone,
)
from .rx_display import Progress, likely_causes, summary_text
from .rx_input import find_symbol_rate, open_source, search_range

NO_RECEPTION: dict[str, Any] = {
    "locked": False,
    "symbols": 0,
    "symbol_rate": None,
    "carrier_offset_hz": None,
    "mer_db": None,
    "esn0_db": None,
    "lock_intervals": [],
    "captures": [],
}


def receive(arguments: argparse.Namespace) -> int:
    arguments.loop = arguments.loop or loops_for(arguments.modulation)[0]
    names = ("rolloff", "loop", "modulation", "loop_bw", "sync_word", "differential")
    settings = {name: getattr(arguments, name) for name in names}
    receiver(4, 1, **settings)  # refuses a bad setting before any radio or file is touched
    outputs = _output_paths(arguments)
    if arguments.gui:
        require_display()

    stop = threading.Event()
    reception = None
    with ExitStack() as resources:
        _stop_on_signals(stop, resources)
        source, sample_rate = open_source(arguments, resources, stop)
        refuse_overwrites(source.files, outputs)
        settings["offset"], settings["max_offset"] = search_range(arguments, source, sample_rate)
        if arguments.symbol_rate:
            receiver(sample_rate, arguments.symbol_rate, **settings)  # or before any is emptied
        if arguments.record:
            recording = Recording(arguments.record, source, sample_rate)
            source.chunks = resources.enter_context(closing(recording)).passing(source.chunks)
        if symbol_rate := arguments.symbol_rate or find_symbol_rate(
            arguments, source, sample_rate, stop
        ):
            reception = Reception(
                source, sample_rate, symbol_rate, stop, bool(arguments.bits), **settings
            )
            _run(reception, arguments, resources)
    return _conclude(arguments, source, reception, stop.is_set())


def _output_paths(arguments: argparse.Namespace) -> list[Path]:
    streams = [arguments.symbols, arguments.record, arguments.soft, arguments.bits]
    if streams.count("-") + arguments.json > 1:
        raise ValueError("only one of the outputs, or --json, can go to standard output")
    if "-" in streams and sys.stdout.isatty():
        raise ValueError("standard output is a terminal; pipe it somewhere, or name a file")
    paths = [path for name in streams[:2] if name not in (None, "-") for path in sigmf_paths(name)]
    paths += [Path(name) for name in streams[2:] if name not in (None, "-")]
    return paths + ([figure_path(arguments.report)] if arguments.report else [])


def _stop_on_signals(stop: threading.Event, resources: ExitStack) -> None:
    """The first Ctrl-C ends the input and lets the rest drain; a second one does not wait."""

    def handle(number: int, _frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        stop.set()

    for number in (signal.SIGINT, signal.SIGTERM):
        resources.callback(signal.signal, number, signal.signal(number, handle))


def _run(reception: Reception, arguments: argparse.Namespace, resources: ExitStack) -> None:
    source = reception.source
    window = Window(reception, arguments.source) if arguments.gui else None
    takers = Takers()
    if arguments.symbols:
        description = f"{arguments.modulation} symbols from the {arguments.loop} loop"
        warn_if_misnamed(arguments.symbols, "cf32")
        symbols = SigmfFile(arguments.symbols, reception.symbol_rate, description)
        resources.callback(reception.close_symbols, symbols)
        takers.symbols.append(symbols.write)
    if arguments.soft:
        soft = resources.enter_context(closing(RawFile(arguments.soft, 2)))
        takers.symbols.append(lambda values: soft.write(soft_symbols(values)))
    if arguments.bits:
        bits = resources.enter_context(closing(RawFile(arguments.bits, 1)))
        takers.bits.append(lambda values: bits.write(values.tobytes()))

    pictures = bool(arguments.report or window)
    reception.start(takers, pictures, paced=bool(window) and not source.live)
    with closing(Progress(reception)) as progress:
        if window:
            window.run(progress.update)
        while not reception.wait(0.2):
            progress.update()


def _conclude(
    arguments: argparse.Namespace, source: Source, reception: Reception | None, stopped: bool
) -> int:
    error = reception.error if reception else None
    if reception and not reception.samples and not error and not stopped:
        raise ValueError(f"{arguments.source}: it holds no samples")
    if reception and arguments.report:
        from .._reception.report import draw_report

        try:
            save_figure(draw_report(reception, arguments.source), Path(arguments.report))
        except OSError as failure:
            error = error or failure
    result = {
        "format_version": JSON_FORMAT,
        "frequency_hz": source.frequency and source.frequency + source.signal_at,
        **(reception.summary() if reception else NO_RECEPTION),
        "symbol_rate_estimated": arguments.symbol_rate is None,
        "sample_rate": source.sample_rate,
        "modulation": arguments.modulation,
        "loop": arguments.loop,
        "overflows": source.overflows,
        "error": error and describe(error),
    }
    if arguments.json:
        print(json.dumps(result))
    elif reception:
        piped = "-" in (arguments.symbols, arguments.soft, arguments.bits, arguments.record)
        print(summary_text(result), file=sys.stderr if piped else sys.stdout)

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
        print(likely_causes(arguments, source, reception), file=sys.stderr)
    return SUCCESS if result["locked"] else NEVER_LOCKED
