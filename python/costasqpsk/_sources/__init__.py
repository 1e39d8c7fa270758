"""Files and radios, each as a stream of complex samples."""

from .files import FORMATS, open_file
from .radio import is_radio, open_radio
from .source import Source, SourceLost
from .tuning import RadioSettings

__all__ = [
    "FORMATS",
    "RadioSettings",
    "Source",
    "SourceLost",
    "is_radio",
    "open_file",
    "open_radio",
]
