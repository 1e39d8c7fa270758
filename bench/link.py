"""Frames through examples/file_link.grc, beside perfect synchronisation.

The example runs as it is: 125 kBd QPSK at 8 samples a symbol, 5 kHz off and with a clock error of
50 ppm. A frame is a 32-bit sync word and 1,024 bits under a convolutional code of rate 1/2 and
constraint length 7. Frames count from the very first, so acquisition is included.

The reference takes the same noisy samples. It is told the carrier's phase, each symbol's instant
and each frame's place, and has an exact matched filter and the same gr-fec decoder.
"""

import argparse
import importlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnuradio import analog, blocks, channels, fec, gr
from gnuradio.filter import firdes
from numpy.typing import NDArray
from scipy import ndimage, optimize, signal

from .common import print_table

EXAMPLE = Path(__file__).parents[1] / "examples/file_link.grc"
LEVELS = (4, 3, 2)  # dB
MOST_LOST = 0.02  # of the frames sent, beyond those that the reference loses
LAG = 100  # frames that are sent after the counted ones, to bring those out


class Count(NamedTuple):
    ours: int
    perfect: int
    disputed: int  # frames that only one passes. By chance the two counts differ by its root
    esn0_db: float  # of the reference's symbols, which checks both it and the slider


def compile_example(folder: Path) -> None:
    command = [sys.executable, str(shutil.which("grcc")), "-o", str(folder), str(EXAMPLE)]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | {"HOME": str(folder)})


def measure(folder: Path, frames: int, esn0_db: float) -> Count:
    """Runs the example that was compiled into this folder. It needs a process of its own."""
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    sys.path.insert(0, str(folder))
    application = importlib.import_module("PyQt5.QtWidgets").QApplication([])
    graph = importlib.import_module("file_link").file_link(save=os.devnull)
    graph.set_esn0_db(esn0_db)
    graph.throttle.set_sample_rate(1e12)
    graph.disconnect(graph.receiver, graph.constellation)
    graph.connect(graph.receiver, blocks.null_sink(gr.sizeof_gr_complex))

    sent, coded, passed = (blocks.vector_sink_b() for _ in range(3))
    path = folder / f"{esn0_db}.cf32"
    air = blocks.file_sink(gr.sizeof_gr_complex, str(path))
    taps = {"to_bits": sent, "add_word": coded, "channel": air, "check_crc": passed}
    for name, sink in taps.items():
        graph.connect(getattr(graph, name), sink)
    frame_symbols = 2 * len(graph.sync_word) + 8 * graph.frame_bytes
    graph.start()
    while air.nitems_read(0) < (frames + LAG) * frame_symbols * graph.sps:
        time.sleep(0.02)
    graph.stop()
    graph.wait()
    air.close()

    good = np.array(passed.data(), np.uint8).reshape(-1, graph.frame_bytes - 4)
    serials = good[:, :4].copy().view(">u4")
    pairs = np.unpackbits(np.array(coded.data(), np.uint8)).reshape(-1, 2) @ [2, 1]
    truth = np.array(graph.qpsk.points())[pairs[: frames * frame_symbols]]
    symbols = synchronise(graph, np.fromfile(path, np.complex64), truth)
    path.unlink()
    decoded = decode(graph, symbols.reshape(frames, -1)[:, 2 * len(graph.sync_word) :])
    right = (decoded == np.reshape(sent.data()[: decoded.size], decoded.shape)).all(axis=1)
    application.quit()
    noise = np.mean(np.abs(symbols - truth) ** 2) / np.mean(np.abs(truth) ** 2)
    ours = np.isin(np.arange(frames), serials)
    return Count(ours.sum(), right.sum(), (ours != right).sum(), -10 * np.log10(noise))


def synchronise(graph: Any, samples: NDArray[Any], truth: NDArray[Any]) -> NDArray[Any]:
    """The received symbols, on the scale of those sent."""
    # A channel without noise turns a constant into the very carrier of the example's channel.
    flow = gr.top_block()
    with tempfile.NamedTemporaryFile() as file:
        carrier = blocks.file_sink(gr.sizeof_gr_complex, file.name)
        flow.connect(
            analog.sig_source_c(1, analog.GR_CONST_WAVE, 0, 1),
            channels.channel_model(0, graph.offset / graph.samp_rate),
            blocks.head(gr.sizeof_gr_complex, len(samples)),
            carrier,
        )
        flow.run()
        carrier.close()
        samples = samples * np.fromfile(file.name, np.complex64).conj()
    pulse = firdes.root_raised_cosine(1, graph.sps, 1, graph.rolloff, 32 * graph.sps + 1)
    filtered = signal.oaconvolve(samples, np.array(pulse, np.float32), "same")
    spline = ndimage.spline_filter1d(filtered, output=np.complex64)

    def at(delay: float, count: int) -> NDArray[Any]:
        instants = (np.arange(count) * graph.sps + delay) / graph.channel.timing_offset()
        return ndimage.map_coordinates(spline, [instants], prefilter=False)

    def mismatch(delay: float, count: int = 100_000) -> float:
        known = truth[:count]
        return -np.vdot(known, at(delay, len(known))).real

    # The delay of the modulator and the channel is one constant, which the known symbols show.
    rough = min(range(100 * graph.sps), key=partial(mismatch, count=500))
    delay = optimize.minimize_scalar(mismatch, bounds=(rough - 2, rough + 2), method="bounded").x
    symbols = at(delay, len(truth))
    return symbols * np.vdot(truth, truth).real / np.vdot(truth, symbols).real


def decode(graph: Any, symbols: NDArray[Any]) -> NDArray[Any]:
    """A row of bits for each row of symbols. The example's first bit is Q's, and 1 is positive."""
    soft = np.stack([symbols.imag, symbols.real], axis=-1).ravel() / graph.qpsk.points()[3].real
    # FEC Async Decoder scales in the same way, but lets large values wrap.
    levels = np.clip(48 * soft + 128, 0, 255).astype(np.uint8)
    flow, bits = gr.top_block(), blocks.vector_sink_b()
    flow.connect(blocks.vector_source_b(levels), fec.decoder(graph.viterbi, 1, 1), bits)
    flow.run()
    return np.reshape(bits.data(), (len(symbols), -1))


def count_frames(frames: int, levels: tuple[float, ...] = LEVELS) -> list[Count]:
    with tempfile.TemporaryDirectory() as folder:
        compile_example(Path(folder))
        with ProcessPoolExecutor(len(levels), get_context("spawn")) as pool:
            return list(pool.map(partial(measure, Path(folder), frames), levels))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=2000, help="at each Es/N0")
    frames = parser.parse_args().frames
    counts = count_frames(frames)
    print_table(
        "Frames that pass their CRC",
        ["Es/N0, dB", "Frames sent", "Ours", "Perfect synchronisation", "Measured Es/N0, dB"],
        [
            (level, frames, ours, perfect, f"{measured:.2f}")
            for level, (ours, perfect, _, measured) in zip(LEVELS, counts, strict=True)
        ],
        publish="frames",
    )
    sys.exit(any(count.perfect - count.ours > MOST_LOST * frames for count in counts))


if __name__ == "__main__":
    main()
