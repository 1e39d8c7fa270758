"""From the options of rx to a source whose rates are known."""

import itertools
import logging
import math
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
from tqdm import tqdm

from .._chain.settings import ReceiverSettings
from .._core.modulation import Samples
from .._core.units import format_quantity
from .._sources import RadioSettings, Source, is_radio, open_file, open_radio
from .rx_settings import RxSettings

log = logging.getLogger(__name__)

LIVE_WINDOW = 1.0  # s of a radio's samples for each try at the symbol rate


def open_source(
    settings: RxSettings, resources: ExitStack, stop: threading.Event
) -> tuple[Source, ReceiverSettings]:
    """The source, cut to --duration, and the receiver's settings for its rate and band."""
    asked = settings.input
    if is_radio(asked.source):
        source = _open_radio(settings, resources, stop)
    else:
        given = (asked.format, asked.channel, asked.sample_rate, asked.frequency)
        source = open_file(asked.source, resources, stop, *given)
        for subject, origin in source.origins.items():
            print(subject, origin, file=sys.stderr)
    if source.sample_rate is None:
        raise ValueError(f"{asked.source}: its sample rate is unknown; give --sample-rate")
    if asked.duration is not None:
        limit = max(1, round(asked.duration * source.sample_rate))
        source.chunks = _first(source.chunks, limit)
        source.length = min(source.length or limit, limit)
    offset, reach = _search_range(settings.receiver, source, source.sample_rate)
    return source, replace(
        settings.receiver,
        sample_rate=source.sample_rate,
        offset=offset,
        max_offset=reach,
        named=settings.receiver.offset is not None or source.live,
    )


def _search_range(
    asked: ReceiverSettings, source: Source, sample_rate: float
) -> tuple[float, float | None]:
    """Where in the band to look for the signal, and how far from there, in Hz."""
    _check_in_band(asked.offset or 0, source, sample_rate)
    if not source.real:
        return (asked.offset or 0) + source.signal_at, asked.max_offset
    # Audio has a mirror image at negative frequencies, which the search must stay out of.
    hint = sample_rate / 4 if asked.offset is None else asked.offset
    if not 0 < abs(hint) < sample_rate / 2:
        raise ValueError(
            f"--offset must be the signal's audio frequency, below {sample_rate / 2:g} Hz"
        )
    return hint, asked.max_offset or min(abs(hint), sample_rate / 2 - abs(hint))


def _check_in_band(offset: float, source: Source, sample_rate: float) -> None:
    if abs(offset + source.signal_at) <= sample_rate / 2:
        return
    advice = "It counts from the band's centre, and --frequency says where that is"
    if source.real:
        advice = "It must be the signal's audio frequency"
    elif source.frequency and abs(offset - source.frequency) <= sample_rate / 2:
        meant = offset - source.frequency - source.signal_at
        advice = f"For a signal at that frequency, give --offset {meant:.10g}"
    raise ValueError(
        f"--offset {format_quantity(offset, digits=10)} is outside the band, which reaches "
        f"{format_quantity(sample_rate / 2)} from its centre. {advice}"
    )


def find_symbol_rate(
    settings: ReceiverSettings, source: Source, stop: threading.Event
) -> float | None:
    """Reads on until a stretch shows a clear rate, and leaves the source at that stretch."""
    from .._reception.symbol_rate import WINDOW, estimate_symbol_rate

    sample_rate = settings.known_sample_rate
    size = min(WINDOW, int(LIVE_WINDOW * sample_rate)) if source.live else WINDOW
    earlier: list[Samples] = []
    skipped = 0
    windows = iter(lambda: _gather(source.chunks, size), [])
    total = source.length and math.ceil(source.length / size)
    for pieces in tqdm(
        windows,
        "looking for the symbol rate",
        total,
        leave=False,
        disable=source.live or None,
        delay=1,
    ):
        window = np.concatenate(pieces)
        # A short last stretch is judged together with the end of the one before.
        tested = np.concatenate([*earlier, window])[-size:] if len(window) < size else window[:size]
        found = estimate_symbol_rate(tested, settings.kind.staggered, *settings.search)
        if found is not None:
            source.chunks = itertools.chain(earlier, [window], source.chunks)
            if skipped:
                log.warning(
                    "the first %.1f s show no signal, and give no symbols", skipped / sample_rate
                )
                source.length = source.length and source.length - skipped
                source.skipped = skipped
            print(
                f"symbol rate estimated: {format_quantity(found * sample_rate, 'Bd')}",
                file=sys.stderr,
            )
            return found * sample_rate
        if stop.is_set() and not source.live:
            break
        if source.live and not earlier:
            print("no clear symbol rate yet; still listening", file=sys.stderr)
        skipped += sum(map(len, earlier))
        earlier = [window]
    return None


def _open_radio(settings: RxSettings, resources: ExitStack, stop: threading.Event) -> Source:
    asked, signal = settings.input, settings.receiver
    if asked.frequency is None:
        raise ValueError("a radio needs --frequency, such as --frequency 137.1MHz")
    radio = RadioSettings(
        asked.source,
        asked.frequency,
        bandwidth=signal.symbol_rate and signal.symbol_rate * (1 + signal.rolloff),
        sample_rate=asked.sample_rate,
        gain=asked.gain,
        ppm=asked.ppm or 0.0,
        antenna=asked.antenna,
        bias_tee=asked.bias_tee,
    )
    source = open_radio(radio, resources, stop)
    print(
        f"receiving at {format_quantity(source.sample_rate or 0, 'S/s', 8)}, "
        f"tuned to {format_quantity(source.frequency or 0, digits=9)}; Ctrl-C stops",
        file=sys.stderr,
    )
    return source


def _first(chunks: Iterator[Samples], count: int) -> Iterator[Samples]:
    for chunk in chunks:
        yield chunk[:count]
        count -= len(chunk)
        if count <= 0:
            return


def _gather(chunks: Iterator[Samples], count: int) -> list[Samples]:
    """At least `count` samples, unless the source ends first."""
    pieces = []
    while count > 0 and (chunk := next(chunks, None)) is not None:
        pieces.append(chunk)
        count -= len(chunk)
    return pieces
