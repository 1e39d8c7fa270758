"""Files, radios, sound cards and network streams, each as a stream of complex samples."""

from .files.opening import FORMATS, open_file
from .kinds import Kind, kind_of
from .radios.tuning import RadioSettings
from .source import Source, SourceLost

__all__ = [
    "FORMATS",
    "Kind",
    "RadioSettings",
    "Source",
    "SourceLost",
    "kind_of",
    "open_file",
]
