"""The Qt widget that shows a status port. Qt runs in a process of its own."""

import json
import os
import subprocess
import sys

import pytest

SHOW = """
import json, time
import numpy as np, pmt
from gnuradio import blocks, costasqpsk, gr, pdu
from PyQt5 import Qt
try:
    costasqpsk.lock_display()
except RuntimeError as error:
    shown = {"no Qt": str(error)}
application = Qt.QApplication([])

def show(name, display, awaited):
    patience = time.monotonic() + 20
    while awaited not in display.text() and time.monotonic() < patience:
        application.processEvents()
        time.sleep(0.01)
    shown[name] = display.text()

def run(block, samples, **options):
    graph, display = gr.top_block(), costasqpsk.lock_display(**{"timeout": 99} | options)
    graph.connect(blocks.vector_source_c(samples), block, blocks.null_sink(8))
    graph.msg_connect(block, "status", display, "status")
    graph.run()
    return display

def post(*messages, **options):
    graph, display = gr.top_block(), costasqpsk.lock_display(**{"timeout": 99} | options)
    graph.msg_connect(pdu.pdu_split(), "dict", display, "status")
    graph.start()
    for message in messages:
        message = message if message is frame else pmt.to_pmt(message)
        display.to_basic_block()._post(pmt.intern("status"), message)
    running.append(graph)
    return display

running, rng, count = [], np.random.default_rng(1), 40_000
noise = rng.normal(size=(count, 2)) @ [1, 1j] / 2**0.5
qpsk = 1j ** rng.integers(4, size=count) * np.exp(0.02j * np.pi * np.arange(count)) + noise / 10
loop = costasqpsk.classical_loop_cc
lock = {"lock": True, "esn0_db": 7.25, "offset_hz": -1234.4, "symbol_rate": 72e3, "slips": 2}
frame = pmt.cons(pmt.to_pmt({"start_s": 1.5}), pmt.make_u8vector(3, 0))
cases = {
    "nothing": (costasqpsk.lock_display("<b>A</b>"), "NO REPORT"),
    "loop": (run(loop(), qpsk), "LOCK"),
    "hertz": (run(loop(), qpsk, sample_rate=48e3), "LOCK"),
    "burst": (run(loop(), np.r_[qpsk[:2000], noise / 10]), "NO LOCK"),
    "stale": (run(loop(), qpsk, timeout=0.1), "No message for"),
    "receiver": (post(lock | {"modulation": "qam16"}), "LOCK"),
    "rare reason": (post({"lock": False, "reason": "band_symbols"}), "LOCK"),
    "why": (post({"lock": False, "reason": "energy", "why": "<i>Said</i>."}), "LOCK"),
    "channels": (post(
        {"lock": False}, *({"lock": False, "reason": "silence", "channel": n} for n in range(20)),
        lock | {"channel": 20, "modulation": "bpsk"}), "of 21"),
    **{f"foreign {n}": (post(message), "not status") for n, message in enumerate(
        ["text", {"stage": "lock"}, {"lock": True, "esn0_db": "high"}, frame])},
}
for name, case in cases.items():
    show(name, *case)
shown["formats"] = [part.textFormat() for part in cases["why"][0].findChildren(Qt.QLabel)]

# Messages go on coming after Qt has deleted the widget.
display = cases["receiver"][0]
display.deleteLater()
application.sendPostedEvents(None, Qt.QEvent.DeferredDelete)
display.to_basic_block()._post(pmt.intern("status"), pmt.to_pmt(lock))
while display.nmsgs(pmt.intern("status")):
    time.sleep(0.01)
for graph in running:
    graph.stop()
    graph.wait()
print(json.dumps(shown))
"""


@pytest.fixture(scope="module")
def shown():
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    done = subprocess.run(
        [sys.executable, "-c", SHOW], env=environment, capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, "Error" in done.stderr) == (0, False), done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def test_a_lock_is_shown_with_its_figures(shown):
    headline, details = shown["loop"].splitlines()
    assert headline == "LOCK, QPSK"
    _, esn0_db, _, _, offset, unit = details.split()
    assert float(esn0_db) == pytest.approx(20, abs=0.5)
    assert (float(offset), unit) == (pytest.approx(0.0628, abs=2e-4), "rad/sample")
    assert shown["hertz"].endswith("offset +480 Hz")
    assert shown["receiver"] == "LOCK, 16-QAM at 72 kBd\nEs/N0 7.2 dB, offset -1,234 Hz, slips 2"


def test_without_lock_it_says_why_and_recalls_the_last_burst(shown):
    headline, why, past = shown["burst"].splitlines()
    assert headline == "NO LOCK, QPSK"
    assert why.startswith("There is only noise")
    assert past.startswith("Last locked")
    assert shown["rare reason"] == "NO LOCK\nThe signal was too short to examine."


def test_a_lock_is_not_shown_once_messages_stop(shown):
    assert shown["stale"].startswith("NO REPORT, QPSK\nNo message for")


def test_text_stays_text(shown):
    assert shown["nothing"].startswith("<b>A</b>: NO REPORT")
    assert shown["why"] == "NO LOCK\n<i>Said</i>."
    assert shown["formats"] == [0, 0]  # Qt.PlainText


def test_of_many_channels_those_in_lock_are_listed(shown):
    headline, *rows, last_row, rest = shown["channels"].splitlines()
    assert headline == "LOCK, 1 of 21 channels"
    assert last_row.startswith("20: LOCK, BPSK at 72 kBd. Es/N0 7.2 dB")
    assert (len(rows), rest) == (11, "and 9 more")


def test_misuse_is_named(shown):
    assert "needs a QApplication" in shown["no Qt"]
    assert all("These are not status messages" in shown[f"foreign {n}"] for n in range(4))
