"""The sigmf package, which Debian lacks, so a system-wide install may be without it."""

import importlib
import importlib.util
from typing import Any

REMEDY = (
    "apt install python3-pip python3-defusedxml; "
    "pip install --user --break-system-packages --no-deps sigmf"
)


def has_sigmf() -> bool:
    return importlib.util.find_spec("sigmf") is not None


def load_sigmf() -> Any:
    if not has_sigmf():
        raise ValueError(f"writing SigMF needs the sigmf package: {REMEDY}")
    return importlib.import_module("sigmf.sigmffile")
