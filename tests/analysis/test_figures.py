"""The paper's figures, and the command that writes them."""

import errno
import tempfile
from pathlib import Path

import numpy as np
import pytest
from gnuradio.costasqpsk._cli import build_parser, figures
from gnuradio.costasqpsk.analysis import _paper
from matplotlib.figure import Figure
from matplotlib.image import imread


def write(*arguments):
    return figures.run(build_parser().parse_args(["figures", *arguments]))


def lines(figure):
    return {line.get_label(): line.get_xydata().T for line in figure.axes[0].lines}


def drawn(number):
    return lines(next(item for item in _paper.paper_figures([]) if item.number == number).draw())


def test_the_command_makes_the_folder_and_names_what_it_wrote(in_tmp, capsys, monkeypatch):
    saved, save = [], figures.save_figure
    monkeypatch.setattr(figures, "save_figure", lambda *both: (saved.append(both[0]), save(*both)))
    assert write("new/folder", "--esn0", "8") == 0
    files = sorted(path for path in Path().rglob("*") if path.is_file())
    assert [int(path.name[3:5]) for path in files] == [2, 7, 8, 9, 10, 17]
    assert [line.split(":")[0] for line in capsys.readouterr().out.splitlines()] == [
        f"wrote new/folder/{path.name}" for path in files
    ]
    assert all(imread(path).std() > 0.05 for path in files)
    rates = lines(saved[-1])
    for name in ("classical", "fourth-power", "folding with limiter", "ideal QPSK"):
        assert rates[name].ravel() == pytest.approx([8, 0.012], rel=0.15)  # 2Q - Q^2
    assert rates["folding as printed: no lock"].size == 0


def test_another_format_replaces_a_file_that_is_there(in_tmp, monkeypatch):
    blank = _paper.PaperFigure(2, "blank", "", Figure)
    monkeypatch.setattr(_paper, "paper_figures", lambda _: [blank])
    Path("fig02-blank.pdf").write_text("old")
    write(".", "--format", "pdf")
    assert Path("fig02-blank.pdf").read_bytes().startswith(b"%PDF")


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
    with pytest.raises(ValueError, match=message):
        write(folder)


@pytest.mark.parametrize(
    ("number", "loop", "formula", "locks"),
    [
        (2, "classical", lambda theta: np.sqrt(2) * np.sin(theta), [-90, 0, 90]),
        (7, "folding", lambda theta: 2 * abs(np.sin(theta / 2)) - 0.382683, [-67.94, 22.06]),
    ],
)
def test_the_detector_curves(number, loop, formula, locks):
    shown = drawn(number)
    degrees, output = shown[loop]
    assert output == pytest.approx(formula(np.radians((degrees + 45) % 90 - 45)), abs=1e-5)
    [points] = [shown[label] for label in shown if label.startswith("lock points")]
    assert points[0] == pytest.approx(locks)


@pytest.mark.parametrize(("number", "gap"), [(8, 0.042), (9, 0.020)])
def test_the_curves_are_near_their_approximations(number, gap):
    assert np.abs(drawn(number)["difference"][1]).max() == pytest.approx(gap, abs=5e-4)


def test_the_lock_in_range_passes_through_the_known_values():
    logs = np.interp(
        np.log(np.array([25, 250, 2500]) / 0.0633), *np.log(drawn(10)["τ₂ = 0.0225 s"])
    )
    assert np.exp(logs) == pytest.approx([13.22, 68.09, 503.5], rel=0.01)
