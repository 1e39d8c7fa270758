"""examples/file_link.grc, run as its user would run it."""

import os
import subprocess
import sys

import numpy as np
import pytest

from bench.link import compile_example, count_frames

# Runs the example's own main() at full speed. Its window closes once it shows the awaited text and
# the lock, which two timers put there in either order.
RUN = """
import sys, file_link
from PyQt5 import Qt
esn0_db, awaited = float(sys.argv.pop(1)), sys.argv.pop(1)
def start(**options):
    graph = file_link.file_link(**options)
    graph.set_esn0_db(esn0_db)
    graph.throttle.set_sample_rate(1e7)
    def look():
        if awaited in graph.count.text() and graph.display.text().startswith("LOCK"):
            print(graph.display.text(), graph.count.text(), sep="\\n")
            graph.close()
    Qt.QTimer(graph, timeout=look).start(50)
    return graph
file_link.main(start)
"""
ROOM = 112  # bytes of the file in a frame


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("link")
    compile_example(folder)
    return folder


@pytest.fixture
def run(compiled, in_tmp):
    def run(data, awaited="Saved all", esn0_db=10, save="back"):
        (in_tmp / "sent").write_bytes(data)
        path = os.pathsep.join([str(compiled), os.environ.get("PYTHONPATH", "")])
        return subprocess.run(
            [sys.executable, "-c", RUN, str(esn0_db), awaited, "--send", "sent", "--save", save],
            env=os.environ | {"QT_QPA_PLATFORM": "offscreen", "PYTHONPATH": path, "HOME": "."},
            capture_output=True,
            text=True,
            timeout=60,
        )

    return run


@pytest.mark.parametrize("data", [b"", bytes(40 * ROOM)], ids=["empty", "zeros"])
def test_a_file_comes_back(run, in_tmp, data):
    done = run(data)
    assert (done.returncode, "Error" in done.stderr) == (0, False), done.stderr
    assert done.stdout.startswith("LOCK, QPSK at 125 kBd")
    assert (in_tmp / "back").read_bytes() == data


def test_lost_frames_are_filled_in_later(run, in_tmp, rng):
    data = rng.bytes(40 * ROOM + 1)
    assert "lost: 0\n" not in run(data, esn0_db=2.5).stdout
    assert (in_tmp / "back").read_bytes() == data


def test_there_is_no_file_until_it_is_whole(run, in_tmp, rng):
    (in_tmp / "back").write_text("from an earlier run")
    assert "of the file's 100,000 parts" in run(rng.bytes(100_000 * ROOM), "parts").stdout
    assert not (in_tmp / "back").exists()


def test_the_input_is_never_overwritten(run, in_tmp):
    (in_tmp / "alias").symlink_to("sent")
    assert "alias is the file to send" in run(b"precious", save="alias").stderr
    assert (in_tmp / "sent").read_bytes() == b"precious"


def test_as_many_frames_pass_as_with_perfect_synchronisation():
    frames = 300
    counts = count_frames(frames)
    assert [count.esn0_db for count in counts] == pytest.approx([4, 3, 2], abs=0.1)
    assert frames > counts[1].perfect > counts[2].perfect > 0  # the noise is strong enough to tell
    # So few frames need room for chance. The benchmark sends enough to do without.
    ours, perfect, disputed, _ = np.transpose(counts)
    assert all(ours >= perfect - 0.02 * frames - 2 * np.sqrt(disputed))
