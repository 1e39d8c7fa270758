"""What was released keeps working. Nothing in tests/saved may change."""

import json
import shutil
import sys
from datetime import datetime, timezone
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import costasqpsk
from support.companion import generate
from support.helpers import ROOT, cli
from surface import recorded, surface

SAVED = ROOT / "tests/saved"


def test_the_public_surface_is_as_recorded():
    promised, present = recorded(), surface()
    # An argument that was required may have gained a default.
    as_required = {line.partition("=")[0] for line in present}
    assert promised - present - as_required == set(), "these were promised to users"
    assert present - promised == set(), "make these private, or record them: see surface.py"


@pytest.mark.parametrize(
    ("folder", "options"),
    [(SAVED, ["--symbol-rate", "72k"]), (SAVED / "estimated", ["--sync-word", "1ACFFC1D"])],
    ids=["first", "estimated"],
)
def test_a_saved_recording_gives_the_saved_result(in_tmp, folder, options):
    saved = json.loads((folder / "result.json").read_text())
    result = cli(
        "rx", folder / "signal.sigmf-meta", *options, "--symbols", "new.cf32", "--json"
    ).json
    assert result["format_version"] == saved["format_version"]
    assert {key: type(result[key]) for key in saved} == {
        key: type(value) for key, value in saved.items()
    }
    for key in ("modulation", "modulation_estimated", "rolloff", "sync_words", "transmissions"):
        assert result[key] == pytest.approx(saved.get(key, result[key]), abs=0.1)
    assert result["carrier_offset_hz"] == pytest.approx(3000, abs=30)  # as it was generated
    old, new = (
        sigmf.sigmffile.fromfile(str(path))
        for path in (folder / "symbols.sigmf-meta", "new.sigmf-meta")
    )
    old.validate()
    assert old.get_global_info().keys() <= new.get_global_info().keys()
    assert old.get_annotations()[0].keys() <= new.get_annotations()[0].keys()
    assert abs(np.mean(old.read_samples()[200:] * new.read_samples()[200:].conj())) > 0.98


def keys_of(value, path=""):
    """Every key within some JSON, with those that lead to it."""
    if isinstance(value, dict):
        return {path}.union(*(keys_of(item, f"{path}/{key}") for key, item in value.items()))
    items = value if isinstance(value, list) else []
    return {path}.union(*(keys_of(item, path) for item in items))


def records(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def test_a_saved_band_gives_the_saved_channels_and_packets(in_tmp):
    saved, outputs = SAVED / "band", ["--packets", "packets.jsonl", "--record", "new.sigmf-data"]
    result = cli("rx", saved / "signal.sigmf-meta", "--all", *outputs, "--json").json
    assert keys_of(result) >= keys_of(records(saved / "result.json"))
    old, new = (
        sorted(records(folder / "packets.jsonl"), key=lambda packet: packet["start_s"])
        for folder in (saved, in_tmp)
    )
    assert keys_of(new) >= keys_of(old)
    # As they were generated.
    assert [one["offset_hz"] for one in new] == pytest.approx([-12_000, 9000, 9000], abs=5)
    assert [len(one["bits"]) for one in new] == pytest.approx([4000, 2000, 2800], abs=4)
    old, new = (
        json.loads(path.read_text())
        for path in (saved / "signal.sigmf-meta", in_tmp / "new.sigmf-meta")
    )
    assert keys_of(new) >= keys_of(old)


def test_a_trace_has_the_saved_keys(in_tmp):
    options = "--offset 9k --symbol-rate 9600 --modulation qpsk --rolloff 0.35 --start 0.2"
    cli("rx", SAVED / "band/signal.sigmf-meta", *options.split(), "--trace", "new.jsonl")
    assert keys_of(records("new.jsonl")) >= keys_of(records(SAVED / "band/trace.jsonl"))


# How frames/signal.sigmf-data was made: QPSK at 9,600 Bd, 3 kHz above 437 MHz, at 20 dB. Every 400
# symbols it has a sync word and a frame of 164 bits. The fourth word has ten wrong bits.
FRAMES = [b"This is frame %d of 6\xa0" % number for number in range(6)]
FRAME_STARTS = [100 + 400 * number for number in range(6)]
NOON = datetime(2024, 1, 1, 12, tzinfo=timezone.utc)


def test_saved_frames_and_new_ones_say_what_was_sent(in_tmp):
    saved = SAVED / "frames"
    options = "--sync-word 1ACFFC1D --frame-bits 164 --frames frames.jsonl --json"
    result = cli("rx", saved / "signal.sigmf-meta", *options.split()).json
    [saved_result] = records(saved / "result.json")
    assert keys_of(result) >= keys_of(saved_result)
    for figures in (saved_result, result):
        assert [figures[key] for key in ("format_version", "sync_words", "frame_count")] == [
            1,
            6,
            6,
        ]
    for folder in (saved, in_tmp):
        frames = records(folder / "frames.jsonl")
        assert [bytes.fromhex(frame["bytes"]) for frame in frames] == FRAMES
        assert [frame["word_errors"] for frame in frames] == [0, 0, 0, 10, 0, 0]
        for frame, start in zip(frames, FRAME_STARTS, strict=True):
            utc = datetime.strptime(frame["utc"], "%Y-%m-%dT%H:%M:%S.%f%z")
            times = [frame["start_s"], (utc - NOON).total_seconds()]
            assert times == pytest.approx([start / 9600] * 2, abs=1 / 9600)
            assert frame["first_symbol"] == start
            assert frame["offset_hz"] == pytest.approx(3000, abs=5)
            assert frame["carrier_hz"] == pytest.approx(437_003_000, abs=5)
            assert frame["esn0_db"] == pytest.approx(20, abs=1.5)


RUN_THE_SAVED_WINDOW = """
import json, time, pmt
from PyQt5 import Qt
from saved_flowgraph import saved_flowgraph
application = Qt.QApplication([])
graph = saved_flowgraph()
graph.run()
patience = time.monotonic() + 30
while "QPSK" not in graph.display.text() and time.monotonic() < patience:
    application.processEvents()
    time.sleep(0.02)
found = {"soft": list(graph.soft.data()), "display": graph.display.text()}
for name in ("auto_frames", "frames", "soft_frames"):
    store = getattr(graph, name)
    pdus = [pmt.to_python(store.get_message(n)) for n in range(store.num_messages())]
    found[name] = [values.tolist() for _, values in pdus]
with open("found.json", "w") as file:
    json.dump(found, file)
"""


def test_a_saved_flowgraph_gives_the_frames_that_were_sent(air):
    shutil.copy(SAVED / "frames/signal.sigmf-data", air.folder)
    generate(air, SAVED / "frames/flowgraph.grc")
    assert air.run(sys.executable, "-c", RUN_THE_SAVED_WINDOW).returncode == 0
    [found] = records(air.folder / "found.json")
    assert list(map(bytes, found["auto_frames"])) == FRAMES
    assert "QPSK at 9.6 kBd" in found["display"]
    # The receiver's max_errors of 2 refuses the bad word.
    assert list(map(bytes, found["frames"])) == FRAMES[:3] + FRAMES[4:]
    in_stream = [found["soft"][2 * start + 32 :][:164] for start in FRAME_STARTS]
    assert [np.packbits(np.greater(soft, 0)).tobytes() for soft in in_stream] == FRAMES
    assert found["soft_frames"] == in_stream[:3] + in_stream[4:]
    assert np.mean(np.abs(in_stream)) == pytest.approx(1, abs=0.05)


def test_the_version_is_the_same_everywhere():
    assert f"version: {costasqpsk.__version__}\n" in (ROOT / "MANIFEST.yml").read_text()


PROGRAMS = sorted({*ROOT.glob("tests/programs/*.py")} - {ROOT / "tests/programs/air.py"})


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda path: path.stem)
def test_a_program_that_follows_the_manual_runs(air, program):
    assert "as promised" in air.run(sys.executable, "-B", program).stdout
