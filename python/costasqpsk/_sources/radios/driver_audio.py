"""A sound card, through gr-audio."""

import os
import re
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gnuradio import blocks, gr

from .driver import Driver, Tuned
from .driver_block import load
from .tuning import RadioSettings

# gr-audio takes the nearest rate that the card has, and says so only in its log.
OTHER_RATE = re.compile(r"unable to support sampling.rate.*?requested (\d+)", re.DOTALL | re.I)
HIGHEST_RATE = 1e7


class AudioDriver(Driver):
    def __init__(self, device: str) -> None:
        self._audio, self._device = load("gnuradio.audio", "gnuradio"), device
        self._graph = gr.top_block()
        self._output: Any = None  # the block and the port that give the samples
        self._waiter = threading.Thread(target=self._end_with_graph, daemon=True)
        self._stopping = False

    def configure(self, settings: RadioSettings) -> Tuned:
        rate = settings.sample_rate or 0
        if not (1 <= rate <= HIGHEST_RATE and float(rate).is_integer()):
            raise ValueError(f"a sound card needs a whole --sample-rate up to 10M; got {rate:.10g}")
        with _overheard() as said:
            card = self._audio.source(int(rate), self._device)
        if other := OTHER_RATE.search("".join(said)):
            rate = int(other[1])
        self._connect(card, settings)
        return Tuned(rate, settings.frequency)

    def _connect(self, card: Any, settings: RadioSettings) -> None:
        wanted = 2 if settings.iq else (settings.channel or 0) + 1
        ports = card.output_signature()
        if 0 <= ports.max_streams() < wanted:
            raise ValueError(f"that needs {wanted} channels, and it has {ports.max_streams()}")
        # Given one output, gr-audio mixes left and right.
        least = 1 if settings.channel is None else min(2, ports.max_streams())
        for port in range(max(wanted, least, ports.min_streams())):
            self._graph.connect((card, port), blocks.null_sink(gr.sizeof_float))
        self._output = blocks.float_to_complex()
        for place, port in enumerate((0, 1) if settings.iq else (wanted - 1,)):
            self._graph.connect((card, port), (self._output, place))

    def start(self, samples: int) -> None:
        self._graph.connect(
            self._output, blocks.file_descriptor_sink(gr.sizeof_gr_complex, samples)
        )
        self._graph.start()
        self._waiter.start()

    def stop(self) -> None:
        self._stopping = True
        self._graph.stop()
        if self._waiter.is_alive():
            self._waiter.join()

    def _end_with_graph(self) -> None:
        """gr-audio ends its stream when the card is unplugged, which must not pass for a pause."""
        self._graph.wait()
        if not self._stopping:
            os.kill(os.getpid(), signal.SIGTERM)


@contextmanager
def _overheard() -> Iterator[list[str]]:
    """Afterwards the list holds what was printed, which is then passed on."""
    if hasattr(gr, "logging"):  # the user's level may hide it
        gr.logging().set_default_level(gr.log_levels.info)
    said: list[str] = []
    usual = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
    with tempfile.TemporaryFile("w+", errors="replace") as file:
        try:
            for descriptor in usual:
                os.dup2(file.fileno(), descriptor)
            yield said
        finally:
            for descriptor, copy in usual.items():
                os.dup2(copy, descriptor)
                os.close(copy)
            file.seek(0)
            said += file
            sys.stderr.writelines(line for line in said if not line.startswith("\t"))
            sys.stderr.flush()
