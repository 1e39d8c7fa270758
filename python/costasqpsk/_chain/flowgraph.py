"""Running a block on an array."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from .._core.modulation import Samples

WORK_DONE = -1


class _Feed(gr.sync_block):
    def __init__(self, samples: Samples) -> None:
        super().__init__("feed", None, [np.complex64])
        self._rest = samples

    def work(self, _inputs: Any, outputs: Any) -> int:
        count = min(len(self._rest), len(outputs[0]))
        outputs[0][:count], self._rest = self._rest[:count], self._rest[count:]
        return count or WORK_DONE


class _Drain(gr.sync_block):
    def __init__(self, dtype: type) -> None:
        super().__init__("drain", [dtype], None)
        self.pieces: list[NDArray[Any]] = [np.empty(0, dtype)]
        self.error: MemoryError | None = None

    def work(self, inputs: Any, _outputs: Any) -> int:
        try:
            self.pieces += [] if self.error else [inputs[0].copy()]
        except MemoryError as error:  # one that left this thread would hang the flowgraph
            self.error = error
        return len(inputs[0])


def run_block(
    block: Any, samples: Samples, outputs: Sequence[type] = (np.complex64,)
) -> list[NDArray[Any]]:
    """What a block gives on its first outputs, which have these types, for these samples."""
    feed, drains = _Feed(samples), [_Drain(dtype) for dtype in outputs]
    graph = gr.top_block()
    graph.connect(feed, block)
    for port, drain in enumerate(drains):
        graph.connect((block, port), drain)
    graph.run()
    for drain in drains:
        if drain.error:
            raise drain.error
    return [np.concatenate(drain.pieces) for drain in drains]
