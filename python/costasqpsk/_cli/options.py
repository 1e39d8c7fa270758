"""What the commands share: exit statuses, and options that mean the same in each."""

import argparse
import math
import re
from collections.abc import Callable, Container

from .._core.checks import describe_error
from .._core.modulation import MODULATIONS
from .._core.units import parse_hertz

SUCCESS, NEVER_LOCKED, BAD_CALL = 0, 1, 2
READER_GONE = 141  # as a shell reports any program that SIGPIPE ended
JSON_FORMAT = 1  # raised only if a key ever changes its meaning; new keys may come at any time
FAULTS = (ValueError, OSError, MemoryError, ModuleNotFoundError)  # that need no traceback
# The option that feeds a parameter, where their names differ.
_OPTION_FOR = {"symbols": "count", "esn0_db": "esn0", "offset_hz": "offset"}


def fault_text(error: Exception, options: Container[str]) -> str:
    """`options` are the command's, named as its parameters are."""
    if isinstance(error, ModuleNotFoundError):
        return f"{error}; 'gr-costasqpsk doctor' says what to install"
    return _with_option_names(describe_error(error), options)


def _with_option_names(message: str, options: Container[str]) -> str:
    """The library says "NAME must be ..." of a parameter, where the user typed an option."""
    subject = re.match(r"\w+( / \w+)?(?= must be )", message)
    names = [_OPTION_FOR.get(word, word) for word in subject[0].split(" / ")] if subject else []
    if not subject or not all(word in options for word in names):
        return message
    return " / ".join(f"--{word.replace('_', '-')}" for word in names) + message[subject.end() :]


def reader_has_gone(error: BaseException | None) -> bool:
    """From standard output, as head does when it has enough. That is no fault to report."""
    return isinstance(error, BrokenPipeError) and error.filename in (None, "-")


def hertz(text: str) -> float:
    try:
        return parse_hertz(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def rate(text: str) -> float:
    if (value := hertz(text)) <= 0:
        raise argparse.ArgumentTypeError(f"must be above 0; got {text}")
    return value


def count(text: str) -> int:
    """Such as 20000 or 20k."""
    if not (value := rate(text)).is_integer():
        raise argparse.ArgumentTypeError(f"must be a whole number; got {text}")
    return int(value)


def number(low: float, high: float, unit: str = "") -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = float(re.sub(f"{unit}$", "", text.strip(), flags=re.IGNORECASE))
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise argparse.ArgumentTypeError(
                f"must be a number from {low:g} to {high:g}; got {text}"
            )
        return value

    return parse


def levels(text: str) -> list[float]:
    """Of Es/N0, such as 4,6,8."""
    return [*map(number(-3, 40, "db"), text.split(","))]


def whole(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a whole number from 0 up; got {text}")
    return int(text)


def name(text: str) -> str:
    """Fourth_Power and fourth-power are the same."""
    return re.sub(r"[ _]", "-", text.strip().lower())


def modulation_name(text: str) -> str:
    """It may be written as it is printed, such as 16-QAM."""
    names = {name(kind.label): key for key, kind in MODULATIONS.items()}
    return names.get(name(text).replace("π", "pi"), name(text))


class Stated(argparse.Action):
    """Notes in `stated` that the value is the user's, even if it equals the default."""

    def __call__(
        self, _parser: object, given: argparse.Namespace, value: object, _: object = None
    ) -> None:
        setattr(given, self.dest, value)
        given.stated = {*getattr(given, "stated", ()), self.dest}


def add_modulation(parser: argparse._ActionsContainer, default: str = "default") -> None:
    parser.add_argument(
        "--modulation",
        type=modulation_name,
        choices=MODULATIONS,
        default="qpsk",
        action=Stated,
        help=f"{default} qpsk",
    )


def add_signal(parser: argparse._ActionsContainer, default: str = "default") -> None:
    """How a signal is shaped and coded, which sender and receiver must agree on."""
    add_modulation(parser, default)
    parser.add_argument(
        "--rolloff",
        type=number(0.05, 1),
        default=0.35,
        action=Stated,
        help=f"of the root-raised-cosine pulse ({default} 0.35)",
    )
    parser.add_argument(
        "--sync-word",
        metavar="WORD",
        help="a known word in hex or binary, which resolves the rotation; A,B is A on I and B on Q",
    )
    parser.add_argument(
        "--differential", action="store_true", help="the bits are coded differentially"
    )


def add_seed(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--seed", type=whole, default=0, help="of the data and the noise (default 0)"
    )
