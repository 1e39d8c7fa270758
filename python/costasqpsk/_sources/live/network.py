"""Raw samples from another program, over UDP or TCP."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress

from ..._core.checks import describe_error
from ..._core.modulation import Samples
from ..encoding import RAW_FORMATS
from ..source import EndsEarly, Source, SourceLost
from ..stream import decode_pieces
from .address import Address
from .plausibility import FormatCheck, PaceCheck
from .sample_queue import SampleQueue
from .tcp import TcpLink
from .udp import UdpLink

# The audio of Gqrx, and by default that of SDR++.
USUAL_FORMAT, USUAL_RATE = "rs16", 48e3


def open_network(
    name: str,
    resources: ExitStack,
    stop: threading.Event,
    sample_format: str | None = None,
    sample_rate: float | None = None,
    frequency: float | None = None,
) -> Source:
    """The samples are taken from now on, until `resources` closes."""
    sample_format = sample_format or USUAL_FORMAT
    source = Source(iter(()), sample_rate or USUAL_RATE, frequency, live=True, overflows=None)
    try:
        address = Address.parse(name)
        if sample_format not in RAW_FORMATS:
            raise ValueError(f"it carries raw samples; give --format {'|'.join(RAW_FORMATS)}")
        if sample_rate is None and sample_format != USUAL_FORMAT:
            raise ValueError(f"--format {sample_format} has no usual rate; give --sample-rate")
        encoding = RAW_FORMATS[sample_format]
        link = (
            UdpLink(address, encoding.frame, source, resources)
            if address.protocol == "udp"
            else TcpLink(address, resources)
        )
    except ValueError as error:
        if stop.is_set():
            raise KeyboardInterrupt from None
        raise ValueError(f"{name}: {error}") from None
    print(link.status, file=sys.stderr)
    source.real = not encoding.is_complex
    queue, closing = SampleQueue(source, stop), threading.Event()
    pieces = link.pieces(lambda: stop.is_set() or closing.is_set())
    reader = queue.fill_from(_samples(name, pieces, sample_format, source.known_sample_rate))
    # These run in reverse, and before the sockets close.
    for step in (reader.join, queue.close, closing.set):
        resources.callback(step)
    source.chunks = queue.chunks()
    return source


def _samples(
    name: str, pieces: Iterator[bytes], sample_format: str, sample_rate: float
) -> Iterator[Samples]:
    pace = PaceCheck(name, sample_rate)
    checked = FormatCheck(name, sample_format).passing(pieces)
    try:
        with suppress(EndsEarly):  # it was stopped in mid-sample
            for chunk in decode_pieces(checked, RAW_FORMATS[sample_format]):
                pace.add(len(chunk), time.monotonic())
                yield chunk
    except ValueError as error:
        raise SourceLost(f"{name}: {error}") from None
    except OSError as error:
        cause = f"the connection broke ({describe_error(error)})" if error.errno else error
        raise SourceLost(f"{name}: {cause}") from None
