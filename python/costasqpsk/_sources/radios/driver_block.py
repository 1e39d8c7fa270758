"""What the drivers that are GNU Radio blocks have in common."""

import importlib
from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from .driver import Driver


def load(module: str, package: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ValueError(
            f"its driver {module} is missing; on Debian: apt install {package}"
        ) from None


class BlockDriver(Driver):
    def __init__(self, block: Any) -> None:
        self._block = block
        self._graph = gr.top_block()
        self._finder = _RestartFinder()

    def start(self, samples: int) -> None:
        self._graph.connect(self._block, blocks.file_descriptor_sink(gr.sizeof_gr_complex, samples))
        self._graph.connect(self._block, self._finder)
        self._graph.start()

    def stop(self) -> None:
        self._graph.stop()
        self._graph.wait()

    def new_overflows(self) -> list[int]:
        restarts = self._finder.restarts
        return [restarts.popleft() for _ in range(len(restarts))]


class _RestartFinder(gr.sync_block):
    """Drivers tag the first sample after each overflow as they tag the first of all."""

    def __init__(self) -> None:
        super().__init__("restart_finder", [np.complex64], None)
        self.restarts: deque[int] = deque()

    def work(self, inputs: Any, _outputs: Any) -> int:
        tags = self.get_tags_in_window(0, 0, len(inputs[0]), pmt.intern("rx_rate"))
        self.restarts.extend(sorted({tag.offset for tag in tags} - {0}))
        return len(inputs[0])
