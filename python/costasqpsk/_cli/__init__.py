"""The gr-costasqpsk command."""

import argparse
import logging
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module

from .. import _native
from .options import BAD_CALL, FAULTS, READER_GONE, fault_text, reader_has_gone

# Each is a module here.
COMMANDS = ("rx", "demo", "generate", "design", "compare", "figures", "doctor")
INTERRUPTED = 130


def build_parser(names: Sequence[str] = COMMANDS) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "gr-costasqpsk",
        description="Carrier recovery for QPSK. Start with: gr-costasqpsk demo",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {_native.version}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in names:
        module = import_module(f".{name}", __name__)
        summary = (module.__doc__ or "").splitlines()[0]
        module.add_arguments(
            commands.add_parser(name, help=summary, description=module.__doc__, allow_abbrev=False)
        )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        return _run(sys.argv[1:] if arguments is None else arguments)
    except BrokenPipeError:
        return READER_GONE
    finally:
        _drop_unwritable_output()


def _run(arguments: Sequence[str]) -> int:
    named = [name for name in arguments[:1] if name in COMMANDS]  # only that one need be loaded
    options = build_parser(named or COMMANDS).parse_args(_join_negatives(arguments))
    logging.basicConfig(format="warning: %(message)s")
    try:
        _reserve_standard_output()
        status: int = import_module(f".{options.command}", __name__).run(options)
        sys.stdout.flush()
        return status
    except FAULTS as error:
        if reader_has_gone(error):
            return READER_GONE
        print(f"error: {fault_text(error, vars(options))}", file=sys.stderr)
        return BAD_CALL
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED


def _drop_unwritable_output() -> None:
    """Else Python tries it again as it exits, and prints the exception."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _reserve_standard_output() -> None:
    """GNU Radio logs to descriptor 1, which would corrupt JSON or samples sent there."""
    if sys.stdout is sys.__stdout__:
        sys.stdout = os.fdopen(os.dup(1), "w", errors="backslashreplace")  # names need not be text
        os.dup2(2, 1)


def _join_negatives(arguments: Sequence[str]) -> list[str]:
    """argparse takes -10k for an option, so `--offset -10k` becomes `--offset=-10k`."""
    joined: list[str] = []
    for argument in arguments:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined
