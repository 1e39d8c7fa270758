"""What the benchmarks share."""

import platform
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from gnuradio import blocks, gr
from gnuradio.costasqpsk import _native
from gnuradio.costasqpsk._core.modulation import Samples

TABLES_TO_PUBLISH: dict[str, str] = {}  # as Markdown, by the name of their region
publishing = False  # `capture` sets it

Result = TypeVar("Result")


def machine() -> str:
    info = Path("/proc/cpuinfo").read_text().splitlines() if Path("/proc/cpuinfo").exists() else []
    names = [line.partition(":")[2].strip() for line in info if line.startswith("model name")]
    processor = f"{len(names)} x {names[0]}" if names else platform.machine()
    return f"{processor}, {_native.vector_targets()[0]} kernels, GNU Radio {gr.version()}"


def print_machine() -> None:
    print(machine())


def print_table(
    title: str, heading: Sequence[str], rows: Iterable[Sequence[object]], publish: str = ""
) -> None:
    """As Markdown, a row at a time as each is measured.

    `publish` names the table's region in docs/performance.md, if it has one. While the page is
    being written, a table with no region is skipped, so give its rows lazily.
    """
    if publishing and not publish:
        return
    lines = [f"| {' | '.join(heading)} |\n|{'---|' * len(heading)}"]
    print(f"\n{title}\n\n{lines[0]}")
    for row in rows:
        lines.append(f"| {' | '.join(map(str, row))} |")
        print(lines[-1], flush=True)
    if publish:
        TABLES_TO_PUBLISH[publish] = "\n".join(lines)


def in_parallel(measure: Callable[[Any], Result], cases: Iterable[Any]) -> Iterator[Result]:
    """Lazily, so that a table which is skipped costs nothing."""
    with ProcessPoolExecutor() as pool:
        yield from pool.map(measure, cases)


def seconds(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def flowgraph_rate(chain: Sequence[Any], samples: Samples, count: int) -> float:
    """Samples a second through these blocks, with `samples` repeated up to `count`."""
    graph = gr.top_block()
    feed = [blocks.vector_source_c(samples, True), blocks.head(gr.sizeof_gr_complex, count)]
    graph.connect(*feed, *chain, blocks.null_sink(gr.sizeof_gr_complex))
    return count / seconds(graph.run)


def processor_rate(
    samples: Samples, chain: Sequence[Any], count: int, extra_outputs: int = 0
) -> float:
    """Samples for each second of processor time, with `samples` repeated up to `count`."""
    graph = gr.top_block()
    feed = [blocks.vector_source_c(samples, True), blocks.head(gr.sizeof_gr_complex, count)]
    for block in feed:  # so that the feed costs little beside what is measured
        block.set_min_output_buffer(0, 1 << 17)
    graph.connect(*feed, *chain)
    for port in range(extra_outputs + 1):
        item_size = chain[-1].output_signature().sizeof_stream_item(port)
        graph.connect((chain[-1], port), blocks.null_sink(item_size))
    began = time.process_time()
    graph.run()
    return count / (time.process_time() - began)


def take_turns(
    cases: Mapping[str, Callable[[], float]], rounds: int
) -> dict[str, np.ndarray[Any, Any]]:
    """Runs the cases in turn, so that a busy spell of the machine falls on all of them."""
    results = np.array([[case() for case in cases.values()] for _ in range(rounds)])
    return dict(zip(cases, results.T, strict=True))
