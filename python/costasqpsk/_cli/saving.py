"""Writing a figure to the file that the user named."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".pdf", ".svg")


def figure_path(name: str) -> Path:
    """Checked before the work begins, so that a wrong name does not waste it."""
    path = Path(name)
    if path.suffix.lower() not in SUFFIXES:
        raise ValueError(f"{name} must end in {', '.join(SUFFIXES)}")
    if not path.parent.is_dir():
        raise ValueError(f"{name} cannot be written: there is no folder {path.parent}")
    return path


def save_figure(figure: "Figure", path: Path) -> None:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # a file name in a script the font lacks
            figure.savefig(path, dpi=100)
    except OSError as error:
        if path.is_file():
            path.unlink()  # half a picture is no picture
        raise OSError(error.errno, error.strerror, str(path)) from None
