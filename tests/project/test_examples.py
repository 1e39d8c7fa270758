"""The example flowgraphs, as Companion opens and runs them."""

import re
import signal
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from support.companion import generate, open_all
from support.helpers import ROOT
from support.transmitter import noise, random_symbols

from bench.air import Burst, Scene

EXAMPLES = ROOT / "examples"

# Runs an example's own main(). The window is closed once each of its lock displays has matched a
# pattern, or with "end" once its input has ended. A dialog that asks for a file gets $PICK.
WATCH = """
import importlib, os, re, sys, threading, time
from PyQt5 import Qt
from gnuradio import costasqpsk
name, wanted = sys.argv[1:3]
del sys.argv[1:3]
module = importlib.import_module(name)

class Watched(getattr(module, name)):
    def __init__(self, **parameters):
        Qt.QTimer.singleShot(0, pick)
        super().__init__(**parameters)

    def show(self):
        super().show()
        self.unseen = self.findChildren(costasqpsk.lock_display)
        self.patience = time.monotonic() + 40
        self.running = threading.Thread(target=self.wait, daemon=True)
        if wanted == "end":
            self.running.start()
        self.startTimer(100)

    def timerEvent(self, _):
        self.unseen = [one for one in self.unseen if not re.match(wanted, one.text(), re.S)]
        waiting = self.running.is_alive() if wanted == "end" else self.unseen
        if self.isVisible() and (not waiting or time.monotonic() > self.patience):
            bars = self.top_scroll.horizontalScrollBar(), self.top_scroll.verticalScrollBar()
            print("missed", [one.text() for one in self.unseen], end=" ")
            print("hidden", *(bar.maximum() for bar in bars))
            self.close()

def pick():
    if dialog := Qt.QApplication.activeModalWidget():
        dialog.findChild(Qt.QLineEdit).setText(os.environ["PICK"])
        Qt.QMetaObject.invokeMethod(dialog, "accept" if os.environ["PICK"] else "reject")

module.main(Watched)
"""
ALL_IN_VIEW = "missed [] hidden 0 0"
# What Qt says for want of a desktop, and what a radio's driver says as it opens.
NOT_OURS = re.compile(r"propagateSizeHints|XDG_RUNTIME_DIR|\[INFO\]|stand-in tuner|^\W*(0m)?$")


def assert_quiet(done):
    noise = [line for line in done.stderr.splitlines() if not NOT_OURS.search(line)]
    assert (done.returncode, noise) == (0, [])


def watch(air, name, wanted, *options):
    generate(air, EXAMPLES / f"{name}.grc")
    done = air.run(sys.executable, "-c", WATCH, name, wanted, *options)
    assert_quiet(done)
    return done.stdout


def printed_pdus(printed):
    """The bytes of each PDU that a Message Debug has printed."""
    dumps = printed.split("pdu vector contents")[1:]
    return [bytes.fromhex(" ".join(re.findall(r"(?m)^\w{4}: (.*)", dump))) for dump in dumps]


def test_each_example_opens_quietly(air):
    paths = sorted(EXAMPLES.rglob("*.grc"))
    if not find_spec("satellites"):
        paths.remove(EXAMPLES / "satellite_frames.grc")
    assert dict(zip(paths, open_all(air, *paths), strict=True)) == dict.fromkeys(
        paths, ("", [], "")
    )


# These have tests of their own below. Any other example must lock as it is.
OTHERS = {"ax25_frames", "packets", "satellite_frames"}
RADIOS = {
    "receive_rtlsdr": (1.024e6, []),
    "receive_usrp": (1e6, ["--device", "type=soapy,driver=standin"]),
}


@pytest.mark.parametrize("name", sorted({path.stem for path in EXAMPLES.glob("*.grc")} - OTHERS))
def test_each_example_runs_locks_and_closes_quietly(air, name):
    rate, options = RADIOS.get(name, (None, []))
    if rate:
        air.transmit(rate, rolloff=0.6)
    assert ALL_IN_VIEW in watch(air, name, "LOCK, QPSK", *options)


def test_the_file_example_finds_a_signal_that_it_is_told_nothing_of(air, rng):
    burst = Burst(0.5, random_symbols(rng, 40_000, "qam16"), 25, -1.5)
    Scene([burst], 40_000, "qam16", ratio=5).samples(rng).tofile(air.folder / "qam.cf32")
    options = ["--path", "qam.cf32", "--samp-rate", "400k"]
    assert ALL_IN_VIEW in watch(air, "receive_file", "LOCK, 16-QAM at 80 kBd.*120", *options)


def test_the_file_example_says_why_it_has_no_lock(air, rng):
    noise(rng, 200_000, 0.01).tofile(air.folder / "noise.cf32")
    assert ALL_IN_VIEW in watch(air, "receive_file", "NO LOCK.*noise", "--path", "noise.cf32")


def test_the_packets_example_prints_the_text_of_each_burst(air):
    assert ALL_IN_VIEW in watch(air, "packets", ".*Es/N0")
    process = air.start(sys.executable, "packets.py")
    printed = ""
    while printed.count("pdu length") < 5:  # two packets and two frames are then whole
        printed += next(process.stdout)
    process.send_signal(signal.SIGTERM)  # as Companion stops it
    assert_quiet(air.finish(process))
    pdus = printed_pdus(printed)[:4]
    text = b"Each burst has a sync word, and then this text."
    bits = np.unpackbits(np.frombuffer(text, np.uint8)).tobytes()
    assert (pdus.count(text), sum(bits in pdu for pdu in pdus)) == (2, 2)


def test_stock_blocks_get_the_frames_in_the_recording_that_is_picked(air, recordings):
    air.environment["PICK"] = str(recordings / "bpsk-picsat/capture.wav")
    frames = printed_pdus(watch(air, "ax25_frames", "end"))
    addresses = {bytes(byte >> 1 for byte in frame[:6]) for frame in frames}
    assert (len(frames), addresses) == (57, {b"PICSAT"})


def test_the_frames_example_ends_quietly_if_no_file_is_picked(air):
    air.environment["PICK"] = ""
    assert watch(air, "ax25_frames", "end") == ""


def test_gr_satellites_deframes_more_from_our_symbols_than_from_its_own(air, recordings):
    pytest.importorskip("satellites")
    audio = recordings / "bpsk-picsat/capture.wav"
    air.environment["GR_SATELLITES_SUBMIT_TLM"] = "0"
    ours = set(printed_pdus(watch(air, "satellite_frames", "end", "--path", audio)))
    best_options = ["--samp_rate", "48000", "--f_offset", "12180", "--hexdump"]
    theirs = set()
    for _ in range(3):  # on a busy machine its count varies from run to run
        if len(theirs) < 40:
            done = air.run("gr_satellites", "PicSat", "--wavfile", audio, *best_options)
            theirs.update(printed_pdus(done.stdout))
    assert len(theirs) >= 40
    assert theirs <= ours


MOVE_THE_SLIDERS = """
import importlib, os, sys, time
import numpy as np
from gnuradio import blocks
from PyQt5 import Qt
name, taps, count, steps = sys.argv[1], *map(eval, sys.argv[2:])
application = Qt.QApplication([])
module = importlib.import_module(name)
graph = getattr(module, name)()
module.snippets_main_after_init(graph)
graph.throttle.set_sample_rate(8 * count)
sinks = [blocks.vector_sink_f() for _ in taps]
for (block, port), sink in zip(taps, sinks):
    graph.connect((getattr(graph, block), port), sink)
graph.start()
graph.show()
ends = []
for step in steps:
    for slider, value in step.items():
        getattr(graph, f"_{slider}_win").findChild(Qt.QDoubleSpinBox).setValue(value)
    ends.append(graph.throttle.nitems_written(0) + 2 * count)  # the first half is for settling
    while min(sink.nitems_read(0) for sink in sinks) < ends[-1]:
        application.processEvents()
        time.sleep(0.02)
    time.sleep(0.3)  # for the lock displays' timers
    application.processEvents()
    print("labels", *(label.text() for label in graph.findChildren(Qt.QLabel)), sep="|")
bars = graph.top_scroll.horizontalScrollBar(), graph.top_scroll.verticalScrollBar()
print("hidden", *(bar.maximum() for bar in bars), flush=True)
graph.stop()
graph.wait()
streams = [np.array(sink.data(), np.float32) for sink in sinks]
np.save("taps", [[stream[end - count : end] for stream in streams] for end in ends])
os._exit(0)
"""


def move_the_sliders(air, name, taps, count, steps):
    """After each step: `count` samples of each tapped port, and the window's text."""
    generate(air, EXAMPLES / f"{name}.grc")
    shown = air.run(sys.executable, "-c", MOVE_THE_SLIDERS, name, taps, count, steps).stdout
    assert "hidden 0 0" in shown
    return np.load(air.folder / "taps.npy"), re.findall(r"labels.*", shown)


def test_the_stock_loop_must_choose_between_jitter_and_pull_in_and_ours_need_not(air):
    taps = [("phase_error", port) for port in range(4)]  # the stock loop's comes first
    steps = [{}, {"esn0_db": 20, "stock_bw": 0.02}, {"stock_bw": 0.001, "offset": -0.2}]
    errors, labels = move_the_sliders(air, "stock_beside_ours", taps, 30_000, steps)
    degrees = np.sqrt(np.mean(errors**2, axis=2))
    assert 2 * degrees[0, 1:].max() < degrees[0, 0] < 12  # all four hold the default signal
    # A linear loop's variance is its noise bandwidth over Es/N0. The detector's slope is sqrt(2).
    alpha, beta = 4 * 0.7071 * 0.02, 4 * 0.02**2
    bandwidth = (np.sqrt(2) * alpha + beta / alpha) / 4
    assert degrees[1, 0] == pytest.approx(np.degrees(np.sqrt(bandwidth / 100)), rel=0.12)
    assert degrees[2, 0] == pytest.approx(90 / np.sqrt(12), rel=0.05)  # uniform, so not locked
    assert degrees[:, 1:].max() < 4
    assert labels[-1].count("|LOCK") == 3


def test_the_circuits_follow_the_carrier_and_folding_needs_its_limiter_in_noise(air):
    names = ("classical", "fourth_power", "limited", "folding")
    taps = [*((f"{name}_hz", 0) for name in names), ("noisy", 0)]
    steps = [{}, {"offset": 20}, {"esn0_db": 12}]
    samples, _ = move_the_sliders(air, "passband_circuit", taps, 60_000, steps)
    hertz = samples[:, :4].mean(axis=2)
    assert hertz[:2] == pytest.approx(np.array([[5] * 4, [20] * 4]), abs=0.1)
    assert hertz[2, :3] == pytest.approx([20] * 3, abs=0.5)
    assert hertz[2, 3] > 50
    # The signal has unit power, and real noise has N0 / 2 over each of a symbol's 50 samples.
    assert samples[2, 4].var() == pytest.approx(1 + 25 * 10**-1.2, rel=0.03)
