"""The receiver's settings for a source, and for a signal that was identified in it."""

from dataclasses import replace
from typing import TYPE_CHECKING

from .._chain.settings import ReceiverSettings
from .._core.units import as_printed, format_quantity, rounded_offset
from .._identify.verdicts import policy
from .._sources import Source

if TYPE_CHECKING:
    from .._identify.examine import Signal
    from .._identify.scan import Scan

KNOWN_PLACE = policy(0.4)  # symbol rates that a signal may have drifted since the input began


def fitted_to(asked: ReceiverSettings, source: Source, swapped: bool) -> ReceiverSettings:
    """The user's offsets count from where the source puts the signal, and the receiver's do not."""
    sample_rate = source.known_sample_rate
    named = asked.offset is not None or source.tuned
    if not source.real:
        _check_in_band(asked.offset or 0, source, sample_rate)
        offset = (asked.offset or 0) + source.signal_at
        return replace(asked, sample_rate=sample_rate, offset=offset, named=named)
    # Audio has a mirror image at negative frequencies, which the search must stay out of.
    # That is the one that is wanted if I and Q are swapped.
    hint = sample_rate / 4 if asked.offset is None else asked.offset
    if not 0 < abs(hint) < sample_rate / 2:
        raise ValueError(
            f"offset must be the signal's audio frequency, below {sample_rate / 2:g} Hz"
        )
    room = min(abs(hint), sample_rate / 2 - abs(hint))
    return replace(
        asked,
        sample_rate=sample_rate,
        offset=-abs(hint) if swapped else hint,
        max_offset=asked.max_offset or room,
        named=named,
        prefers_offset=asked.offset is not None,
    )


def settings_for(asked: ReceiverSettings, scan: "Scan", source: Source) -> ReceiverSettings:
    """For the signal that a scan has taken. Without one, what was open keeps its default.

    The receiver is sent to the signal's place, unless that may have been elsewhere when the input
    began. It is tied to that one transmitter only if there are others that it might take.
    """
    if not (signal := scan.taken):
        return asked
    found, several = with_signal(asked, signal), len(scan.signals) > 1
    if asked.named or (asked.symbol_rate and not several):
        return found
    drifted = signal.drift * scan.taken_at > KNOWN_PLACE * (signal.rate or 0)
    bounded = asked.max_offset is not None and asked.prefers_offset
    if several or not (drifted or bounded or source.retunes):
        sample_rate, symbol_rate = found.rates
        found = centred_on(found, rounded_offset(signal.centre * sample_rate, symbol_rate))
    return replace(found, follow=asked.follow or several)


def with_signal(asked: ReceiverSettings, signal: "Signal") -> ReceiverSettings:
    assert signal.rate and signal.modulation and signal.rolloff
    rate = asked.symbol_rate or as_printed(signal.rate * asked.known_sample_rate)
    found = replace(asked, modulation=signal.modulation, symbol_rate=rate, unstated=frozenset())
    # A narrow roll-off needs a longer delay, which the user may have ruled out.
    return replace(found, rolloff=signal.rolloff) if found.allows(rolloff=signal.rolloff) else found


def centred_on(settings: ReceiverSettings, offset: float) -> ReceiverSettings:
    """As if the user had named this place, but searching nothing that was left out before.

    The place is an estimate, so the search keeps an eighth of the symbol rate at the least.
    """
    if reach := settings.max_offset:
        moved = abs(offset - (settings.offset or 0))
        reach = max(min(reach, settings.rates[1] / 8), reach - moved)
    return replace(settings, offset=offset, max_offset=reach, named=True, prefers_offset=True)


def _check_in_band(offset: float, source: Source, sample_rate: float) -> None:
    if abs(offset + source.signal_at) <= sample_rate / 2:
        return
    advice = "It counts from there, and is not the signal's radio frequency"
    if source.frequency and abs(offset - source.frequency) <= sample_rate / 2:
        meant = offset - source.frequency - source.signal_at
        advice = f"For a signal at that frequency, give {meant:.10g}"
    raise ValueError(
        f"offset must be inside the band, which reaches {format_quantity(sample_rate / 2)} from "
        f"its centre; got {format_quantity(offset, digits=10)}. {advice}"
    )
