"""Check the installation, and say how to mend it."""

import argparse
import importlib.util
import inspect
import shutil
import site
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr

from .. import _native
from .._core.loops import LOOPS
from .._core.recover import recover
from .._simulation.signals import Channel, random_symbols
from .options import BAD_CALL, SUCCESS

BLOCK_FILES = "costasqpsk*.yml"
Finding = tuple[str, str, str]  # verdict, subject, detail

# Name, whether the package cannot do without it, what it is for, and its packages in Debian and
# in conda-forge.
MODULES = (
    ("scipy", True, "analysis, symbol rate search", "python3-scipy", "scipy"),
    ("matplotlib", True, "plots", "python3-matplotlib", "matplotlib-base"),
    ("av", False, "FLAC, Ogg and MP3 files", "python3-av", "av"),
    ("soundfile", False, "other audio files", "python3-soundfile", "pysoundfile"),
    ("zstandard", False, "compressed ZIQ files", "python3-zstandard", "zstandard"),
    ("pyqtgraph", False, "rx --gui", "python3-pyqtgraph", "pyqtgraph"),
    ("gnuradio.soapy", False, "rtlsdr and soapy: radios", "gnuradio", "gnuradio-soapy"),
    ("gnuradio.uhd", False, "uhd: radios", "gnuradio uhd-host", "gnuradio-uhd"),
)
RTL_SDR_DRIVER = "soapysdr-module-rtlsdr"  # in both


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--install-blocks",
        action="store_true",
        help="make this copy of the module visible to Companion, for this user",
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
    yield (
        "ok",
        "GNU Radio",
        f"{gr.version()}, Python {sys.version.split()[0]}, NumPy {np.__version__}",
    )
    rng = np.random.default_rng(0)
    signal = Channel(12, 0.3).apply(rng, random_symbols(rng, 4096))
    if all(recover(signal, loop).locked for loop in LOOPS):
        yield "ok", "loops", f"all three lock, on {_native.vector_targets()[0]} instructions"
    else:
        yield "FAILED", "loops", "a loop did not lock to a clean signal; build the module again"
    for module, required, purpose, *packages in MODULES:
        if importlib.util.find_spec(module):
            yield "ok", module, purpose
        else:
            yield "FAILED" if required else "missing", module, f"{purpose}: {_to_get(*packages)}"
    if any(any(folder.glob("modules*/*rtlsdr*")) for folder in _soapy_folders()):
        yield "ok", "RTL-SDR driver", "'SoapySDRUtil --find' lists the dongles"
    else:
        yield (
            "missing",
            "RTL-SDR driver",
            f"rtlsdr radios: {_to_get(RTL_SDR_DRIVER, RTL_SDR_DRIVER)}",
        )
    try:
        folders = _companion_settings().block_paths
    except ValueError as error:
        yield "missing", "Companion", str(error)
        return
    if found := [path for folder in folders for path in Path(folder).glob(BLOCK_FILES)]:
        yield "ok", "Companion", f"finds the blocks in {found[0].parent}"
    else:
        remedy = "gr-costasqpsk doctor --install-blocks"
        yield "missing", "Companion", f"does not see the blocks: {remedy}"


def _to_get(debian: str, conda: str) -> str:
    in_conda = Path(sys.base_prefix, "conda-meta").is_dir()
    return f"micromamba install -c conda-forge {conda}" if in_conda else f"apt install {debian}"


def _soapy_folders() -> Iterator[Path]:
    for prefix in (gr.prefix(), f"{gr.prefix()}/local"):
        for pattern in ("lib*/SoapySDR", "lib/*/SoapySDR"):
            yield from Path(prefix).glob(pattern)


def _companion_settings() -> Any:
    try:
        from gnuradio.grc.core.Config import Config
    except ImportError as error:
        remedy = _to_get("gnuradio", "gnuradio-grc")
        raise ValueError(f"GNU Radio Companion cannot be loaded ({error}): {remedy}") from None
    # Only some builds of GNU Radio 3.10 ask for the prefix.
    prefix = [gr.prefix()] * ("install_prefix" in inspect.signature(Config).parameters)
    return Config(gr.version(), *prefix, prefs=gr.prefs())


def _install_blocks() -> None:
    package = Path(__file__).parents[1]
    folder = Path(_companion_settings().hier_block_lib_dir)
    folder.mkdir(parents=True, exist_ok=True)
    for path in (package / "grc").glob(BLOCK_FILES):
        shutil.copyfile(path, folder / path.name)
    print(f"copied the block files to {folder}")
    # Companion runs on the system's Python, which does not look into a virtual environment.
    link = Path(site.getusersitepackages(), "gnuradio", "costasqpsk")
    if link.resolve() == package.resolve():
        return
    if link.is_symlink():
        link.unlink()
    link.parent.mkdir(parents=True, exist_ok=True)
    link.symlink_to(package)
    print(f"linked {link} to this module, so that Companion's flowgraphs can import it")
