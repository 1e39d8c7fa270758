"""What rx says while it runs, and afterwards."""

import math
import time

from .._core.console import on_terminal, say
from .._core.modulation import describe
from .._core.units import format_quantity
from .._reception.channel import Channel
from .._reception.job import Figures
from .._reception.one_signal import OneSignal
from .._reception.reception import Reception
from .._views.wording import counted, options_text, place_text, signal_text, status_text

COUNTED = {
    "transmissions": "transmission",
    "slips": "slip",
    "sync_words": "sync word",
    "frame_count": "frame",
}
HEADINGS = "channel|offset, Hz|modulation|rate|locks|from, s|in lock, s|Es/N0, dB"  # of a band
MOST_LISTED = 12  # locks
NEXT_LINE = "\n" + 10 * " "
LOG_INTERVAL = 10.0  # s between a radio's status lines when they go to a file


class Progress:
    """A bar for a file and a status line for a radio, on standard error."""

    def __init__(self, reception: Reception) -> None:
        self._reception, self._bar = reception, None
        self._logged = (time.monotonic() + LOG_INTERVAL, False)  # the next line, and the last state
        if on_terminal():
            from tqdm import tqdm

            total = reception.job.source.length
            layout = "{percentage:3.0f}% |{bar}| {remaining} left" if total else "{elapsed}"
            self._bar = tqdm(
                total=total,
                delay=0.5,
                leave=False,
                miniters=0,
                dynamic_ncols=True,
                bar_format=layout + "  {desc}",
            )

    def update(self) -> None:
        reception, now = self._reception, time.monotonic()
        locked = any(channel.open_lock for channel in reception.channels)
        if self._bar is not None:
            self._bar.set_description_str(status_text(reception), refresh=False)
            self._bar.update(reception.samples - self._bar.n)
        elif reception.job.source.live and (locked != self._logged[1] or now > self._logged[0]):
            self._logged = (now + LOG_INTERVAL, locked)
            say(f"{reception.job.seconds(reception.samples):7.1f} s  {status_text(reception)}")

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def announce(reception: Reception, channel: Channel) -> None:
    """Says what a new channel holds, with the options that would select it next time."""
    job, search, settings = reception.job, reception.search, channel.settings
    signals = search.signals_of(channel)
    used: Figures = {"symbol_rate": settings.symbol_rate, "rolloff": settings.rolloff}
    if not isinstance(search, OneSignal):
        seen = job.describe(signals[0]) | used
        say(
            f"channel {channel.label['channel']} is {signal_text(seen)}: {options_text(seen, True)}"
        )
        return
    if search.scan and search.scan.taken:
        if not job.asked.named and (len(signals) > 1 or not job.asked.symbol_rate):
            used["offset_hz"] = settings.offset if settings.named else None
        lines = [f"found {len(signals)} signals:"] * (len(signals) > 1)
        for signal in signals:
            is_taken = signal is search.scan.taken
            seen = job.describe(signal) | (used if is_taken else {})
            what = f"  {'taken' * is_taken:<7}{signal_text(seen)}, Es/N0 {seen['esn0_db']:.0f} dB"
            what = what if len(signals) > 1 else f"found {signal_text(seen)}"
            lines.append(f"{what}: {options_text(seen, settings.follow)}")
        say("\n".join(lines))
    if skipped := channel.start_s - job.seconds(0):
        say(f"the first {skipped:.1f} s show no signal, and give no symbols")


def summary_text(reception: Reception, figures: Figures) -> str:
    if not reception.all_signals:
        return _channel_summary(figures, reception.channels[0].start_s)
    rows = [HEADINGS.split("|"), *map(_band_row, figures["channels"])]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  ".join(map(str.rjust, row, widths)) for row in rows]
    lines = table if figures["channels"] else ["no channels"]
    for seen in figures["seen"]:
        width = format_quantity(seen["bandwidth_hz"], digits=2)
        what = signal_text(seen) if seen["modulation"] else f"a signal {width} wide"
        lines.append(f"not received: {what}, {place_text(seen['offset_hz'])}")
    return "\n".join(lines)


def _band_row(channel: Figures) -> list[str]:
    locks, rate = channel["locks"], channel["symbol_rate"]
    symbols = sum(lock["symbols"] for lock in locks)
    offset, esn0_db = (
        sum(lock[key] * lock["symbols"] for lock in locks) / symbols
        for key in ("offset_hz", "esn0_db")
    )
    return [
        str(channel["channel"]),
        f"{offset:+,.0f}",
        describe(channel["modulation"]).label,
        format_quantity(rate, "Bd", 4),
        f"{len(locks):,}",
        _seconds_text(locks[0]["start_s"], rate),
        _seconds_text(sum(lock["duration_s"] for lock in locks), rate),
        f"{esn0_db:.1f}",
    ]


def _corrections_text(done: Figures) -> str:
    forms = {
        "blanked_share": lambda share: f"impulses, {100 * share:.2g}% of the input",
        "carriers_removed": lambda count: counted(count, "interfering carrier"),
        "iq_image_db": lambda db: f"I/Q imbalance, an image at {db:.0f} dB",
        "equalizer_gain_db": lambda db: f"echo or tilt, {db:.1f} dB gained",
        "fading_share": lambda share: f"fast fading, {share:.0%} of the time",
    }
    return NEXT_LINE.join(form(done[key]) for key, form in forms.items() if done[key])


def _seconds_text(seconds: float, symbol_rate: float) -> str:
    """To about ten symbols."""
    return f"{seconds:,.{max(0, math.ceil(math.log10(symbol_rate / 10)))}f}"


def _lock_text(lock: Figures, symbol_rate: float) -> str:
    start, duration = (_seconds_text(lock[key], symbol_rate) for key in ("start_s", "duration_s"))
    return (
        f"at {start} s for {duration} s: {lock['offset_hz']:+,.1f} Hz, {lock['esn0_db']:.1f} dB, "
        f"{lock['symbols']:,} symbols"
    )


def _channel_summary(result: Figures, start_s: float) -> str:
    """`start_s` is the time of the first symbol."""
    locks, symbol_rate = result["locks"], result["symbol_rate"]
    rows = {
        "symbols": f"{result['symbols']:,} at {format_quantity(symbol_rate, 'Bd')}",
        "lock": "never",
    }
    if locks:
        first, last = locks[0], locks[-1]
        share = sum(lock["symbols"] for lock in locks) / result["symbols"]
        until = f"{_seconds_text(last['start_s'] + last['duration_s'], symbol_rate)} s"
        rows["lock"] = (
            f"from {_seconds_text(first['start_s'], symbol_rate)} s "
            f"to {'the end' if last['end'] == 'end_of_input' else until}, {share:.1%} of the time"
        )
        counts = ", ".join(
            counted(result[key], noun) for key, noun in COUNTED.items() if result[key] is not None
        )
        listed = [_lock_text(lock, symbol_rate) for lock in locks if 1 < len(locks) <= MOST_LISTED]
        rows["received"] = NEXT_LINE.join([counts, *listed])
    for label, key, form in (
        ("offset", "carrier_offset_hz", "{carrier_offset_hz:+,.1f} Hz"),
        ("Es/N0", "esn0_median_db", "median {esn0_median_db:.1f} dB, peak {esn0_peak_db:.1f} dB"),
        ("MER", "mer_db", "{mer_db:.1f} dB"),
    ):
        if result[key] is not None:
            rows[label] = form.format(**result)
    if corrected := _corrections_text(result["corrections"]):
        rows["corrected"] = corrected
    carriers = [
        (
            item["frequency_hz"] + item["carrier_offset_hz"],
            start_s + item["first_symbol"] / symbol_rate,
        )
        for item in result["captures"]
        if None not in item.values()
    ]
    if carriers:
        when = " from {} s" if len(result["captures"]) > 1 else ""
        shown = [
            f"{hertz:,.0f} Hz{when.format(_seconds_text(time, symbol_rate))}"
            for hertz, time in carriers[-4:]
        ]
        rows["carrier"] = "...; " * (len(carriers) > 4) + "; ".join(shown)
    if result["overflows"] != 0:
        rows["overflows"] = str(result["overflows"] or "unknown")
    return "\n".join(f"{label:<10}{text}" for label, text in rows.items())
