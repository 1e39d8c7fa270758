"""The paper's figures, the command that writes them, and the manual's plot of acquisition."""

import errno
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from gnuradio.costasqpsk import analysis
from matplotlib.figure import Figure
from matplotlib.image import imread
from support.helpers import cli

from bench.theory import phase_error


def lines(figure):
    return {line.get_label(): line.get_xydata().T for line in figure.axes[0].lines}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """One run of the command: its folder, what it said, and the lines of each figure by number."""
    folder = tmp_path_factory.mktemp("figures") / "new/folder"
    with mock.patch.object(Figure, "savefig", autospec=True, side_effect=Figure.savefig) as save:
        done = cli("figures", folder, "--esn0", "8")
    drawn = {int(call.args[1].name[3:5]): lines(call.args[0]) for call in save.call_args_list}
    return folder, done, drawn


@pytest.fixture
def drawn(written):
    return written[2]


def test_the_command_makes_the_folder_and_names_what_it_wrote(written):
    folder, done, drawn = written
    files = sorted(folder.iterdir())
    assert (done.status, [int(path.name[3:5]) for path in files]) == (0, [2, 7, 8, 9, 10, 17])
    assert [line.split(":")[0] for line in done.out.splitlines()] == [
        f"wrote {path}" for path in files
    ]
    assert all(imread(path).std() > 0.05 for path in files)
    for name in ("classical", "fourth-power", "folding with limiter", "ideal QPSK"):
        assert drawn[17][name].ravel() == pytest.approx([8, 0.012], rel=0.15)  # 2Q - Q^2
    assert drawn[17]["folding as printed: no lock"].size == 0


def test_another_format_replaces_a_file_that_is_there(written, in_tmp):
    first, second, *_ = (Path(path.stem + ".pdf") for path in sorted(written[0].iterdir()))
    first.write_text("old")
    second.mkdir()  # which ends the run before the slow figures
    assert cli("figures", ".", "--format", "pdf").status == 2
    assert first.read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("folder", "message"),
    [
        ("file", "cannot write into file: it is not a folder"),
        ("file/below", "cannot write into file/below: Not a directory"),
        ("locked", "cannot write into locked: Permission denied"),
        ("", "name is empty"),
    ],
)
def test_a_folder_that_cannot_be_written_is_refused(in_tmp, monkeypatch, folder, message):
    def refuse(**_):
        raise OSError(errno.EACCES, "Permission denied")

    Path("file").touch()
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)  # no mode of a folder stops root
    done = cli("figures", folder)
    assert (done.status, message in done.err) == (2, True)


@pytest.mark.parametrize(
    ("number", "loop", "formula", "locks"),
    [
        (2, "classical", lambda theta: np.sqrt(2) * np.sin(theta), [-90, 0, 90]),
        (7, "folding", lambda theta: 2 * abs(np.sin(theta / 2)) - 0.382683, [-67.94, 22.06]),
    ],
)
def test_the_detector_curves(drawn, number, loop, formula, locks):
    shown = drawn[number]
    degrees, output = shown[loop]
    assert output == pytest.approx(formula(np.radians((degrees + 45) % 90 - 45)), abs=1e-5)
    [points] = [shown[label] for label in shown if label.startswith("lock points")]
    assert points[0] == pytest.approx(locks)


@pytest.mark.parametrize(("number", "gap"), [(8, 0.042), (9, 0.020)])
def test_the_curves_are_near_their_approximations(drawn, number, gap):
    assert np.abs(drawn[number]["difference"][1]).max() == pytest.approx(gap, abs=5e-4)


def test_the_lock_in_range_passes_through_the_known_values(drawn):
    logs = np.interp(
        np.log(np.array([25, 250, 2500]) / 0.0633), *np.log(drawn[10]["τ₂ = 0.0225 s"])
    )
    assert np.exp(logs) == pytest.approx([13.22, 68.09, 503.5], rel=0.01)


@pytest.mark.parametrize(("degrees", "offset"), [(40, 0), (0, 0.01), (0, 0.03)])
def test_the_plot_of_acquisition_follows_the_phase_space_model(loop, degrees, offset):
    """Noise can add or save a slip, but only beyond the lock-in range."""
    error = phase_error(loop, degrees, offset)
    slips = round(error[-1] / 90)
    lock_in = analysis.lock_in_range(loop, *analysis.from_loop_bw(loop, 0.01))
    assert error[0] == pytest.approx(degrees)
    assert error[-50:] == pytest.approx(90 * slips, abs=4)
    assert slips == 0 or offset > lock_in
    assert slips > 0 or offset < 2 * lock_in
