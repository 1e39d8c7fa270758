"""From the options of rx to a source whose rates are known."""

import argparse
import itertools
import logging
import math
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np
from tqdm import tqdm

from .._modulation import Samples
from .._sources import RadioSettings, Source, is_radio, open_file, open_radio
from .._units import format_quantity

log = logging.getLogger(__name__)

RADIO_OPTIONS = ("gain", "ppm", "antenna", "bias_tee")
FILE_OPTIONS = ("format", "channel")
LIVE_WINDOW = 1.0  # s of a radio's samples for each try at the symbol rate


def open_source(
    arguments: argparse.Namespace, resources: ExitStack, stop: threading.Event
) -> tuple[Source, float]:
    """The source, cut to --duration, and its sample rate."""
    radio = is_radio(arguments.source)
    for option in FILE_OPTIONS if radio else RADIO_OPTIONS:
        if getattr(arguments, option) is not None and getattr(arguments, option) is not False:
            kind = "a radio" if radio else "a file"
            raise ValueError(f"--{option.replace('_', '-')} does not apply to {kind}")
    if radio:
        source = _open_radio(arguments, resources, stop)
    else:
        given = (arguments.format, arguments.channel, arguments.sample_rate, arguments.frequency)
        source = open_file(arguments.source, resources, stop, *given)
        for subject, origin in source.origins.items():
            print(subject, origin, file=sys.stderr)
    if source.sample_rate is None:
        raise ValueError(f"{arguments.source}: its sample rate is unknown; give --sample-rate")
    if arguments.duration is not None:
        limit = max(1, round(arguments.duration * source.sample_rate))
        source.chunks = _first(source.chunks, limit)
        source.length = min(source.length or limit, limit)
    return source, source.sample_rate


def search_range(
    arguments: argparse.Namespace, source: Source, sample_rate: float
) -> tuple[float, float]:
    """Where in the band to look for the signal, and how far from there, in Hz."""
    _check_in_band(arguments.offset or 0, source, sample_rate)
    if not source.real:
        return (arguments.offset or 0) + source.signal_at, arguments.max_offset or sample_rate
    # Audio has a mirror image at negative frequencies, which the search must stay out of.
    hint = sample_rate / 4 if arguments.offset is None else arguments.offset
    if not 0 < abs(hint) < sample_rate / 2:
        raise ValueError(
            f"--offset must be the signal's audio frequency, below {sample_rate / 2:g} Hz"
        )
    return hint, arguments.max_offset or min(abs(hint), sample_rate / 2 - abs(hint))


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
    arguments: argparse.Namespace, source: Source, sample_rate: float, stop: threading.Event
) -> float | None:
    """Reads on until a stretch shows a clear rate, and leaves the source at that stretch."""
    from .._reception.symbol_rate import WINDOW, estimate_symbol_rate

    hint, reach = search_range(arguments, source, sample_rate)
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
        found = estimate_symbol_rate(
            tested, arguments.modulation == "oqpsk", hint / sample_rate, reach / sample_rate
        )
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


def _open_radio(
    arguments: argparse.Namespace, resources: ExitStack, stop: threading.Event
) -> Source:
    if arguments.frequency is None:
        raise ValueError("a radio needs --frequency, such as --frequency 137.1MHz")
    settings = RadioSettings(
        arguments.source,
        arguments.frequency,
        bandwidth=arguments.symbol_rate and arguments.symbol_rate * (1 + arguments.rolloff),
        sample_rate=arguments.sample_rate,
        gain=arguments.gain,
        ppm=arguments.ppm or 0.0,
        antenna=arguments.antenna,
        bias_tee=arguments.bias_tee,
    )
    source = open_radio(settings, resources, stop)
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
