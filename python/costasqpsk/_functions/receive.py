"""The whole receiver in one call, with its results in memory."""

# Else help() spells out each type of array.
from __future__ import annotations

from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._chain.mapping import Mapping
from .._reception.channel import Channel, Delivery
from .._reception.reception import Reception
from .._reception.trace import TraceLog
from .._views.wording import Caller
from .arguments import Arguments, Hertz, Input
from .results import Channels, Received, ReceivedFrame

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def receive(
    samples: Input,
    sample_rate: Hertz | None = None,
    symbol_rate: Hertz | None = None,
    *,
    modulation: str | None = None,
    rolloff: float | None = None,
    offset: Hertz | None = None,
    max_offset: Hertz | None = None,
    loop: str | None = None,
    loop_bw: float | None = None,
    sync_word: str | None = None,
    differential: bool = False,
    mapping: Mapping = "gray",
    swap_iq: bool = False,
    max_delay: float | None = None,
    equalizer: bool = True,
    trace: bool = False,
    format: str | None = None,
    max_errors: int | None = None,
    frame_bits: int | None = None,
    soft: bool = False,
) -> Received:
    """Finds a signal in samples or in a file and receives it, as `gr-costasqpsk rx` does.

        result = costasqpsk.receive("pass.wav")
        result = costasqpsk.receive(samples, "2.4M", "72k", modulation="oqpsk")
        result.plot()

    The symbol rate, the modulation and the roll-off are estimated unless they are given.
    Rates and offsets are in Hz, as numbers or as strings such as "9.6k".

    Args:
        samples: an array, or the path of a recording in any format that `rx` reads. Complex
            numbers, or two real columns, are I and Q. One real column is audio.
        sample_rate: needed for an array, and for a file whose header and name do not give it.
        symbol_rate: from 1/10,000 to 1/1.2 of the sample rate.
        modulation: "bpsk", "qpsk", "oqpsk", "pi4-qpsk", "8psk", "qam16" or "qam64".
        rolloff: of the root-raised-cosine pulse, 0.05 to 1.
        offset: where the signal is, from the band's centre; in audio, its frequency.
        max_offset: how far from `offset` to search. None is the whole band.
        loop: "classical", "fourth-power" or "folding". None is classical, or folding for QAM.
        loop_bw: a fixed loop bandwidth in rad/symbol. None is automatic.
        sync_word: a known word in hexadecimal or binary, such as "1ACFFC1D"; "A,B" is A on I and B
            on Q. Without it or `differential`, the symbols and bits may be in any rotation.
        max_errors: the word's wrong bits to accept. None follows Es/N0.
        frame_bits: the bits after each word that make a frame.
        differential: the bits are coded differentially, as they always are in pi4-qpsk.
        mapping: from points to bits: "gray", "gnuradio" for that of GNU Radio's modulators, or
            their constellation object.
        soft: gives the result and its frames their soft bits.
        swap_iq: exchanges I and Q, which turns the spectrum over.
        max_delay: seconds of signal in which a weak one is sought. None is 32,768 symbols, or
            4 million samples if that is less.
        equalizer: takes out echoes and tilt where that helps. False never does.
        trace: keeps each verdict and its reason, in the result's `trace`.
        format: of a file whose header and name do not give it, such as "cu8", "cs16" or "cf32"
            for I and Q, and "rs16" or "rf32" for audio.

    Raises:
        ValueError: for a bad argument or a bad recording. Finding no signal is no error.
        OSError: if the file cannot be read.

    Returns:
        A `Received`, with these attributes and the others that its `figures` lists.

        locked: whether it locked at some time. If not, `signals` holds what was seen.
        symbols: complex64, one for each period, locked or not, at unit RMS.
        bits: uint8, one in each byte.
        soft: float32, one for each bit, as gr-fec's decoders take them. Positive means 1.
        frames: the bytes of each, with its `start_s`, `offset_hz`, `esn0_db` and `soft`.
        locks: one for each lock, with its own `symbols` and `bits`, and its `start_s`,
            `duration_s`, `offset_hz` and `esn0_db`.
        modulation, symbol_rate, rolloff: as given or found.
        carrier_offset_hz, esn0_db: at the end of the last lock.
        mer_db: the modulation error ratio in lock.
        plot(): a Matplotlib figure of the reception, or of why there was none.
    """
    return _receive(Arguments(**locals()), all_signals=False)[0]


def receive_all(
    samples: Input,
    sample_rate: Hertz | None = None,
    symbol_rate: Hertz | None = None,
    *,
    modulation: str | None = None,
    rolloff: float | None = None,
    offset: Hertz | None = None,
    max_offset: Hertz | None = None,
    loop: str | None = None,
    loop_bw: float | None = None,
    sync_word: str | None = None,
    differential: bool = False,
    mapping: Mapping = "gray",
    swap_iq: bool = False,
    max_delay: float | None = None,
    equalizer: bool = True,
    trace: bool = False,
    format: str | None = None,
    max_errors: int | None = None,
    frame_bits: int | None = None,
    soft: bool = False,
) -> Channels:
    """Receives every signal in samples or in a file, as `gr-costasqpsk rx --all` does.

    It returns a list with one `Received` for each channel, from the lowest frequency up. The
    list's attribute `seen` describes the signals that were not received, and its `plot()` gives
    a Matplotlib figure of the band.

    Each setting that is given narrows the search, and `offset` alone keeps only the signals
    that cover it. Rates and offsets are in Hz, as numbers or as strings such as "9.6k".

    """
    return _receive(Arguments(**locals()), all_signals=True)


if receive_all.__doc__ and receive.__doc__:  # python -OO drops them
    _shared = receive.__doc__[receive.__doc__.index("Args:") :]
    receive_all.__doc__ += _shared.replace("A `Received`,", "For each channel a `Received`,")


def _receive(arguments: Arguments, all_signals: bool) -> Channels:
    """The search for one signal gives one result, even if it opened no channel."""
    found = Channels()
    outputs: dict[Channel | None, tuple[list[list[Any]], list[ReceivedFrame]]] = {}
    found.trace = []

    def collect(channel: Channel | None) -> None:
        streams, frames = outputs[channel] = (
            [[np.empty(0, kind)] for kind in ("c8", "u1", "f4")],
            [],
        )

        def keep(delivery: Delivery) -> None:
            for stream, piece in zip(
                streams, (delivery.symbols, delivery.bits, delivery.soft), strict=True
            ):
                stream.append(piece)
            frames.extend(map(ReceivedFrame, delivery.frames))

        if channel:
            channel.takers.append(keep)

    with ExitStack() as files:
        job = arguments.job(files)
        job.bits, job.trace = True, TraceLog(*[found.trace.extend] * arguments.trace)
        job.soft = job.soft_frames = arguments.soft
        reception = Reception(job, all_signals)
        reception.on_channel.append(collect)
        _run(reception)
    if not (all_signals or outputs):
        collect(None)
    for channel, (streams, frames) in outputs.items():
        figures = reception.figures_of(channel)
        trace = [one for one in found.trace if one.get("channel") == figures.get("channel")]
        symbols, bits, soft = map(np.concatenate, streams)
        found.append(Received(symbols, bits, figures, trace, soft, frames))
    found.sort(key=lambda one: one.carrier_offset_hz)
    found.seen = reception.seen()
    for result in (found, *found):
        result._draw_with(partial(_draw, arguments, all_signals, _outcome(reception)))
    return found


def _run(reception: Reception) -> None:
    reception.run()
    if reception.job.error:
        raise reception.job.error


def _outcome(reception: Reception) -> str:
    """What tells one input from another."""
    statuses = [(one.symbols, one.statuses.last) for one in reception.channels]
    return repr([reception.samples, statuses, reception.seen()])


def _draw(arguments: Arguments, all_signals: bool, before: str) -> Figure:
    from .._views.pictures import Pictures
    from .._views.report import draw_report

    with ExitStack() as files:
        reception = Reception(arguments.job(files), all_signals)
        reception.job.trace = TraceLog(explains=True)
        pictures = Pictures(reception)
        _run(reception)
    if _outcome(reception) != before:
        raise ValueError("the input has changed since it was received; receive it again")
    return draw_report(pictures, arguments.title, Caller(in_python=True))
