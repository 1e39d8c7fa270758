"""The thread in which auto_receiver identifies and receives."""

import atexit
import gc
import threading
import traceback
from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np

from .. import _native
from .._identify.readings import SAME_RATE
from .._identify.verdicts import policy
from .._reception.channel import Channel
from .._reception.one_signal import OneSignal
from .._reception.reception import Reception
from .outlet import Outlet

# In sample rates. Before there is a signal, a smaller step, as of Doppler correction, is no retune.
LEAST_RETUNE_OF_BAND = policy(0.01)
# How long a signal must be gone before another is sought: in seconds, and in samples at the least
# and at the most.
GONE_SECONDS, GONE_SAMPLES = policy((2, (1 << 15, 1 << 22)))
LONGEST_GAP = policy(30)  # s that are waited in addition, for a signal that has paused so long


class Worker:
    """Takes the block's pieces of input, and pushes them into a Reception.

    A Reception keeps to the first signal that it finds, but a radio is tuned to others, and not
    every radio says so. Once the signal has been gone for a while, a second Reception therefore
    searches the input since its end. That one is dropped if the old signal returns, and takes over
    if it finds a new one. Searching costs far more than receiving, so a gap like one after which
    the signal has returned is not searched again.

    The thread ends with the block or with the program. It must hold no reference to the block.
    """

    def __init__(
        self, link: _native.Link, make_reception: Callable[[float, float], Reception]
    ) -> None:
        self.channel: Channel | None = None  # that the getters describe
        self._link, self._make_reception, self._outlet = link, make_reception, Outlet(link)
        self._current: Reception | None = None
        self._successor: Reception | None = None
        self._recent: deque[_native.Piece] = deque()
        self._searched_s = 0.0  # the input up to this time holds no new signal
        self._usual_gap_s = 0.0
        self._last_error = ""
        self._thread = threading.Thread(target=self._run, name="auto_receiver", daemon=True)
        atexit.register(self._close)
        self._thread.start()

    def _close(self) -> None:
        """Python would abort if the thread came back from C++ after the interpreter has gone."""
        self._link.close()
        self._thread.join()

    def _run(self) -> None:
        while piece := self._link.next():
            try:
                self._take(piece)
            except Exception:
                self._current = self._successor = None
                self._log_fault()
            if piece.event == "end":
                self._link.release(True)
        atexit.unregister(self._close)

    def _log_fault(self) -> None:
        text = traceback.format_exc()
        # A program that is ending refuses work to the threads of a band's channels.
        if text != self._last_error and threading.main_thread().is_alive():
            self._link.log(f"a search or a reception failed, and begins anew. {text}", True)
        self._last_error = text

    def _take(self, piece: _native.Piece) -> None:
        event = piece.event
        if event == "renew":
            self.channel = None
            self._outlet = Outlet(self._link)
        if len(piece.samples) and not self._current:
            self.channel = None
            self._current = self._begin(piece)
            self._recent.clear()
        self._outlet.note(piece, self._current)
        if not self._current:
            return
        if len(piece.samples):
            self._apply(lambda reception: reception.push(piece.samples))
            self._look_for_successor(piece)
            self._outlet.send_status(piece, self._current, self._successor)
        if event == "start":
            self._successor = None
            self._outlet.connect(self._current)
        elif event and (event != "retune" or self._is_retune(piece)):
            self._apply(Reception.finish if event == "end" else Reception.pause)
            self._link.release(False)
            if event != "flush":
                self._current = self._successor = None

    def _is_retune(self, piece: _native.Piece) -> bool:
        assert self._current
        steps = (_native.least_retune * channel.symbol_rate for channel in self._current.channels)
        return abs(piece.retune_hz) >= min(steps, default=LEAST_RETUNE_OF_BAND * piece.sample_rate)

    def _begin(self, piece: _native.Piece) -> Reception:
        if piece.start_s:
            gc.collect()  # a reception that was dropped holds millions of samples, in cycles
        reception = self._make_reception(piece.sample_rate, piece.start_s)
        self._outlet.connect(reception)
        reception.on_channel.append(partial(self._adopt, reception))
        reception.begin()
        return reception

    def _apply(self, step: Callable[[Reception], None]) -> None:
        """To the current reception, and then to a successor if the signal has not come back."""
        assert self._current
        _checked(step, self._current)
        if self._successor and (searched := self._heard_s() - self._successor.job.seconds(0)) > 0:
            self._successor = None
            self._usual_gap_s = min(self._usual_gap_s + searched, LONGEST_GAP)
        self._apply_to_successor(step)

    def _apply_to_successor(self, step: Callable[[Reception], None]) -> None:
        """A fault in its search does not cost the current reception its signal."""
        if successor := self._successor:
            try:
                _checked(step, successor)
            except Exception:
                if successor is self._current:
                    raise
                self._successor, self._searched_s = None, successor.job.seconds(successor.samples)
                self._log_fault()

    def _heard_s(self) -> float:
        """When the current signal was last in lock, even if a sync word still holds the symbols."""
        channel = self.channel
        assert channel
        if lock := channel.chain.open_lock():
            return channel.start_s + lock.end / channel.job.sample_rate
        return channel.locks[-1].end_s if channel.locks else 0

    def _look_for_successor(self, piece: _native.Piece) -> None:
        assert self._current
        given, recent, channel = self._current.job.given, self._recent, self.channel
        stated = given.symbol_rate and "modulation" not in given.unstated
        if not channel or self._current.all_signals or (stated and not channel.settings.follow):
            return  # it receives any signal that another could find
        recent.append(piece)
        gone_s = np.clip(GONE_SECONDS * piece.sample_rate, *GONE_SAMPLES) / piece.sample_rate
        while piece.start_s - recent[0].start_s > gone_s:
            is_gone = recent[0].start_s >= max(
                self._heard_s() + self._usual_gap_s, self._searched_s
            )
            if is_gone and not (self._successor or channel.chain.open_lock()):
                self._successor = self._begin(recent[0])
                samples = np.concatenate([one.samples for one in recent])
                self._apply_to_successor(partial(Reception.push, samples=samples))
            recent.popleft()

    def _adopt(self, reception: Reception, channel: Channel) -> None:
        """Called as a channel opens, before it has any samples."""
        self._searched_s = reception.job.seconds(reception.samples)
        if reception is self._successor:
            assert self._current
            self._successor = None
            if not _is_new(reception, self._current):
                return
            self._current = reception  # the old one holds only noise, of a time that this covers
        if not (reception.all_signals and self.channel):
            self.channel, self._usual_gap_s = channel, 0
        self._outlet.adopt(reception, channel)


def _checked(step: Callable[[Reception], None], reception: Reception) -> None:
    step(reception)
    if reception.job.error:
        raise reception.job.error


def _is_new(successor: Reception, current: Reception) -> bool:
    """False for the old signal, for its neighbours of then, and for one off the stated offset."""
    assert isinstance(successor.search, OneSignal) and isinstance(current.search, OneSignal)
    scan, before = successor.search.scan, current.search.scan
    if not (scan and before and (signal := scan.taken)):
        return False
    if successor.job.asked.named and not scan.place.is_on(signal):
        return False
    # The old receiver takes its own signal, and may be only a little slower than the search.
    old = current.channels[0].settings
    same = (
        signal.modulation == old.modulation
        and abs((signal.rate or 0) * old.samples_per_symbol - 1) < SAME_RATE
    )
    return not any(
        (same or one is not before.taken) and abs(one.centre - signal.centre) < one.width / 2
        for one in before.signals
    )
