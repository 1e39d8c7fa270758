"""One signal's receiver, and the record of what it has received."""

import math
from bisect import bisect
from collections.abc import Callable, Iterator
from itertools import chain, takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._chain.settings import ReceiverSettings
from .._core.modulation import Bits, Samples
from .captures import CaptureLog
from .job import Figures, Job
from .monitor import MerMeter, Status, StatusLog

MOST_CHANNELS = 64  # in one reception


class Lock(NamedTuple):
    """The chain's record of a lock, in the input's own seconds and hertz."""

    start_s: float
    duration_s: float
    first_symbol: int
    symbols: int
    offset_hz: float
    esn0_db: float
    end: str
    edges_hz: list[float]  # the offsets of its band's two edges, as far as it drifted

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s

    @property
    def interval(self) -> tuple[int, int]:
        """Its first symbol, and the one after its last."""
        return self.first_symbol, self.first_symbol + self.symbols


class Delivery(NamedTuple):
    """The next stretch of a channel's output."""

    symbols: Samples
    bits: Bits
    soft: NDArray[np.float32]
    packets: list[Figures]  # each with its `bits`, one in each byte
    frames: list[Figures]  # each with its `bytes`, and `soft` if the job asks for soft_frames
    in_lock: Samples  # those of the symbols that are
    uncorrected: Samples  # the symbols before the loop; this and the next need Job.eye
    eye: NDArray[np.float32]
    trace: list[Figures]
    # These are as the chain gives them, for all its locks.
    reports: list[tuple[int, bool, float, float, int, bool, float, float]]
    words: list[tuple[int, float]]
    marks: list[int]


class Channel:
    """Runs the chain on the input from `first_sample` on, or on a narrow band cut out of it.

    `settings` describe the samples that are pushed, and `centre` is their middle in the input, in
    Hz. Offsets in the results count from where the source puts the signal.
    """

    def __init__(
        self, job: Job, settings: ReceiverSettings, first_sample: int = 0, centre: float = 0
    ) -> None:
        self.job, self.settings, self.symbol_rate = job, settings, settings.rates[1]
        self.label: Figures = {}  # its number, if a band has several
        self.takers: list[Callable[[Delivery], None]] = [self._add_to_trace]
        self.symbols = self.sync_words = self.frames = self.slips = 0  # that have been delivered
        self.waiting = 0  # symbols that have not
        self.locks: list[Lock] = []  # that have ended
        self.open_lock: Lock | None = None
        self.latest = Status(0, 0, 0)
        self.statuses, self.mer = StatusLog(), MerMeter(settings.modulation)
        self.capture_log = CaptureLog(job.source, first_sample)
        self.start_s = job.seconds(first_sample)
        self._zero_hz = centre - job.source.signal_at
        self._decimation = round(job.sample_rate / settings.known_sample_rate)
        self._position = first_sample // self._decimation  # of the next sample
        self._chain_slips = 0
        self.chain = settings.chain(job.eye)
        self.want()

    def want(self) -> None:
        """Turns on the outputs that the job asks for."""
        job, frames = self.job, bool(self.settings.frame_bits)
        self.chain.want(job.bits, job.soft, job.packets, frames, job.soft_frames)
        self.chain.want_trace(job.trace.wanted)

    def push(self, samples: Samples) -> None:
        first, jumps = self._position, self.capture_log.ahead
        self._position += len(samples)
        while jumps and (cut := jumps[0] // self._decimation) < self._position:
            before, samples, first = samples[: cut - first], samples[cut - first :], cut
            self.chain.push(before)
            self.chain.retune(self.capture_log.step_at(jumps.popleft()) / self.symbol_rate)
            self.chain.mark()
        self.waiting = self.chain.push(samples)

    def flush(self, ended: bool) -> None:
        """Makes all that the chain holds ready, at a pause or at the end of the input."""
        self.chain.flush(ended)

    def deliver(self, least: int = 0) -> None:
        """Gives the takers what is ready, if that is so many symbols."""
        if self.waiting >= least:
            self.job.give(self.take(), self.takers)

    def _add_to_trace(self, delivery: Delivery) -> None:
        self.job.add_to_trace([self.label | record for record in delivery.trace])

    def take(self) -> Delivery:
        """Empties the chain's output, and notes its locks."""
        units = _native.TraceUnits(self.symbol_rate, self.start_s, -self._zero_hz)
        symbols, bits, soft, reports, words, marks, uncorrected, eye, *records, trace, latest = (
            self.chain.take_output(units)
        )
        ended, packets, frames = records
        self.chain.want_trace(self.job.trace.wanted)
        first, self.symbols, self.waiting = self.symbols, self.symbols + len(symbols), 0
        self.latest = Status(self.symbols, self._offset_hz(latest[0]), latest[1])
        self.capture_log.place(marks)
        # A symbol is in one of this channel's locks if an odd number of these edges lie up to it.
        edges = [edge for lock in self._take_locks(ended, first) for edge in lock.interval]
        self.sync_words += sum(bisect(edges, place) % 2 for place, _ in words)
        for symbol, locked, frequency, esn0_db, slips, changed, *_ in reports:
            # The report that ends a lock comes after the lock's last symbol, and describes that.
            status = Status(symbol - (not locked), self._offset_hz(frequency), esn0_db)
            if (locked or changed) and bisect(edges, status.symbol) % 2:
                self.statuses.add(status, locked and changed)
                self.capture_log.note_lock(status)
                self.slips += slips - self._chain_slips
            self._chain_slips = slips
        parts = np.split(symbols, [max(0, edge - first) for edge in edges])[1::2]
        in_lock = parts[0] if len(parts) == 1 else np.concatenate([symbols[:0], *parts])
        self.mer.add(in_lock)
        packets = [
            self.describe(self._lock_of(lock)) | {"bits": own}
            for lock, own in packets
            if bisect(edges, lock.first_symbol) % 2
        ]
        frames = [*filter(None, map(self._describe_frame, frames))]
        self.frames += len(frames)
        return Delivery(
            symbols,
            bits,
            soft,
            packets,
            frames,
            in_lock,
            uncorrected,
            eye,
            trace,
            reports,
            words,
            marks,
        )

    def _take_locks(self, ended: list[_native.LockRecord], first: int) -> list[Lock]:
        """This channel's own locks in a delivery that begins at the symbol `first`."""
        going_on = self.chain.open_lock()
        records = [*ended, going_on] if going_on and going_on.first_symbol < self.symbols else ended
        own = [
            lock
            for lock in map(self._lock_of, records)
            if (self.open_lock if lock.first_symbol < first else self._may_claim(lock))
        ]
        is_open = own and going_on and own[-1].first_symbol == going_on.first_symbol
        self.open_lock = own[-1] if is_open else None
        self.locks += own[:-1] if is_open else own
        return own

    def _may_claim(self, _lock: Lock) -> bool:
        """Whether a new lock is this channel's. In a band, it may be another's."""
        return True

    def _lock_of(self, record: _native.LockRecord) -> Lock:
        sample_rate, half = self.settings.known_sample_rate, (1 + self.settings.rolloff) / 2
        offset, *edges = (
            round(self._offset_hz(frequency), 3 if self.symbol_rate >= 100 else 6)
            for frequency in (record.frequency, record.lowest - half, record.highest + half)
        )
        return Lock(
            round(self.start_s + record.start / sample_rate, 10),
            round((record.end - record.start) / sample_rate, 10),
            record.first_symbol,
            record.symbols,
            offset,
            round(record.esn0_db, 2),
            record.ending,
            edges,
        )

    def _offset_hz(self, frequency: float) -> float:
        return frequency * self.symbol_rate + self._zero_hz

    def tuning(self, lock: Lock) -> float | None:
        """The frequency that the lock's offset counts from, at the lock's middle."""
        return self.job.source.tuned_to(self.job.sample_at(lock.start_s + lock.duration_s / 2))

    def describe(self, lock: Lock) -> Figures:
        """A lock's record, as the JSON outputs give it."""
        figures = lock._asdict()
        del figures["edges_hz"]
        return self._on_air(figures, self.tuning(lock))

    def _describe_frame(self, frame: _native.Frame) -> Figures | None:
        """None if the frame lies in another channel's lock."""
        start_s = round(self.start_s + frame.start / self.settings.known_sample_rate, 10)
        word_end_s = start_s + _native.longest_word / self.symbol_rate  # at a bit a symbol
        if not any(lock.start_s < word_end_s for lock in self.locks_since(start_s)):
            return None
        figures = {
            "start_s": start_s,
            "first_symbol": frame.first_symbol,
            "offset_hz": round(self._offset_hz(frame.frequency), 3),
            "esn0_db": round(frame.esn0_db, 2),
            "word_errors": frame.word_errors,
        }
        centre = self.job.source.tuned_to(self.job.sample_at(start_s))
        soft = {"soft": frame.soft} if self.job.soft_frames else {}
        return self._on_air(figures, centre) | {"bytes": frame.bytes.tobytes()} | soft

    def _on_air(self, figures: Figures, centre: float | None) -> Figures:
        """Adds the absolute frequency and time, if the source knows them."""
        time = self.job.source.time_of(max(0, self.job.sample_at(figures["start_s"])))
        return figures | {
            "carrier_hz": centre and round(centre + figures["offset_hz"], 3),
            "utc": time and time.text,
        }

    def locks_since(self, seconds: float) -> Iterator[Lock]:
        """Those that end after this time, the newest first."""
        newest = chain(filter(None, [self.open_lock]), reversed(self.locks))
        return takewhile(lambda lock: lock.end_s > seconds, newest)

    def track(self, lock: Lock) -> NDArray[Any]:
        """Rows of seconds, offset and Es/N0, from the lock's start to its end."""
        history = self.statuses.history.items
        rows = history[slice(*np.searchsorted(history[:, 0], lock.interval))]
        rows = rows if len(rows) else np.array([[0, lock.offset_hz, lock.esn0_db]])
        rows = np.vstack([rows[0], rows, rows[-1]])
        rows[:, 0] = np.interp(rows[:, 0], lock.interval, (lock.start_s, lock.end_s))
        rows[[0, -1], 0] = lock.start_s, lock.end_s
        return rows

    def summary(self) -> Figures:
        """Frequency, offset and Es/N0 are those at the end of the last lock."""
        last, (median, peak) = self.statuses.last, self.statuses.median_and_peak()
        blanked, carriers, image, equalised, gain_db, fading = self.chain.corrections()
        return {
            "frequency_hz": self.capture_log.last_locked["frequency_hz"],
            "locked": bool(self.locks),
            "symbols": self.symbols,
            "symbol_rate": self.symbol_rate,
            "carrier_offset_hz": last and round(last.offset_hz, 3),
            "mer_db": (mer := self.mer.mer_db()) and round(mer, 3),
            "esn0_db": last and round(last.esn0_db, 3),
            "esn0_median_db": median,
            "esn0_peak_db": peak,
            "lock_intervals": [lock.interval for lock in self.locks],
            "locks": [*map(self.describe, self.locks)],
            "transmissions": len(self.locks) - self.slips,
            "slips": self.slips,
            "sync_words": self.settings.sync_word and self.sync_words,
            "frame_count": self.settings.frame_bits and self.frames,
            # Each correction is None if its stage never engaged.
            "corrections": {
                "blanked_share": float(f"{blanked:.3g}") or None,
                "carriers_removed": carriers or None,
                "iq_image_db": round(20 * math.log10(image), 1) if image else None,
                "equalized_share": round(equalised, 3) or None,
                "equalizer_gain_db": round(gain_db, 2) or None,
                "fading_share": round(fading, 3) or None,
            },
            "captures": self.capture_log.captures,
        }
