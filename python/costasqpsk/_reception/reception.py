"""The reception that rx, rx --all, receive() and receive_all() all run."""

from collections.abc import Callable
from operator import itemgetter
from typing import TYPE_CHECKING

from .._core.checks import describe_error
from .._core.modulation import Samples
from .channel import Channel
from .job import Figures, Job
from .one_signal import OneSignal

if TYPE_CHECKING:
    from .all_signals import AllSignals

# The figures of a reception that opened no channel.
NO_CHANNEL: Figures = {
    "locked": False,
    **dict.fromkeys(["symbols", "transmissions", "slips"], 0),
    **dict.fromkeys(["symbol_rate", "carrier_offset_hz", "mer_db", "sync_words", "frame_count"]),
    "corrections": None,
    **dict.fromkeys(["esn0_db", "esn0_median_db", "esn0_peak_db"]),
}


class Reception:
    """Takes the input in pieces of any length, and holds the channels that its search opens.

    Call begin(), then push() and pause() in any order, then finish(), all from one thread. run()
    does that for a source's own samples. The results do not depend on how the input is cut.
    """

    def __init__(self, job: Job, all_signals: bool = False) -> None:
        self.job, self.all_signals = job, all_signals
        self.channels: list[Channel] = []
        self.samples = 0
        self.on_samples: list[Callable[[Samples], None]] = []
        self.on_channel: list[Callable[[Channel], None]] = []  # before it delivers anything
        self.search: OneSignal | AllSignals
        if all_signals:
            from . import all_signals as band  # which loads SciPy

            self.search = band.AllSignals(job, self._adopt)
        else:
            self.search = OneSignal(job, self._adopt)

    def _adopt(self, channel: Channel) -> None:
        self.job.give(channel, self.on_channel)
        self.channels = [*self.channels, channel]  # a window may be drawing the old list

    def begin(self) -> None:
        self.search.begin()

    def push(self, samples: Samples) -> None:
        self.job.give(samples, self.on_samples)
        self.samples += len(samples)
        self.search.push(samples)

    def pause(self) -> None:
        """The sender has stopped for now. Ends each lock, and gives out all that is held."""
        self.search.flush(ended=False)

    def finish(self) -> None:
        self.search.flush(ended=True)

    def run(self) -> None:
        """Until the source ends, an error comes or the job is stopped. No sample is lost.

        A live source marks a pause with an empty piece. Once stopped, such a source or a pipe
        ends by itself, after the samples that it still holds.
        """
        job = self.job
        try:
            self.begin()
            for piece in job.source.chunks:
                if len(piece):
                    self.push(piece)
                elif job.source.live:
                    self.pause()
                if job.stop.is_set() and not (job.source.live or job.source.piped):
                    break
        except Exception as error:
            job.fail(error)
        self.finish()
        if isinstance(self.search, OneSignal) and not (self.locked or job.stop.is_set()):
            self.search.explain()

    @property
    def locked(self) -> bool:
        """Whether any channel has locked at some time."""
        return any(channel.statuses.last for channel in self.channels)

    def seen(self) -> list[Figures]:
        """The signals that were found and not received."""
        return [*map(self.job.describe, self.search.not_received())]

    def figures(self) -> Figures:
        """The JSON result."""
        if not self.all_signals:
            return self.figures_of(next(iter(self.channels), None))
        channels = sorted(map(self.figures_of, self.channels), key=itemgetter("carrier_offset_hz"))
        return self._of_input() | {"locked": self.locked, "channels": channels, "seen": self.seen()}

    def figures_of(self, channel: Channel | None) -> Figures:
        job, signals = self.job, self.search.signals_of(channel)
        settings = channel.settings if channel else job.asked
        empty: Figures = {"lock_intervals": [], "locks": [], "captures": []}
        return {
            **self._of_input(),
            **(channel.label | channel.summary() if channel else NO_CHANNEL | empty),
            "symbol_rate_estimated": job.asked.symbol_rate is None,
            "modulation": settings.modulation,
            "modulation_estimated": "modulation" in job.asked.unstated - settings.unstated,
            "rolloff": settings.rolloff,
            "loop": settings.chosen_loop,
            "signals": [*map(job.describe, signals)],
        }

    def _of_input(self) -> Figures:
        source, error = self.job.source, self.job.error
        return {
            "sample_rate": source.sample_rate,
            "frequency_hz": source.tuned_to(0),
            "overflows": source.overflows,
            "error": error and describe_error(error),
        }
