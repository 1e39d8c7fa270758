"""A Qt widget for flowgraphs, which shows the messages of a status port.

Messages come on a thread of the scheduler, which must not touch Qt, and may come by the thousand
each second. So their handler only keeps the latest of each channel, and a timer on Qt's thread
reads those. The latest in lock is kept too, or a short burst would go unseen.
"""

import time
from contextlib import suppress
from typing import Any, NamedTuple

import pmt
from gnuradio import gr
from PyQt5 import QtCore, QtWidgets

from .._core.checks import positive
from .lock_text import Status, measurements, signal_name, why_no_lock

REFRESH_MS = 250
MOST_CHANNELS = 12  # that are listed
PORT, LOCK, CHANNEL = map(pmt.intern, ("status", "lock", "channel"))
# The headline sets both of its colours, so no theme can hide it. Its words say the same as they do.
GREEN, AMBER, GREY = "#8fdc9b", "#ffcf70", "#cccccc"


class Report(NamedTuple):
    time: float  # of its arrival
    locked: bool
    message: Any

    def age(self) -> float:
        return time.monotonic() - self.time

    def status(self) -> Status:
        return pmt.to_python(self.message)


class lock_display(gr.basic_block, QtWidgets.QWidget):
    """Shows lock, modulation, Es/N0 and offset, or else why there is no lock."""

    def __init__(
        self,
        label: str = "",
        sample_rate: float | None = None,
        timeout: float = 4,
        parent: QtWidgets.QWidget | None = None,
    ) -> None:
        """Connect the `status` port of one loop or receiver to this block's.

        Args:
            label: goes before the headline.
            sample_rate: of a loop block's input, to show its offset in hertz.
            timeout: the seconds for which a report counts. A loop reports every 4,096 samples.
        """
        if QtWidgets.QApplication.instance() is None:  # Qt would abort the process
            raise RuntimeError("lock_display needs a QApplication: set Generate Options to QT GUI")
        gr.basic_block.__init__(self, "lock_display", None, None)
        QtWidgets.QWidget.__init__(self, parent)
        self._label, self._timeout = label, positive("timeout", timeout)
        self.set_sample_rate(sample_rate)
        # By the channel's number, which is None for a block that receives one signal.
        self._latest: dict[int | None, Report] = {}
        self._latest_lock: dict[int | None, Report] = {}

        self._headline, self._details = QtWidgets.QLabel(), QtWidgets.QLabel()
        layout = QtWidgets.QVBoxLayout(self)
        for part in (self._headline, self._details):
            part.setTextFormat(QtCore.Qt.TextFormat.PlainText)
            part.setWordWrap(True)
            part.setAlignment(QtCore.Qt.AlignmentFlag.AlignTop)
            layout.addWidget(part)
        layout.addStretch()
        # With room for the usual texts, the plots beside it do not jump when lock comes and goes.
        self._details.setMinimumSize(280, 3 * self.fontMetrics().lineSpacing())

        self.message_port_register_in(PORT)
        self.set_msg_handler(PORT, self._keep)
        self.startTimer(REFRESH_MS)
        self.timerEvent(None)

    def set_sample_rate(self, sample_rate: float | None) -> None:
        self._sample_rate = sample_rate and positive("sample_rate", sample_rate)

    def text(self) -> str:
        """The headline, and below it the details, as they are on the screen."""
        return f"{self._headline.text()}\n{self._details.text()}"

    def hasHeightForWidth(self) -> bool:
        """Otherwise wrapped text makes Companion's window scroll, where its plots could shrink."""
        return False

    def _keep(self, message: Any) -> None:
        channel, locked = None, False
        with suppress(ValueError, RuntimeError, TypeError):  # it is no dictionary
            number = pmt.dict_ref(message, CHANNEL, pmt.PMT_NIL)
            channel = pmt.to_python(number) if pmt.is_number(number) else None
            locked = pmt.eq(pmt.dict_ref(message, LOCK, pmt.PMT_F), pmt.PMT_T)
        self._latest[channel] = report = Report(time.monotonic(), locked, message)
        if locked:
            self._latest_lock[channel] = report

    def timerEvent(self, _: object) -> None:
        try:
            colour, headline, details = self._describe(self._latest.copy())
        except Exception:  # a message may hold anything, and PyQt would abort the process
            colour, headline = GREY, "NO REPORT"
            details = "These are not status messages. Connect a port that is named status."
        style = f"color: black; background: {colour}; font-weight: bold; padding: 4px"
        if style != self._headline.styleSheet():
            self._headline.setStyleSheet(style)
        self._headline.setText(f"{self._label}: {headline}" if self._label else headline)
        self._details.setText(details)
        for part in (self._headline, self._details):
            needed = part.heightForWidth(self._details.width())
            part.setMinimumHeight(max(needed, part.minimumHeight()))

    def _describe(self, latest: dict[int | None, Report]) -> tuple[str, str, str]:
        """The headline's colour, the headline and the details."""
        if not latest:
            return GREY, "NO REPORT", "No status message has come yet."
        channels = [channel for channel in latest if channel is not None]
        if not channels or min(report.age() for report in latest.values()) > self._timeout:
            return self._describe_one(max(latest, key=lambda channel: latest[channel].time), latest)

        # Those that were last in lock are listed.
        channels.sort(key=lambda one: -self._latest_lock.get(one, Report(0, False, None)).time)
        lines = []
        for channel in sorted(channels[:MOST_CHANNELS]):
            _, headline, details = self._describe_one(channel, latest)
            lines.append(f"{channel}: {headline}. {details.splitlines()[-1]}")
        if len(channels) > MOST_CHANNELS:
            lines.append(f"and {len(channels) - MOST_CHANNELS} more")
        count = sum(latest[one].locked and latest[one].age() <= self._timeout for one in channels)
        headline = f"{'LOCK' if count else 'NO LOCK'}, {count} of {len(channels)} channels"
        return GREEN if count else AMBER, headline, "\n".join(lines)

    def _describe_one(
        self, channel: int | None, latest: dict[int | None, Report]
    ) -> tuple[str, str, str]:
        report = latest[channel]
        status = report.status()
        name = signal_name(status)
        name = name and f", {name}"
        stale = report.age() > self._timeout
        if status["lock"] and not stale:
            return GREEN, f"LOCK{name}", measurements(status, self._sample_rate)
        past = ""
        if lock := self._latest_lock.get(channel):
            figures = measurements(lock.status(), self._sample_rate)
            past = f"\nLast locked {lock.age():.0f} s ago: {figures}"
        if stale:
            silence = f"No message for {report.age():.0f} s. The input has stopped, or is slow."
            return GREY, f"NO REPORT{name}", silence + past
        return AMBER, f"NO LOCK{name}", why_no_lock(status) + past
