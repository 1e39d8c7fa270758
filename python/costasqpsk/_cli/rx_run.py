"""Carrying out rx."""

import json
import signal
import sys
import threading
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from .._core.checks import describe_error
from .._reception import annotations
from .._reception.display import require_display
from .._reception.job import Job
from .._reception.outputs import (
    BitFile,
    JsonLinesFile,
    RawFile,
    SigmfFile,
    refuse_overwrites,
    soft_axes,
    soft_symbols,
    warn_if_misnamed,
)
from .._reception.reception import Reception, Takers
from .._reception.recording import Recording
from .._reception.trace import TraceLog
from .._reception.window import Window
from .figures import save_figure
from .options import (
    BAD_CALL,
    JSON_FORMAT,
    NEVER_LOCKED,
    READER_GONE,
    SUCCESS,
    reader_has_gone,
)
from .rx_advice import warn_of_missing_word, warn_of_short_word, why_no_lock, why_refused
from .rx_display import Progress, finding_text, summary_text
from .rx_input import open_source, watch_search
from .rx_settings import OutputSettings, RxSettings


def receive(settings: RxSettings) -> int:
    if settings.outputs.gui:
        require_display()
    warn_of_short_word(settings.receiver)
    with ExitStack() as windows:
        return _receive(settings, windows)


def _receive(settings: RxSettings, windows: ExitStack) -> int:
    """A window outlasts the input and the files, and is left in `windows`."""
    outputs = settings.outputs
    stop = threading.Event()
    window = None
    with ExitStack() as resources:
        _stop_on_signals(stop, resources)
        source, asked = open_source(settings, resources, stop)
        refuse_overwrites(source.files, outputs.paths())
        if outputs.record:
            recording = Recording(outputs.record, source, asked.known_sample_rate)
            source.chunks = resources.enter_context(closing(recording)).passing(source.chunks)
        if settings.input.swap_iq:
            source.swap_iq()
        trace = TraceLog(explains=True)
        if outputs.trace:
            trace.taker = resources.enter_context(closing(JsonLinesFile(outputs.trace))).write
        job = Job(source, asked, stop, trace)
        job.estimate(partial(watch_search, source))
        if found := finding_text(job):
            print(found, file=sys.stderr)
        if reception := job.begin(outputs.shown):
            if outputs.record:
                recording.annotations = annotations.of_input(
                    reception, source, settings.input.swap_iq
                )
            if outputs.gui:
                window = windows.enter_context(closing(Window(reception, settings.input.source)))
            _run(reception, outputs, window, resources)
        job.explain()
    status = _conclude(settings, job)
    if window and not stop.is_set():
        sys.stdout.flush()
        with ExitStack() as resources:
            _stop_on_signals(stop, resources)
            window.stay_open()
    return status


def _stop_on_signals(stop: threading.Event, resources: ExitStack) -> None:
    """The first Ctrl-C ends the input and lets the rest drain; a second one does not wait."""

    def handle(number: int, _frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        stop.set()

    for number in (signal.SIGINT, signal.SIGTERM):
        resources.callback(signal.signal, number, signal.signal(number, handle))


def _run(
    reception: Reception, outputs: OutputSettings, window: Window | None, resources: ExitStack
) -> None:
    source, asked = reception.source, reception.settings
    takers = Takers()
    if outputs.symbols:
        description = f"{asked.modulation} symbols from the {asked.chosen_loop} loop"
        warn_if_misnamed(outputs.symbols, "cf32")
        symbols = SigmfFile(outputs.symbols, reception.symbol_rate, description)
        resources.callback(_close_symbols, reception, symbols)
        takers.symbols.append(symbols.write)
    if outputs.soft:
        axes = soft_axes(asked.modulation)
        soft = resources.enter_context(closing(RawFile(outputs.soft, axes)))
        takers.symbols.append(lambda values: soft.write(soft_symbols(values, axes)))
    if outputs.bits:
        bits = resources.enter_context(closing(BitFile(outputs.bits, outputs.packed)))
        takers.bits.append(bits.write)
    if outputs.packets:
        packets = resources.enter_context(closing(JsonLinesFile(outputs.packets)))
        takers.packets.append(packets.write)

    reception.takers = takers
    reception.start(paced=bool(window) and not source.live)
    with closing(Progress(reception)) as progress:
        if window:
            window.run(progress.update)
        while not reception.wait(0.2):
            progress.update()


def _close_symbols(reception: Reception, file: SigmfFile) -> None:
    """With what is now known of them."""
    log = reception.capture_log
    file.captures = [(item.first_symbol, item.frequency_hz) for item in log.captures]
    file.times = log.times()
    file.annotations = annotations.of_symbols(reception)
    file.close()


def _conclude(settings: RxSettings, job: Job) -> int:
    outputs, reception, stopped = settings.outputs, job.reception, job.stop.is_set()
    error = reception.error if reception else None
    if reception and not reception.samples and not error and not stopped:
        raise ValueError(f"{settings.input.source}: it holds no samples")
    if reception and outputs.report:
        from .._reception.report import draw_report

        try:
            save_figure(draw_report(reception, settings.input.source), Path(outputs.report))
        except OSError as failure:
            error = error or failure
    result = {"format_version": JSON_FORMAT, **job.figures(error)}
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
        print(
            f"error: {describe_error(error)}. The outputs hold all that came before.",
            file=sys.stderr,
        )
        return BAD_CALL
    if stopped:
        when = "" if result["locked"] else " before lock"
        print(f"stopped{when}; the outputs hold all that was received", file=sys.stderr)
    elif not result["locked"]:
        print(why_no_lock(job), file=sys.stderr)
        if refused := why_refused(job):
            print(refused + " --trace FILE lists every try." * (not outputs.trace), file=sys.stderr)
        if outputs.shown and not reception:
            print(
                "There are no pictures without a symbol rate; give --symbol-rate.", file=sys.stderr
            )
    return SUCCESS if result["locked"] else NEVER_LOCKED
