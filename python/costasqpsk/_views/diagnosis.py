"""Why a reception never locked."""

import math

from .._chain.settings import ReceiverSettings
from .._core.units import format_quantity, rounded_offset
from .._reception.job import Figures, Job
from .._reception.one_signal import OneSignal
from .._reception.reasons import REASONS
from .._reception.reception import Reception
from .wording import Caller, channel_text, place_text, settings_of, signal_text

FEW_SYMBOLS = 2000
AMPLE_DB = 20  # of Es/N0, for every modulation
MAY_HINDER = ("rolloff", "loop", "loop_bw", "max_delay", "equalizer", "offset", "follow")


def diagnose(reception: Reception, caller: Caller) -> list[str]:
    """A line for what was seen, and one for the check that refused it."""
    job, search = reception.job, reception.search
    if not isinstance(search, OneSignal):
        return ["It never locked. A search for one signal says more of why."]
    lines = ["The run was cut short."] * job.stop.is_set()
    if lines and not (search.scan and (search.scan.taken or search.scan.other)):
        return lines  # it may not have looked
    text, record = what_was_seen(job, search, caller)
    lines.append(f"It never locked. {text}")
    if record:
        as_what = f" as {channel_text(search.channel)}" if search.channel else ""
        measured = None not in (record["value"], record["limit"])
        check = "{reason} at {time_s:.2f} s" + ": {value:.3g}, limit {limit:.3g}" * measured
        meaning = REASONS[record["reason"]].meaning
        lines.append(f"It was refused{as_what} because {meaning} ({check.format(**record)}).")
    return lines


def what_was_seen(job: Job, search: OneSignal, caller: Caller) -> tuple[str, Figures | None]:
    """In a search without lock: a sentence or two, and the trace's record that tells most."""
    scan, channel = search.scan, search.channel
    signal = scan and (scan.taken or scan.other)
    if not signal or signal.bare_carrier:
        text = "Nothing stands above the noise"
        if signal:
            text += f" but a bare carrier {place_text(job.describe(signal)['offset_hz'])}"
        if channel and channel.symbols < FEW_SYMBOLS:
            return f"{text}, in an input of only {channel.symbols} symbols.", None
        return f"{text}. {caller.input_advice}".rstrip(), None

    seen = job.describe(signal)
    if rivals := [*map(job.describe, signal.rivals)]:
        return _rival_readings(caller, seen, rivals), None
    if signal.modulation:
        text = _other_signal(job, channel.settings if channel else job.asked, caller, seen)
    else:
        text = _unknown_signal(seen)
    return text, job.trace.telling_refusal(seen["offset_hz"], seen["bandwidth_hz"])


def _rival_readings(caller: Caller, seen: Figures, rivals: list[Figures]) -> str:
    choices = (
        caller.settings({key: one[key] for key in ("modulation", "symbol_rate")}) for one in rivals
    )
    return (
        f"The signal {place_text(seen['offset_hz'])} fits {' and '.join(map(signal_text, rivals))} "
        f"about equally well. Choose with {' or '.join(choices)}"
    )


def _other_signal(job: Job, settings: ReceiverSettings, caller: Caller, seen: Figures) -> str:
    """For a signal that identification locked to, and the receiver with these settings did not."""
    offset, symbol_rate = seen["offset_hz"], seen["symbol_rate"]
    looks = f"The signal {place_text(offset)} looks like {signal_text(seen)}"
    hint = (settings.offset or 0) - job.source.signal_at
    if abs(offset - hint) > (settings.max_offset or math.inf):
        if limits := _those_given(job, caller, "offset", "max_offset"):
            return f"{looks}, but it lies outside the search ({limits})."
        there = caller.settings({"offset": rounded_offset(offset, symbol_rate)})
        return f"{looks}, but it lies outside the search. Try {there}"
    if objection := settings.objection(modulation=seen["modulation"], max_delay=None):
        return f"{looks}, which the options rule out: {objection}."
    same_rate = abs(symbol_rate / (settings.symbol_rate or math.inf) - 1) < 0.01
    if seen["modulation"] != settings.modulation or not same_rate:
        return f"{looks}. Try {caller.settings(settings_of(seen))}"
    if suspects := _those_given(job, caller, *MAY_HINDER):
        return f"{looks}. Try it without {suspects}."
    return f"{looks}, but the receiver could not follow it. It may be too short or too weak."


def _those_given(job: Job, caller: Caller, *settings: str) -> str:
    """Advice blames only what the user stated. Empty if none of these was."""
    given, usual = vars(job.given), vars(ReceiverSettings()) | {"rolloff": None}
    stated = [one for one in settings if given[one] != usual[one] and one not in job.given.unstated]
    *first, last = [*map(caller.name, stated)] or [""]
    return f"{', '.join(first)} and {last}" if first else last


def _unknown_signal(seen: Figures) -> str:
    width = format_quantity(seen["bandwidth_hz"], digits=2)
    there = f"There is a signal {width} wide {place_text(seen['offset_hz'])}"
    if seen["symbol_rate"]:
        there += f", with a clock of {format_quantity(seen['symbol_rate'], 'Bd', 4)},"
    if seen["esn0_db"] > AMPLE_DB:
        return f"{there} that is not PSK or QAM, or that an echo has blurred."
    return (
        f"{there} that is not PSK or QAM, or is too weak. It has an Es/N0 of about "
        f"{seen['esn0_db']:.0f} dB; BPSK needs -5 dB, QPSK -1 dB, 8-PSK 10 dB and 16-QAM 13 dB."
    )
