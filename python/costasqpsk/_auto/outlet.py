"""From a Reception's results to auto_receiver's symbols, tags and messages."""

from collections import deque
from functools import partial
from typing import Any

from .. import _native
from .._reception.channel import Channel, Delivery
from .._reception.job import Figures
from .._reception.one_signal import OneSignal
from .._reception.reception import Reception
from .._reception.scans import was_narrowed
from .._reception.trace import TraceLog
from .._views.diagnosis import what_was_seen
from .._views.wording import Caller, channel_text, place_text

CALLER = Caller(True, "Check the frequency, the gain and the antenna.")
AWAITING_WORDS = "awaiting_words", "It has found the carrier, and is waiting for sync words."
RESTATED = ("rx_rate", "rx_freq", "rx_time")  # the block tags a channel's first symbol with these
# These are known only to the block, or go in the PDU's vector.
NO_FIGURES = ("carrier_hz", "utc", "bits", "bytes", "soft")


class Outlet:
    """Posts to the C++ block all that it is to send. Offsets of tags count the block's samples."""

    def __init__(self, link: _native.Link) -> None:
        self._link = link
        self._tags: deque[Any] = deque()  # of the input, whose symbols have not come
        self._samples = self._status_due = 0
        self._first = 0  # the sample with which the present channel began
        self._loop = 0.0, 0.0  # the mixer's frequency and the loop's bandwidth, as last reported

    def connect(self, reception: Reception) -> None:
        """Asks only for what has a taker. Call it before any input, or after a pause."""
        job, ports = reception.job, self._link.connected()
        job.packets, job.soft_frames = ports["packets"], ports["soft_frames"]
        explains = ports["status"] and not (reception.all_signals or reception.locked)
        job.trace = TraceLog(*[self._send_trace] * ports["trace"], explains=explains)
        for channel in reception.channels:
            channel.want()

    def note(self, piece: _native.Piece, reception: Reception | None) -> None:
        """Takes a piece's tags, before its samples are pushed."""
        first, self._samples = self._samples, self._samples + len(piece.samples)
        if not (reception and reception.all_signals):
            self._tags += (tags := piece.tags)
        if reception and isinstance(search := reception.search, OneSignal):
            origin = first - reception.samples
            if search.channel:
                for tag in tags:
                    search.channel.capture_log.mark(tag.offset - origin)
            else:
                self._drop_tags_before(origin + search.oldest_held)

    def _drop_tags_before(self, sample: int) -> None:
        """Those samples give no symbols."""
        while self._tags and self._tags[0].offset < sample:
            self._tags.popleft()

    def adopt(self, reception: Reception, channel: Channel) -> None:
        search, settings = reception.search, channel.settings
        channel.takers.append(partial(self._send_pdus, channel))
        if isinstance(search, OneSignal):
            origin = self._samples - reception.samples
            self._first = origin + search.oldest_held
            self._drop_tags_before(self._first)
            for tag in self._tags:
                channel.capture_log.mark(tag.offset - origin)
            self._link.release(False)
            self._link.begin(settings.modulation, channel.symbol_rate, channel.start_s)
            channel.takers.append(partial(self._send_symbols, channel))
            signal = search.scan and search.scan.taken
        else:
            [signal] = search.signals_of(channel)
        if signal:
            place = place_text(reception.job.describe(signal)["offset_hz"])
            what = f"{'channel ' * reception.all_signals}{channel_text(channel)}"
            self._link.log(f"found {what}, roll-off {settings.rolloff:g}, {place}", False)

    def _send_symbols(self, channel: Channel, delivery: Delivery) -> None:
        tags = []
        for place in delivery.marks:
            tag = self._tags.popleft()
            if tag.offset > self._first or str(tag.key) not in RESTATED:
                tag.offset = place
                tags.append(tag)
        if delivery.reports:
            self._loop = delivery.reports[-1][-2:]
        if channel.locks and any(changed for *_, changed, _, _ in delivery.reports):
            self._link.explain(channel.locks[-1].end, "")
        if len(delivery.symbols) or delivery.reports or tags:
            self._link.give(
                delivery.symbols,
                delivery.bits,
                delivery.soft,
                delivery.reports,
                delivery.words,
                tags,
            )

    def _send_pdus(self, channel: Channel, delivery: Delivery) -> None:
        def send(port: str, record: Figures, values: Any) -> None:
            figures = {key: record[key] for key in record if key not in NO_FIGURES}
            self._link.send(port, channel.label | figures, values)

        for packet in delivery.packets:
            send("packets", packet, _native.u8vector(packet["bits"]))
        for frame in delivery.frames:
            send("frames", frame, _native.u8vector(memoryview(frame["bytes"])))
            if "soft" in frame:
                send("soft_frames", frame, _native.f32vector(frame["soft"]))

    def _send_trace(self, records: list[Figures]) -> None:
        for record in records:
            self._link.send("trace", record, None)

    def send_status(
        self, piece: _native.Piece, current: Reception, successor: Reception | None
    ) -> None:
        """At regular times: a message for each channel, or one for the search if there is none."""
        if self._samples < self._status_due or not self._link.connected()["status"]:
            return
        self._status_due = self._samples + _native.status_interval(piece.sample_rate)
        if not current.channels:
            self._link.explain(*_why_no_lock(current))
            self._link.status(None, None, 0, None)
        for channel in current.channels:
            locked = bool(channel.open_lock)
            if not (locked or current.all_signals) and channel.chain.open_lock():
                self._link.explain(*AWAITING_WORDS)
            elif channel.locks and not successor:
                self._link.explain(channel.locks[-1].end, "")
            elif not locked:
                self._link.explain(*_why_no_lock(successor or current))
            _, offset_hz, esn0_db = channel.latest
            rate, number = channel.symbol_rate, channel.label.get("channel")
            report = 0, locked, offset_hz / rate, esn0_db, channel.slips, False, *self._loop
            self._link.status(report, channel.settings.modulation, rate, number)


def _why_no_lock(reception: Reception) -> tuple[str, str]:
    """The name of a check, and a sentence."""
    job, search = reception.job, reception.search
    if not isinstance(search, OneSignal):
        return "trials_locked" if search.not_received() else "candidates", ""
    scan, channel = search.scan, search.channel
    if scan and not channel and (scan.taken or not search.has_looked):
        return "band_symbols", "It is collecting samples, to identify the signal."
    if scan and job.trace.empty_since is not None:
        scan.other = None  # it has gone
    seen = channel or (scan and scan.other and not scan.other.bare_carrier)
    if not seen and was_narrowed(job):
        return "candidates", "No signal fits the settings. Try it with only the sample rate."
    text, record = what_was_seen(job, search, CALLER)
    return record["reason"] if record else "trials_locked" if seen else "candidates", text
