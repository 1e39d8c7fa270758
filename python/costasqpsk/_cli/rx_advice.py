"""What rx says when it did not get what was asked for."""

import logging

from .._chain.settings import ReceiverSettings
from .._core.modulation import describe
from .._core.units import format_quantity
from .._reception.reception import Reception
from .._sources import Source

log = logging.getLogger(__name__)

SURE_WORD = 24  # bits: random data holds a shorter one more than once in a million symbols


def warn_of_short_word(asked: ReceiverSettings) -> None:
    if asked.sync_word is None or (bits := len(asked.kind.word_bits(asked.sync_word))) >= SURE_WORD:
        return
    readings = asked.kind.symmetry * (2 if asked.kind.symmetry > 2 else 1)  # turned and mirrored
    log.warning(
        "random data matches a sync word of %d bits once in %s symbols. The commonest "
        "orientation is taken, and the count of words may include false ones",
        bits,
        f"{2**bits // readings:,}",
    )


def warn_of_missing_word(reception: Reception) -> None:
    if reception.settings.sync_word is not None and not reception.monitor.sync_words:
        log.warning(
            "the sync word %s was never found, so the symbols and bits may be in any rotation",
            reception.settings.sync_word,
        )


def why_no_lock(asked: ReceiverSettings, source: Source, reception: Reception | None) -> str:
    if reception is None:
        heading = "No clear symbol rate was found. Give --symbol-rate if you know it."
        return _listed(heading, [_too_weak(), _other_modulation(asked), *_elsewhere(asked, source)])
    sighting = reception.sighting()
    if sighting is None:
        causes = [_too_weak(), *_elsewhere(asked, source)]
        if reception.monitor.symbols < 2000:
            causes.insert(
                0, f"{reception.monitor.symbols} symbols are too few, unless they are strong"
            )
        return _listed("It never locked, and saw no signal of this width above the noise.", causes)

    hertz = sighting.frequency * reception.symbol_rate - source.signal_at
    place, rate = f"at {hertz:+,.0f} Hz", format_quantity(reception.symbol_rate, "Bd")
    if sighting.modulation:
        seen = (
            f"It never locked. The signal {place} looks like {describe(sighting.modulation).label} "
            f"at {rate}, with an Es/N0 of {sighting.esn0_db:.0f} dB"
        )
        return (
            seen
            + {
                "other_modulation": f". Try --modulation {sighting.modulation}.",
                "out_of_range": ", but it lies outside the search (--offset, --max-offset).",
                "unsure": ", but its band does not show which of the carrier's aliases is the true "
                "one. Check --rolloff.",
            }[sighting.kind]
        )
    if sighting.kind == "no_carrier":
        return _listed(
            f"It never locked. The signal {place} has a symbol clock of {rate}, "
            "but no constellation.",
            [
                _too_weak(),
                "it is not PSK or QAM",
                "its carrier moves too fast, or an echo blurs it",
            ],
        )
    return _listed(
        f"It never locked. There is power {place}, but no symbol clock of {rate}.",
        [
            "the symbol rate or the sample rate is wrong by more than 1 %; "
            "without --symbol-rate it is estimated",
            _too_weak(),
            *_elsewhere(asked, source),
        ],
    )


def _listed(heading: str, causes: list[str]) -> str:
    return f"{heading} Likely causes:\n" + "\n".join(f"  - {cause}" for cause in causes)


def _too_weak() -> str:
    return "the signal is too weak: QPSK needs an Es/N0 of about -1 dB, BPSK -5 dB and 8-PSK 10 dB"


def _other_modulation(asked: ReceiverSettings) -> str:
    return f"the signal is not {asked.modulation} (--modulation)"


def _elsewhere(asked: ReceiverSettings, source: Source) -> list[str]:
    bounded = asked.max_offset is not None or source.real
    return ["the signal lies outside the search (--offset, --max-offset)"] * bounded + [
        "the frequency, the gain or the antenna is wrong; --gui shows the spectrum"
        if source.live
        else "the file is not in the format that its name or --format says"
    ]
