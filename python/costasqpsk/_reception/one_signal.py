"""The search for one signal. It identifies only what the user left open, and opens one channel."""

import math
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .. import _native
from .._core.modulation import Samples
from .._identify.verdicts import fitted, policy
from .channel import Channel
from .job import Job
from .trace import TRIES
from .tuning import settings_for
from .windows import SIZE, Window, windows_of_file

if TYPE_CHECKING:
    from .._identify.examine import Signal
    from .._identify.scan import Scan

SHORT_SECONDS = policy((1.0, 8.0))  # of a stream's short window, at the least and at the most
SHORT_SAMPLES = fitted(1 << 18)  # in fewer, the bursts of the audio recordings are missed
FEWEST_SAMPLES = policy(1 << 15)  # for sample rates so low that they may be only relative
GROWTH = policy(4)  # from one look at a stream's first window to the next, as that fills


class OneSignal:
    """A file is searched ahead of its reception. A stream is held and searched as it comes, and its
    channel begins with the oldest sample that is held. Short windows find a signal soon, and now
    and then a long one finds a weaker one. Any stream may be live, so all are searched alike.

    While a stream's symbol rate is known, a receiver with the default settings listens beside the
    search, since it locks to weaker signals than identification can name. It gives no output, so
    that a channel has one modulation from its first symbol to its last.
    """

    def __init__(self, job: Job, adopt: Callable[[Channel], None]) -> None:
        self._job, self._adopt = job, adopt
        self.scan: Scan | None = None
        self.channel: Channel | None = None
        self.has_looked = False  # at a stream
        self._scout: _native.Chain | None = None
        self._held: deque[Samples] = deque()  # a stream's latest samples, until the first lock
        # Their bounds in the input. No channel that opens from now on begins before the first.
        self.oldest_held = self._end = 0
        asked = job.asked
        delay = asked.delay_symbols * asked.samples_per_symbol if asked.symbol_rate else 0
        least, most = (seconds * job.sample_rate for seconds in SHORT_SECONDS)
        short = np.clip(SHORT_SAMPLES, least, most)
        self._long = int(np.clip(delay or SIZE, 1024, SIZE))
        self._short = int(min(max(short, FEWEST_SAMPLES), self._long))
        self._most_held = int(SIZE + self._short + delay)
        # The ends of the next window and of the next long one, and of the last that had a try.
        self._due, self._long_due = self._short // GROWTH**2, self._short * GROWTH
        self._tried_at = -math.inf

    def begin(self) -> None:
        job, asked = self._job, self._job.asked
        if asked.symbol_rate and not asked.unstated:
            return self._open()
        from . import scans  # which loads SciPy

        self.scan = scans.first_scan(job)
        if job.source.reread:
            self.scan.look_through(windows_of_file(job.source), job.stop.is_set)
            self._open()
        elif asked.symbol_rate:
            self._scout = asked.chain(False)
            self._scout.want_trace(True)
        return None

    def push(self, samples: Samples) -> None:
        if not self._job.source.reread:
            while not self.channel and self._end + len(samples) >= self._due:
                part, samples = np.split(samples, [self._due - self._end])
                self._hold(part)
                self._look(self._next_size(), continued=True)
            if not (self.channel and self.channel.statuses.last):
                self._hold(samples)
        if self.channel:
            self.channel.push(samples)
            self.channel.deliver(self._job.batch)

    def flush(self, ended: bool) -> None:
        if self._scout:
            self._scout.flush(ended)
        if self._held and not self.channel:
            self._look(self._long if ended else self._short, continued=False)
        if ended and not self.channel:
            self._open()
        if self.channel:
            self.channel.flush(ended)
            self.channel.deliver()

    def _next_size(self) -> int:
        """Of the window that is due now. It also sets when the next is due."""
        self._due += min(self._short, (GROWTH - 1) * self._due)
        if self._end < self._long_due:
            return self._short
        self._long_due += min(self._long, (GROWTH - 1) * self._long_due)
        return self._long

    def _hold(self, samples: Samples) -> None:
        self._held.append(samples)
        self._end += len(samples)
        if self._scout:
            self._scout.push(samples)
        # A signal that has been glimpsed keeps all its samples until it has been seen in full.
        glimpsed = self.scan and self.scan.taken and not self.channel
        while not glimpsed and (excess := self._end - self.oldest_held - self._most_held) > 0:
            oldest = self._held.popleft()
            self.oldest_held += min(excess, len(oldest))
            if excess < len(oldest):
                self._held.appendleft(oldest[excess:])

    def _latest(self, count: int) -> Window:
        """Up to so many of the samples that are held."""
        pieces, start = [], self._end
        for piece in reversed(self._held):
            if self._end - start < count:
                pieces.append(piece)
                start -= len(piece)
        samples = np.concatenate(pieces[::-1])[-count:]
        return samples, self._end - len(samples)

    def _look(self, size: int, continued: bool) -> None:
        assert self.scan
        self.has_looked = True
        if scout := self._scout:
            *_, records, _ = scout.take_output(_native.TraceUnits(1, 0, 0))
            if any(one["stage"] in TRIES for one in records):
                self._tried_at = self._end
            if continued and not self.scan.taken and self._tried_at <= self._end - size:
                return  # where the receiver has had nothing to try, there is nothing
        window = self._latest(size * 5 // 4)
        if self.scan.look(window, continued) or (scout and scout.has_locked()):
            self._open()

    def _open(self) -> None:
        """Without a symbol rate, given or found, there is no channel."""
        job, scan = self._job, self.scan
        settings = settings_for(job.asked, scan, job.source) if scan else job.asked
        if settings.symbol_rate is None:
            return
        job.trace.forget()  # the receiver will have the last word
        self.channel, self._scout = Channel(job, settings, self.oldest_held), None
        self._adopt(self.channel)
        for samples in self._held:
            self.channel.push(samples)

    def explain(self) -> None:
        """After a run without lock, finds out what is there instead."""
        from . import scans

        job = self._job
        if scans.was_narrowed(job):
            job.trace.stop_watching()
            self.scan = scans.second_scan(job)
            tail = [self._latest(SIZE)] if self._held else []
            windows = windows_of_file(job.source) if job.source.reread else tail
            self.scan.look_through(windows, job.stop.is_set)

    def signals_of(self, _channel: Channel | None) -> list["Signal"]:
        """Those that were identified, or else the clearest of any other kind."""
        if not self.scan:
            return []
        other = self.scan.other
        return self.scan.signals or ([other] if other and not other.bare_carrier else [])

    def not_received(self) -> list["Signal"]:
        locked = self.channel and self.channel.statuses.last
        taken = self.scan.taken if self.scan and locked else None
        return [signal for signal in self.signals_of(None) if signal is not taken]
