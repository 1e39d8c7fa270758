"""Check the installation, and say how to mend it."""

import argparse
import importlib.util
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from gnuradio import gr

from .. import _native
from .._loops import LOOPS
from .._recover import recover
from .._signals import Channel, random_symbols
from .options import BAD_CALL, SUCCESS

BLOCK_FILES = "costasqpsk*.yml"
Finding = tuple[str, str, str]  # verdict, subject, detail

# Name, whether the package cannot do without it, what it is for, and how to get it.
MODULES = (
    ("scipy", True, "analysis, symbol rate search", "apt install python3-scipy"),
    ("matplotlib", True, "plots", "apt install python3-matplotlib"),
    ("pyqtgraph", False, "rx --gui", "apt install python3-pyqtgraph"),
    ("gnuradio.soapy", False, "rtlsdr and soapy: radios", "apt install gnuradio"),
    ("gnuradio.uhd", False, "uhd: radios", "apt install gnuradio uhd-host"),
    ("osmosdr", False, "rtl_tcp:// radios", "apt install gr-osmosdr"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--install-blocks", action="store_true", help="copy the block files to where Companion looks for this user's"
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.install_blocks:
        _install_blocks()
    findings = list(_examine())
    for verdict, subject, detail in findings:
        print(f"{verdict:<9}{subject:<16}{detail}")
    return BAD_CALL if any(verdict == "FAILED" for verdict, _, _ in findings) else SUCCESS


def _examine() -> Iterator[Finding]:
    yield "ok", "gr-costasqpsk", f"{_native.version} in {Path(__file__).parents[1]}"
    yield "ok", "GNU Radio", f"{gr.version()}, Python {sys.version.split()[0]}, NumPy {np.__version__}"
    rng = np.random.default_rng(0)
    signal = Channel(12, 0.3).apply(rng, random_symbols(rng, 4096))
    if all(recover(signal, loop).locked for loop in LOOPS):
        yield "ok", "loops", f"all three lock, on {_native.vector_targets()[0]} instructions"
    else:
        yield "FAILED", "loops", "a loop did not lock to a clean signal; build the module again"
    for module, required, purpose, remedy in MODULES:
        if importlib.util.find_spec(module):
            yield "ok", module, purpose
        else:
            yield "FAILED" if required else "missing", module, f"{purpose}: {remedy}"
    if any(any(folder.glob("modules*/*rtlsdr*")) for folder in _soapy_folders()):
        yield "ok", "RTL-SDR driver", "'SoapySDRUtil --find' lists the dongles"
    else:
        yield "missing", "RTL-SDR driver", "rtlsdr radios: apt install soapysdr-module-rtlsdr"
    found = next((path for folder in _companion_folders() for path in folder.glob(BLOCK_FILES)), None)
    if found:
        yield "ok", "Companion", f"finds the blocks in {found.parent}"
    else:
        yield "missing", "Companion", "does not see the blocks: gr-costasqpsk doctor --install-blocks"


def _soapy_folders() -> Iterator[Path]:
    for prefix in {gr.prefix(), "/usr", "/usr/local"}:
        for pattern in ("lib*/SoapySDR", "lib/*/SoapySDR"):
            yield from Path(prefix).glob(pattern)


def _user_block_folder() -> Path:
    """Companion's folder for this user's blocks, which moved during the 3.10 series."""
    from gnuradio.grc.core.Config import Config

    return Path(Config(gr.version(), prefs=gr.prefs()).hier_block_lib_dir)


def _companion_folders() -> list[Path]:
    from gnuradio.grc.core.Config import Config

    return [Path(folder) for folder in Config(gr.version(), prefs=gr.prefs()).block_paths]


def _install_blocks() -> None:
    folder = _user_block_folder()
    folder.mkdir(parents=True, exist_ok=True)
    for path in (Path(__file__).parents[1] / "grc").glob(BLOCK_FILES):
        shutil.copyfile(path, folder / path.name)
    print(f"copied the block files to {folder}")
    if sys.prefix != sys.base_prefix:
        companion = shutil.which("gnuradio-companion") or "gnuradio-companion"
        print(f"so that flowgraphs find the module, start it as: {sys.executable} {companion}")
