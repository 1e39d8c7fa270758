#!/usr/bin/env python3
"""Prints the AX.25 frames in soft BPSK symbols, with the deframer of gr-satellites.

The symbols come on standard input, from: gr-costasqpsk rx SOURCE --soft -
"""

import argparse
import signal
import sys

from gnuradio import blocks, gr

try:
    from satellites import telemetry
    from satellites.components import datasinks, deframers
except ImportError:
    sys.exit("This needs gr-satellites. On Debian: sudo apt install gr-satellites")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--telemetry", metavar="NAME", help="parse the frames as ax25, picsat, ...; list names all"
    )
    parser.add_argument("--no-scrambler", action="store_true", help="there is no G3RUH scrambler")
    arguments = parser.parse_args()
    known = sorted(name for name, item in vars(telemetry).items() if hasattr(item, "parse"))
    if arguments.telemetry == "list":
        print(*known)
        parser.exit()
    if arguments.telemetry not in (None, *known):
        parser.error(f"--telemetry must be one of: {' '.join(known)}")
    if sys.stdin.isatty():
        parser.error("pipe the output of 'gr-costasqpsk rx SOURCE --soft -' into this program")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    # Ctrl-C reaches rx too, which then sends the symbols that it holds and closes the pipe.
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    graph = gr.top_block()
    symbols = blocks.file_descriptor_source(gr.sizeof_char, sys.stdin.fileno())
    deframer = deframers.ax25_deframer(g3ruh_scrambler=not arguments.no_scrambler)
    graph.connect(symbols, blocks.char_to_float(), deframer)
    sink = (
        datasinks.telemetry_parser(arguments.telemetry)
        if arguments.telemetry
        else datasinks.hexdump_sink()
    )
    graph.msg_connect(deframer, "out", sink, "in")
    graph.run()


if __name__ == "__main__":
    main()
