"""Files and radios, each as a stream of complex samples."""

from .files.opening import FORMATS, open_file
from .radios.radio import is_radio, open_radio
from .radios.tuning import RadioSettings
from .source import Source, SourceLost

__all__ = [
    "FORMATS",
    "RadioSettings",
    "Source",
    "SourceLost",
    "is_radio",
    "open_file",
    "open_radio",
]
