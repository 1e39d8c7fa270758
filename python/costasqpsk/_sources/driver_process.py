"""The process that runs a radio's driver: samples go to one pipe, and reports to another."""

import ctypes
import json
import os
import signal
import sys
from contextlib import suppress
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from .drivers import open_driver
from .tuning import RadioSettings

PR_SET_PDEATHSIG = 1


def main(job: dict[str, Any]) -> None:
    with suppress(AttributeError):  # on Linux, do not outlive a receiver that was killed
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)

    def report(**fields: Any) -> None:
        with suppress(OSError):
            os.write(job["reports"], json.dumps(fields).encode() + b"\n")

    try:
        radio = open_driver(RadioSettings(**job["settings"]))
    except ValueError as error:
        report(error=str(error))
        return

    signal.pthread_sigmask(
        signal.SIG_BLOCK, {signal.SIGTERM}
    )  # the flowgraph's threads inherit this
    signal.signal(signal.SIGTERM, lambda *_: None)
    graph = gr.top_block()
    graph.connect(radio.block, blocks.file_descriptor_sink(gr.sizeof_gr_complex, job["samples"]))
    counter = _RestartCounter()
    graph.connect(radio.block, counter)
    graph.start()
    report(sample_rate=radio.sample_rate, frequency=radio.frequency)
    overflows = 0
    while signal.sigtimedwait({signal.SIGTERM}, 0.05) is None:
        if counter.restarts != overflows:
            overflows = counter.restarts
            report(overflows=overflows)
    graph.stop()
    graph.wait()


class _RestartCounter(gr.sync_block):
    """Drivers tag the first sample after each overflow as they tag the first of all."""

    def __init__(self) -> None:
        super().__init__("restart_counter", [np.complex64], None)
        self.restarts = 0

    def work(self, inputs: Any, _outputs: Any) -> int:
        tags = self.get_tags_in_window(0, 0, len(inputs[0]), pmt.intern("rx_rate"))
        self.restarts += len({tag.offset for tag in tags} - {0})
        return len(inputs[0])


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
