"""Files and radios, each as a stream of complex samples."""

from .files.opening import FORMATS, open_file
from .radios.tuning import RadioSettings, is_radio
from .source import Source, SourceLost

__all__ = [
    "FORMATS",
    "RadioSettings",
    "Source",
    "SourceLost",
    "is_radio",
    "open_file",
]
