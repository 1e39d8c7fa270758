"""The receiver block beside receive(), which must give the same symbols and locks.

A benchmark that receives through `receive_both` has figures that hold for both.
"""

import threading
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import costasqpsk
from gnuradio.costasqpsk._reception import channel as channels
from gnuradio.costasqpsk._sources import open_file
from scipy import signal
from support.modulations import Samples

from .air import random_scene
from .flowgraph import run_block
from .told import receive_pieces

# The file, the symbol rate, the modulation, the roll-off, and the carrier of one in audio.
RECORDINGS = {
    "lrpt-dc-spur": ("capture.wav", 72e3, "qpsk", 0.6, 0),
    "lrpt-strong": ("capture.wav", 72e3, "qpsk", 0.6, 0),
    "xband": ("capture.cs16", 75e6, "qpsk", 0.33, 0),
    "zynq-burst": ("capture.cs16", 480e3, "qpsk", 0.35, 0),
    "aero-oqpsk": ("capture.ogg", 5250, "oqpsk", 1, 5700),
    "aero-bursts": ("capture.mp3", 5250, "oqpsk", 1, 11_100),
    "aero-three-carriers": ("first-30s.flac", 4200, "oqpsk", 0.6, 2536),
    "bpsk-ao73": ("capture.wav", 1202, "bpsk", 0.35, 1100),
    "bpsk-lilacsat": ("capture.wav", 9601, "bpsk", 0.35, 12_000),
    "bpsk-entrysat": ("capture.wav", 9570, "bpsk", 0.35, 12_000),
    "bpsk-picsat": ("capture.wav", 9570, "bpsk", 0.35, 12_000),
    "bpsk-kr01": ("capture.wav", 1196, "bpsk", 0.35, 1500),
    "bpsk-3cat2": ("capture.wav", 9459, "bpsk", 0.35, 7500),
    "fm-ca03": ("capture.wav", 4800, "bpsk", 0.35, 0),
    "psk125": ("capture.wav", 125, "bpsk", 1, 1000),
    "hf-modem": ("capture.wav", 2400, "8psk", 0.35, 1800),
    "bpsk-hum": ("capture.wav", 300, "bpsk", 0.35, 1500),
    "bpsk-urh": ("capture.cf32", 10_000, "bpsk", 1, 0),
    "kiwi-dcf77": ("capture.wav", 1000, "bpsk", 0.35, 0),
}
RAW_SAMPLE_RATES = {"xband": 500e6, "zynq-burst": 3.84e6, "bpsk-urh": 1e6}


def require_same(
    symbols: Samples, samples: Samples, sample_rate: float, symbol_rate: float, **options: Any
) -> None:
    """Raises unless the block gives these symbols."""
    [theirs] = run_block(costasqpsk.receiver(sample_rate, symbol_rate, **options), samples)
    if not np.array_equal(symbols, theirs):
        raise AssertionError(f"the block's symbols differ from those of receive(), with {options}")


def receive_both(
    pieces: Iterable[Samples], sample_rate: float, symbol_rate: float = 1.0, **options: Any
) -> tuple[Samples, channels.Channel]:
    """As receive_pieces, having checked that the block gives the same."""
    samples = np.concatenate(list(pieces))
    symbols, reception = receive_pieces([samples], sample_rate, symbol_rate, **options)
    require_same(symbols, samples, sample_rate, symbol_rate, **options)
    return symbols, reception


def locks_in_both(samples: Samples, sample_rate: float, symbol_rate: float, **options: Any) -> int:
    result = costasqpsk.receive(samples, sample_rate, symbol_rate, **options)
    require_same(result.symbols, samples, sample_rate, symbol_rate, **options)
    return len(result.locks)


def coloured_scene(seed: int) -> int:
    """A random scene behind a channel filter, whose passband of noise takes much searching."""
    rng = np.random.default_rng(seed)
    scene = random_scene(rng)
    centre = scene.bursts[0].offset / scene.ratio
    taps = signal.firwin(129, min(0.95, rng.uniform(2.5, 6) / scene.ratio))
    taps = taps * np.exp(2j * np.pi * centre * np.arange(len(taps)))
    samples = signal.fftconvolve(scene.samples(rng), taps, "same").astype(np.complex64)
    options = {"modulation": scene.modulation, "rolloff": scene.rolloff, **scene.options}
    return locks_in_both(samples, scene.ratio, 1, **options)


def recording(folder: Path, name: str, hilbert: bool = False) -> int:
    """Its first 40 s. Audio comes as from Float To Complex, or as from a Hilbert block."""
    file, symbol_rate, modulation, rolloff, carrier = RECORDINGS[name]
    path, stated = str(folder / name / file), RAW_SAMPLE_RATES.get(name)
    with ExitStack() as files:
        source = open_file(path, files, threading.Event(), None, sample_rate=stated)
        samples = np.concatenate([piece.copy() for piece in source.chunks])
    rate = source.known_sample_rate
    samples = samples[: round(40 * rate)]
    options: dict[str, Any] = {"modulation": modulation, "rolloff": rolloff}
    if carrier and hilbert:
        samples = signal.hilbert(samples.real)
    elif carrier:
        options |= {"offset": carrier, "max_offset": carrier}
    return locks_in_both(samples.astype(np.complex64), rate, symbol_rate, **options)
