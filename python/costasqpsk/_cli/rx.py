"""Receive a signal from a file, a radio, a sound card or the network.

The exit status is 0 if it locked at some time, 1 if it never did, and 2 for a bad call,
a bad input or a reception that an error cut short. Several files are received one
after another, each to outputs of its own; the status is then 2 if any failed, and else
0 if any locked.
"""

import argparse

from .._chain.mapping import MAPPINGS
from .._core.loops import LOOPS
from .._sources import FORMATS
from . import options
from .options import hertz, number, rate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        metavar="SOURCE",
        nargs="+",
        help="one or more files, - for standard input, udp://HOST:PORT to listen on, "
        "tcp://HOST:PORT to connect to, audio:DEVICE, rtlsdr, rtl_tcp://HOST:PORT, uhd:ARGS or "
        "soapy:ARGS",
    )
    add = (group := parser.add_argument_group("signal")).add_argument
    add(
        "--all", action="store_true", help="receive every signal in the band, each to its own files"
    )
    add("--symbol-rate", type=rate, metavar="RATE", help="such as 72k (default: estimate it)")
    options.add_signal(group, "default: estimate it, and in doubt take")
    add(
        "--mapping",
        type=options.name,
        choices=MAPPINGS,
        default="gray",
        help="from points to bits; gnuradio is that of GNU Radio's modulators (default gray)",
    )
    add(
        "--max-errors",
        type=options.whole,
        metavar="N",
        help="the sync word's wrong bits to accept (default: as Es/N0 demands)",
    )
    add(
        "--frame-bits",
        type=options.count,
        metavar="N",
        help="the bits after each sync word that make a frame",
    )
    add(
        "--offset",
        type=hertz,
        metavar="HZ",
        help="where the signal is, which wins over any other; for audio, its frequency",
    )
    add(
        "--max-offset",
        type=rate,
        metavar="HZ",
        help="how far from there to search (default: the whole band)",
    )
    add(
        "--follow",
        action="store_true",
        help="keep to the signal at --offset, or else to the first, wherever it drifts",
    )
    add(
        "--max-delay",
        type=number(1e-9, 1e9, "s"),
        metavar="SECONDS",
        help="how long symbols may be held while a weak signal is sought (default: 32,768 symbols)",
    )
    add("--loop", type=options.name, choices=LOOPS, help="default classical, or folding for QAM")
    add(
        "--loop-bw",
        type=number(1e-5, 1),
        metavar="BW",
        help="a fixed bandwidth in rad/symbol (default: automatic)",
    )
    add(
        "--no-equalizer",
        dest="equalizer",
        action="store_false",
        help="leave echoes and tilt in (default: take them out where that helps)",
    )

    add = parser.add_argument_group("input").add_argument
    add(
        "--sample-rate",
        type=rate,
        metavar="RATE",
        help="default: from the file or its name; 48k for live audio; for a radio, one that suits",
    )
    add(
        "--frequency",
        type=rate,
        metavar="HZ",
        help="of the signal for a radio, and of the band's centre for any other source",
    )
    add(
        "--format",
        type=options.name,
        choices=FORMATS,
        help="rs16 and rf32 are mono (default: from the file's header or name; rs16 if live)",
    )
    add(
        "--channel", type=int, metavar="N", help="of a SigMF or MATLAB file or a sound card, from 0"
    )
    add("--swap-iq", action="store_true", help="exchange I and Q, which turns the spectrum over")
    add(
        "--start",
        type=number(0, 1e9, "s"),
        metavar="SECONDS",
        help="skip this much of a file or a pipe; times still count from its beginning",
    )
    add(
        "--duration",
        type=number(1e-9, 1e9, "s"),
        metavar="SECONDS",
        help="stop after this much signal",
    )

    add = parser.add_argument_group("radio").add_argument
    add(
        "--gain",
        type=number(-200, 200, "db"),
        metavar="DB",
        help="default: automatic, or the middle of the range",
    )
    add("--ppm", type=number(-1000, 1000, "ppm"), help="the error of the radio's clock")
    add("--antenna", metavar="NAME", help="the port to use, such as RX2")
    add("--bias-tee", action="store_true", help="put power on the antenna port")

    add = parser.add_argument_group(
        "output", "For the first seven, - is standard output."
    ).add_argument
    add(
        "--symbols",
        metavar="OUT.cf32",
        help="one complex64 for each symbol, with SigMF metadata beside it",
    )
    add(
        "--soft",
        metavar="OUT.s",
        help="I and Q of each symbol as signed bytes, as LRPT decoders read; I alone for BPSK",
    )
    add("--bits", metavar="OUT", help="one bit in each byte")
    add(
        "--packets",
        metavar="OUT.jsonl",
        help="a line of JSON for each transmission, with its time, its frequency and its bits",
    )
    add(
        "--frames",
        metavar="OUT.jsonl",
        help="a line of JSON for each frame, with its time, its frequency and its bytes in hex",
    )
    add(
        "--record",
        metavar="OUT.sigmf-data",
        help="the input samples as SigMF, or as .wav, .cs16 and so on if so named; "
        "IQEngine needs .sigmf-data",
    )
    add("--trace", metavar="OUT.jsonl", help="why each signal was taken, refused or dropped")
    add("--packed", action="store_true", help="--bits has eight in each byte, the first highest")
    add("--report", metavar="OUT.png", help="one page of pictures")
    add("--gui", action="store_true", help="show waterfall, constellation and eye live")
    add("--json", action="store_true", help="print the result as one JSON object")


def run(arguments: argparse.Namespace) -> int:
    from .rx_run import receive_each

    return receive_each(arguments)
