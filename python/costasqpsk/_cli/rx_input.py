"""From the options of rx to a source whose sample rate is known."""

import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import TypeVar

from .._chain.settings import ReceiverSettings
from .._core.units import format_quantity
from .._reception.tuning import fitted_to
from .._sources import Kind, RadioSettings, Source, open_file
from .._sources.encoding import IQ_FORMATS, RAW_FORMATS
from .._sources.starting import start_at
from .rx_display import on_terminal
from .rx_settings import InputSettings, RxSettings

Item = TypeVar("Item")
LIVE_PATIENCE = 4  # windows
AUDIO_RATE = 48e3  # which nearly every sound card has


def open_source(
    settings: RxSettings, resources: ExitStack, stop: threading.Event
) -> tuple[Source, ReceiverSettings]:
    """The source, cut to --start and --duration, and the receiver's settings for it."""
    asked = settings.input
    if asked.kind is Kind.RADIO:
        source = _open_radio(settings, resources, stop)
    elif asked.kind is Kind.SOUND_CARD:
        source = _open_sound_card(asked, resources, stop)
    elif asked.kind is Kind.NETWORK:
        source = _open_network(asked, resources, stop)
    else:
        given = (asked.format, asked.channel, asked.sample_rate, asked.frequency)
        source = open_file(asked.source, resources, stop, *given)
        for subject, origin in source.origins.items():
            print(subject, origin, file=sys.stderr)
    if source.sample_rate is None:
        raise ValueError(f"{asked.source}: its sample rate is unknown; give --sample-rate")
    if asked.start:
        try:
            start_at(source, asked.start, stop)
        except EOFError as end:
            raise ValueError(f"{asked.source}: {end}, before --start {asked.start:.10g}") from None
    if asked.duration is not None:
        source.cut_to(max(1, round(asked.duration * source.sample_rate)))
    return source, fitted_to(settings.receiver, source, source.sample_rate, asked.swap_iq)


def watch_search(source: Source, windows: Iterable[Item], count: int | None) -> Iterator[Item]:
    if not source.live:
        if on_terminal():
            from tqdm import tqdm

            windows = tqdm(windows, "looking for a signal", count, leave=False, delay=1)
        yield from windows
        return
    for number, window in enumerate(windows):
        if number == LIVE_PATIENCE:
            print("no signal yet; still listening", file=sys.stderr)
        yield window


def _open_network(asked: InputSettings, resources: ExitStack, stop: threading.Event) -> Source:
    from .._sources.live.network import USUAL_FORMAT, open_network

    given = (asked.format, asked.sample_rate, asked.frequency)
    source = open_network(asked.source, resources, stop, *given)
    _say_what_comes(source, f" as {asked.format or USUAL_FORMAT}")
    return source


def _open_sound_card(asked: InputSettings, resources: ExitStack, stop: threading.Event) -> Source:
    from .._sources.radios.radio import open_sound_card

    if asked.format not in (None, *RAW_FORMATS):
        raise ValueError("a sound card gives mono audio, or I and Q with --format cs16")
    iq = asked.format in IQ_FORMATS
    if asked.channel is not None and (iq or asked.channel < 0):
        raise ValueError("--channel takes one channel as mono audio: 0 is left, and 1 right")
    rate = asked.sample_rate or AUDIO_RATE
    card = RadioSettings(
        asked.source, asked.frequency or 0, sample_rate=rate, channel=asked.channel, iq=iq
    )
    source = open_sound_card(card, resources, stop)
    _say_what_comes(source)
    return source


def _say_what_comes(source: Source, stored_as: str = "") -> None:
    what = "mono audio" if source.real else "I and Q"
    rate = format_quantity(source.known_sample_rate, "S/s", 8)
    print(f"receiving {what}{stored_as} at {rate}; Ctrl-C stops", file=sys.stderr)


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
    from .._sources.radios.radio import open_radio

    source = open_radio(radio, resources, stop)
    print(
        f"receiving at {format_quantity(source.sample_rate or 0, 'S/s', 8)}, "
        f"tuned to {format_quantity(source.frequency or 0, digits=9)}; Ctrl-C stops",
        file=sys.stderr,
    )
    return source
