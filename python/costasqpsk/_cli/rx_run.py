"""Carrying out rx, for one input after another."""

import json
import logging
import signal
import sys
import threading
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from .._chain.settings import ReceiverSettings
from .._core.checks import describe_error
from .._core.console import say
from .._core.modulation import word_bits
from .._native import shortest_sure_word
from .._reception.job import Job
from .._reception.reception import Reception
from .._reception.trace import TraceLog
from .._views.diagnosis import diagnose
from .._views.pictures import Pictures
from .._views.wording import Caller, counted
from .options import (
    BAD_CALL,
    FAULTS,
    JSON_FORMAT,
    NEVER_LOCKED,
    READER_GONE,
    SUCCESS,
    fault_text,
    reader_has_gone,
)
from .rx_display import Progress, announce, summary_text
from .rx_input import check_input, input_advice, open_source
from .rx_outputs import Names, Outputs
from .saving import save_figure

if TYPE_CHECKING:
    from .._views.window import Window

log = logging.getLogger(__name__)

OUTCOMES = {SUCCESS: "locked", NEVER_LOCKED: "never locked", BAD_CALL: "failed", None: "not read"}


def receive_each(asked: Namespace) -> int:
    sources = asked.source
    with ExitStack() as files:
        call = Call(asked, files)
        if len(sources) == 1:
            return call.receive(sources[0], call.outputs.names[0])
        statuses: list[int | None] = [None] * len(sources)
        for place, names in enumerate(call.outputs.names):
            statuses[place] = call.receive_one_of_several(sources[place], names)
            if statuses[place] == READER_GONE:
                return READER_GONE
            if call.interrupted.is_set():
                break
    counts = (f"{statuses.count(one):,} {OUTCOMES[one]}" for one in OUTCOMES if one in statuses)
    say(f"{counted(len(sources), 'file')}: {', '.join(counts)}")
    return next(one for one in (BAD_CALL, SUCCESS, NEVER_LOCKED) if one in statuses)


class Call:
    """What the inputs of one call share. It checks the options before any input is opened."""

    def __init__(self, asked: Namespace, files: ExitStack) -> None:
        self._asked, self._files = asked, files
        self.interrupted = threading.Event()
        unstated = {"modulation", "rolloff"}.difference(getattr(asked, "stated", ()))
        self._given = ReceiverSettings.among(
            vars(asked) | dict.fromkeys(["sample_rate", *unstated])
        )
        for name in asked.source:
            check_input(asked, name)
        if asked.gui and len(asked.source) > 1:
            raise ValueError("--gui shows one input; --report draws a page for each of several")
        self.outputs = Outputs(asked, files)
        self._beside_summary = sys.stderr if asked.json or self.outputs.piped else sys.stdout
        _warn_of_short_word(self._given)
        if asked.gui:
            from .._views.window import connect_to_display

            connect_to_display()

    def receive_one_of_several(self, name: str, names: Names) -> int:
        """A fault of this input stops no other."""
        print(f"{'file':<10}{name}", file=self._beside_summary, flush=True)
        try:
            status = self.receive(name, names)
        except FAULTS as error:
            if reader_has_gone(error):
                raise
            status, text = BAD_CALL, fault_text(error, vars(self._asked))
            say(f"error: {name}: {text.removeprefix(f'{name}: ')}")
            if self._asked.json:
                _print_json(name, {"locked": False, "error": text})
        sys.stdout.flush()
        return status

    def receive(self, name: str, names: Names) -> int:
        asked, stop, window = self._asked, threading.Event(), None
        caller = Caller(input_advice=input_advice(asked, name))
        with ExitStack() as resources:
            _stop_on_signals(resources, stop, self.interrupted)
            source = open_source(asked, name, resources, stop)
            job = Job(source, self._given, asked.swap_iq, stop, TraceLog(explains=not asked.all))
            reception = Reception(job, asked.all)
            reception.on_channel.append(partial(announce, reception))
            self.outputs.connect(reception, name, names, resources)
            if asked.swap_iq:
                source.swap_iq()
            if asked.gui or asked.report:
                pictures = Pictures(reception, live=asked.gui)
            if asked.gui:  # the window outlasts the input and its files
                from .._views.window import Window

                window = self._files.enter_context(closing(Window(pictures, name)))
                source.chunks = source.chunks if source.live else window.paced(source.chunks)
                job.batch = 0
            _run(reception, window)
        if not (reception.samples or stop.is_set()):
            raise ValueError(f"{name}: it holds no samples")
        if asked.report:
            from .._views.report import draw_report

            figure = draw_report(pictures, name, caller)
            job.give(Path(names["report"]), [partial(save_figure, figure)])
        status = self._conclude(reception, name, caller)
        if window and not stop.is_set():
            sys.stdout.flush()
            _stop_on_signals(self._files, stop)
            window.stay_open(stop)
        return status

    def _conclude(self, reception: Reception, name: str, caller: Caller) -> int:
        job, figures, channels = reception.job, reception.figures(), reception.channels
        if self._asked.json:
            _print_json(name, figures)
        elif channels or reception.all_signals:
            print(summary_text(reception, figures), file=self._beside_summary)
        word = job.asked.sync_word
        if word and reception.locked and not any(channel.sync_words for channel in channels):
            log.warning(
                "the sync word %s was never found, so the symbols and bits may be in any rotation",
                word,
            )
        if reader_has_gone(job.error):
            say("stopped, as standard output was closed")
            return READER_GONE
        if job.error:
            say(f"error: {describe_error(job.error)}. The outputs hold all that came before.")
            return BAD_CALL
        if job.stop.is_set():
            when = "" if reception.locked else " before lock"
            say(f"stopped{when}; the outputs hold all that was received")
        elif not reception.locked:
            lines = diagnose(reception, caller)
            hint = " --trace FILE lists every try." * (len(lines) > 1 and not self._asked.trace)
            say("\n".join(lines) + hint)
        return SUCCESS if reception.locked else NEVER_LOCKED


def _print_json(source: str, figures: dict[str, object]) -> None:
    print(json.dumps({"format_version": JSON_FORMAT, "source": source} | figures))


def _run(reception: Reception, window: "Window | None") -> None:
    """The reception has a thread of its own, and this one shows how far it has come."""
    with ThreadPoolExecutor(1) as thread, closing(Progress(reception)) as progress:
        running = thread.submit(reception.run)
        try:
            while not wait([running], 0.02 if window else 0.2).done:
                progress.update()
                if window:
                    window.update()
        except BaseException:
            reception.job.stop.set()
            raise
        running.result()


def _stop_on_signals(resources: ExitStack, *stops: threading.Event) -> None:
    """The first Ctrl-C ends the input and lets the rest drain; a second one does not wait."""

    def handle(number: int, _frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        for stop in stops:
            stop.set()

    for number in (signal.SIGINT, signal.SIGTERM):
        resources.callback(signal.signal, number, signal.signal(number, handle))


def _warn_of_short_word(given: ReceiverSettings) -> None:
    if (
        given.sync_word
        and (bits := len(word_bits(given.sync_word, given.modulation))) < shortest_sure_word
    ):
        turns = given.kind.symmetry
        readings = turns * (2 if turns > 2 else 1)  # each may be mirrored too
        log.warning(
            "random data matches a sync word of %d bits once in %s symbols. The commonest "
            "orientation is taken, and the count of words may include false ones",
            bits,
            f"{2**bits // readings:,}",
        )
