"""Write a pulse-shaped test signal.

The format follows the name: the raw ones, such as .cf32, .cs16 and .cu8, and .sigmf-data get
SigMF metadata beside them, and .wav holds 16-bit I and Q.
"""

import argparse
import math
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
from tqdm import tqdm

from .._core.checks import in_range
from .._core.modulation import describe, is_differential
from .._core.units import format_quantity
from .._outputs.guards import refuse_overwrites
from .._outputs.raw_files import RawFile
from .._outputs.recording import wav_header
from .._outputs.sigmf_file import SigmfFile, sigmf_paths
from .._simulation.signals import Channel, insert_word, modulate, transmit
from .._sources.encoding import IQ_FORMATS
from .._sources.files.names import named_format
from . import options
from .options import SUCCESS, hertz, number, rate

RMS = 0.2  # of full scale: noise then clips once in 1e12 numbers
MOST_SYMBOLS = 50_000_000  # the data is held in memory, though the samples are not


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("output", metavar="OUT", help="a file, or - for standard output")
    add("--format", type=options.name, choices=[*IQ_FORMATS, "wav"], help="default: from the name")
    add("--count", type=options.count, default=100_000, metavar="N", help="symbols (default 100k)")
    add("--symbol-rate", type=rate, default=72e3, metavar="RATE", help="default 72k")
    add("--sample-rate", type=rate, metavar="RATE", help="default: four times the symbol rate")
    options.add_signal(parser)
    add(
        "--sync-spacing",
        type=options.count,
        default=1024,
        metavar="N",
        help="symbols from word to word (default 1024)",
    )
    add(
        "--esn0",
        type=number(-30, math.inf, "db"),
        default=12.0,
        metavar="DB",
        help="default 12; inf is no noise",
    )
    add("--offset", type=hertz, default=0.0, metavar="HZ", help="of the carrier, at the start")
    add("--drift", type=hertz, default=0.0, metavar="HZ_PER_S", help="of the carrier")
    add(
        "--clock-error",
        type=number(-5e4, 5e4, "ppm"),
        default=0.0,
        metavar="PPM",
        help="of the symbol rate",
    )
    options.add_seed(parser)
    add("--bits", metavar="OUT", help="also write the bits that were sent, one in each byte")


def run(arguments: argparse.Namespace) -> int:
    name, modulation = arguments.output, arguments.modulation
    file_format = _choose_format(name, arguments.format)
    outputs = (
        [] if name == "-" else [Path(name)] if file_format == "wav" else list(sigmf_paths(name))
    )
    refuse_overwrites([], outputs + ([Path(arguments.bits)] if arguments.bits else []))
    sample_rate = arguments.sample_rate or 4 * arguments.symbol_rate
    true_rate = arguments.symbol_rate * (1 + arguments.clock_error * 1e-6)
    ratio = in_range(
        "--sample-rate / --symbol-rate", sample_rate / true_rate, 1 + arguments.rolloff, 1e4
    )
    in_range("--offset", arguments.offset, -sample_rate / 2, sample_rate / 2)
    in_range("--count", arguments.count, 1, MOST_SYMBOLS)
    differential = is_differential(modulation, arguments.differential)

    rng = np.random.default_rng(arguments.seed)
    bits = rng.integers(
        2, size=arguments.count * describe(modulation).bits_per_symbol, dtype=np.uint8
    )
    if arguments.sync_word is not None:
        insert_word(bits, arguments.sync_word, arguments.sync_spacing, modulation)
    channel = Channel(
        arguments.esn0,
        offset=2 * np.pi * arguments.offset / true_rate,
        ramp=2 * np.pi * arguments.drift / true_rate**2,
        phase=rng.uniform(0, 2 * np.pi),
    )
    gain = np.float32(RMS / math.sqrt(1 + ratio * 10 ** (-arguments.esn0 / 10)))
    pieces = transmit(
        rng, modulate(bits, modulation, differential), ratio, arguments.rolloff, channel, modulation
    )

    baud = format_quantity(arguments.symbol_rate, "Bd")
    description = f"{arguments.count:,} {modulation} symbols at {baud}"
    encoding = IQ_FORMATS.get(file_format, IQ_FORMATS["cs16"])
    if file_format == "wav":
        if not float(sample_rate).is_integer() or sample_rate >= 2**29:
            raise ValueError(f"WAV needs a whole sample rate below 536M; got {sample_rate:g}")
        file = RawFile(name, encoding.frame, wav_header(encoding, sample_rate, None, None))
    else:
        file = SigmfFile(name, sample_rate, description, encoding)
    bar = tqdm(
        total=round(arguments.count * ratio),
        unit="S",
        unit_scale=True,
        disable=None,
        delay=1,
        leave=False,
    )
    with closing(file), bar:
        for piece in pieces:
            file.write(encoding.encode(piece * gain))
            bar.update(len(piece))
        if file_format == "wav":
            file.rewrite_header(wav_header(encoding, sample_rate, None, file.items))
    if arguments.bits:
        with closing(RawFile(arguments.bits, 1)) as bit_file:
            bit_file.write(bits.tobytes())
    print(
        f"wrote {description}, {format_quantity(sample_rate, 'S/s')}, as {file_format}",
        file=sys.stderr,
    )
    return SUCCESS


def _choose_format(name: str, chosen: str | None) -> str:
    named = "cf32" if name == "-" else named_format(Path(name).name)
    file_format = chosen or ("cf32" if named == "sigmf" else named)
    if file_format not in (*IQ_FORMATS, "wav"):
        raise ValueError(
            f"{name}: give --format, or end the name in .{', .'.join(IQ_FORMATS)} or .wav"
        )
    if file_format == "wav" and name == "-":
        raise ValueError("WAV cannot go to standard output; choose a raw --format")
    return file_format
