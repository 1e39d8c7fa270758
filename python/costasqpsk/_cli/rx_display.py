"""What rx says while it runs, and afterwards."""

import sys
import time
from typing import Any

from tqdm import tqdm

from .._chain.settings import ReceiverSettings
from .._core.units import format_quantity
from .._reception.reception import Reception
from .._sources import Source

LOG_INTERVAL = 10.0  # s between a radio's status lines when they go to a file


class Progress:
    """A bar for a file and a status line for a radio, on standard error."""

    def __init__(self, reception: Reception) -> None:
        self._reception = reception
        self._logged = (0.0, False)
        length = reception.source.length
        self._bar = tqdm(
            total=length,
            disable=None,
            delay=0.5,
            leave=False,
            miniters=0,
            dynamic_ncols=True,
            bar_format="{percentage:3.0f}% |{bar}| {remaining} left  {desc}"
            if length
            else "{elapsed}  {desc}",
        )

    def update(self) -> None:
        reception = self._reception
        if not self._bar.disable:
            self._bar.set_description_str(reception.status_line(), refresh=False)
            self._bar.update(reception.samples - self._bar.n)
        elif reception.source.live:
            now, locked = time.monotonic(), reception.receiver.locked()
            if locked != self._logged[1] or now > self._logged[0] + LOG_INTERVAL:
                self._logged = (now, locked)
                seconds = reception.samples / reception.sample_rate
                print(f"{seconds:7.1f} s  {reception.status_line()}", file=sys.stderr)

    def close(self) -> None:
        self._bar.close()


def summary_text(result: dict[str, Any]) -> str:
    intervals = result["lock_intervals"]
    rows = {
        "symbols": f"{result['symbols']:,} at {format_quantity(result['symbol_rate'], 'Bd')}",
        "lock": "never",
    }
    if intervals:
        share = sum(end - start for start, end in intervals) / result["symbols"]
        losses = sum(end < result["symbols"] for _, end in intervals)
        held = {0: "never lost", 1: "lost once"}.get(losses, f"lost {losses} times")
        rows["lock"] = f"from symbol {intervals[0][0]:,}, {share:.1%} of the time, {held}"
    for label, key, form in (
        ("offset", "carrier_offset_hz", "{:+,.1f} Hz"),
        ("Es/N0", "esn0_db", "{:.1f} dB"),
        ("MER", "mer_db", "{:.1f} dB"),
    ):
        if result[key] is not None:
            rows[label] = form.format(result[key])
    carriers = [
        (item["frequency_hz"] + item["carrier_offset_hz"], item["first_symbol"])
        for item in result["captures"]
        if None not in item.values()
    ]
    if carriers:
        when = " from symbol {:,}" if len(result["captures"]) > 1 else ""
        shown = [f"{hertz:,.0f} Hz{when.format(symbol)}" for hertz, symbol in carriers[-4:]]
        rows["carrier"] = "...; " * (len(carriers) > 4) + "; ".join(shown)
    if result["overflows"] != 0:
        rows["overflows"] = str(result["overflows"] or "unknown")
    return "\n".join(f"{label:<10}{text}" for label, text in rows.items())


def likely_causes(asked: ReceiverSettings, source: Source, reception: Reception | None) -> str:
    causes = [
        "there is no signal, or it is too weak: QPSK needs an Es/N0 of about 0 dB, "
        "BPSK -5 dB and 8-PSK 10 dB",
        f"the signal is not {asked.modulation} (--modulation)",
    ]
    if reception is None:
        heading = "No clear symbol rate was found. Give --symbol-rate if you know it."
    else:
        heading = "The loop never locked."
        causes.insert(
            0,
            "the symbol rate or the sample rate is wrong by more than 1 %; "
            "without --symbol-rate it is estimated",
        )
        if reception.monitor.symbols < 2000:
            causes.append(
                f"{reception.monitor.symbols} symbols are too few, unless they are strong"
            )
    if asked.max_offset or source.real:
        causes.append("the signal lies outside the search (--offset, --max-offset)")
    elif reception is not None:
        causes.append("another signal was taken for it (--offset, --max-offset)")
    if source.live:
        causes.append("the frequency, the gain or the antenna is wrong; --gui shows the spectrum")
    else:
        causes.append("the file is not in the format that its name or --format says")
    return f"{heading} Likely causes:\n" + "\n".join(f"  - {cause}" for cause in causes)
