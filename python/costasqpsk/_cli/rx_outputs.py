"""The files that a call of rx names: their names for each input and channel, and their opening."""

import json
import os
import sys
from argparse import Namespace
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from itertools import chain
from pathlib import Path

from .._outputs import annotations
from .._outputs.guards import refuse_overwrites, refuse_recording
from .._outputs.raw_files import JsonLinesFile
from .._outputs.recording import Recording, encoding_for
from .._outputs.sigmf_file import sigmf_paths
from .._outputs.streams import SYMBOLS_MARK, Streams
from .._reception.channel import MOST_CHANNELS, Channel, Delivery
from .._reception.job import Figures
from .._reception.reception import Reception
from .._sources import Kind, kind_of
from .._sources.files.names import named_format
from .._sources.files.opening import files_of
from .saving import figure_path

OF_CHANNEL = ("symbols", "soft", "bits")
OF_INPUT = (*OF_CHANNEL, "record", "report")
SHARED = ("packets", "frames", "trace")  # JSON Lines, to which all inputs and channels write

RECORDS: dict[str, Callable[[Delivery], list[Figures]]] = {
    "packets": lambda delivery: [
        one | {"bits": (one["bits"] + ord("0")).tobytes().decode()} for one in delivery.packets
    ],
    "frames": lambda delivery: [one | {"bytes": one["bytes"].hex()} for one in delivery.frames],
}

Names = dict[str, str]  # of the outputs that were asked for, by option


class Outputs:
    """Checks every name when it is made, and touches no file until an input has opened."""

    def __init__(self, asked: Namespace, files: ExitStack) -> None:
        self._asked, self._files, self._several = asked, files, len(asked.source) > 1
        self._lines: dict[str, JsonLinesFile] = {}
        given = vars(asked)
        names = {option: given[option] for option in OF_INPUT if given[option]}
        self._shared = {option: given[option] for option in SHARED if given[option]}
        self.piped = [*names.values(), *self._shared.values()].count("-")
        if asked.packed and not asked.bits:
            raise ValueError("--packed says how --bits are written; give that too")
        if asked.frames and not asked.frame_bits:
            raise ValueError(
                "--frames needs --sync-word and --frame-bits, which say what a frame is"
            )
        if self.piped + asked.json > 1:
            raise ValueError("only one of the outputs, or --json, can go to standard output")
        if self.piped and sys.stdout.isatty():
            raise ValueError("standard output is a terminal; pipe it somewhere, or name a file")
        if asked.all:
            _of_channel(names, 1)
        files_named = [name for name in asked.source if kind_of(name) is Kind.FILE and name != "-"]
        self._inputs = [path for name in files_named for path in files_of(name)]
        self.names = [names]
        if self._several:
            self.names = [
                _marked(names, label, "of several inputs each", OF_INPUT)
                for label in _input_labels(asked.source)
            ]
        paths = [path for own in (*self.names, self._shared) for path in _paths(own)]
        refuse_overwrites(self._inputs, paths)
        # An output that is named for each input or channel may still have swallowed an input.
        for own in (names, self._shared):
            self._refuse_recordings(own, asked.source[0])
        if asked.symbols and named_format(Path(asked.symbols).name) not in (None, "sigmf", "cf32"):
            raise ValueError(f"{asked.symbols}: symbols are cf32; name it .cf32 or .sigmf-data")

    def _refuse_recordings(self, names: Names, source: str) -> None:
        own = {"symbols": SYMBOLS_MARK, "record": json.dumps(_record_description(source))}
        for option, name in names.items():
            if name != "-" and option != "report":
                path = sigmf_paths(name)[0] if option in own else Path(name)
                refuse_recording(path, self._inputs, own.get(option))

    def connect(self, reception: Reception, source: str, names: Names, files: ExitStack) -> None:
        """Opens an input's outputs. From here on each holds this run's results, even if none."""
        job, packed = reception.job, self._asked.packed
        numbers = range(1, MOST_CHANNELS + 1) if reception.all_signals else ()
        of_channels = [_of_channel(names, number) for number in numbers]
        stale = [path for own in of_channels for path in _paths(own)]
        refuse_overwrites(self._inputs + job.source.files, _paths(names | self._shared) + stale)
        for own in (names, *of_channels):
            self._refuse_recordings(own, source)
        if name := names.get("record"):
            encoding = encoding_for(name, job.source)
            recording = Recording(name, job.source, encoding, _record_description(source))
            job.source.chunks = files.enter_context(closing(recording)).passing(job.source.chunks)
            recording.annotations = _annotations(reception)
        for path in stale:  # an earlier run may have had more channels
            path.unlink(missing_ok=True)

        job.bits, job.packets = "bits" in names, "packets" in self._shared
        if "trace" in self._shared:
            job.trace.takers.append(self._writer("trace", source))
        writers = [
            (self._writer(option, source), records_of)
            for option, records_of in RECORDS.items()
            if option in self._shared
        ]
        streams = None if reception.all_signals else Streams(names, packed, files)

        def write_records(channel: Channel, delivery: Delivery) -> None:
            for write, records_of in writers:
                write([channel.label | record for record in records_of(delivery)])

        def on_channel(channel: Channel) -> None:
            own = streams or Streams(of_channels[channel.label["channel"] - 1], packed, files)
            own.connect(channel)
            channel.takers.append(partial(write_records, channel))

        reception.on_channel.append(on_channel)

    def _writer(self, option: str, source: str) -> Callable[[list[Figures]], None]:
        if option not in self._lines:
            file = JsonLinesFile(self._shared[option])
            self._lines[option] = self._files.enter_context(closing(file))
        label = {"source": source} if self._several else {}
        return lambda records: self._lines[option].write_records([label | one for one in records])


def _annotations(reception: Reception) -> Iterator[Figures]:
    """They are made when they are read, at the end."""
    yield from chain(*map(annotations.of_input, reception.channels))


def _record_description(source: str) -> str:
    """A copy of a file names it, so that no other file's copy takes its place unasked."""
    is_file = kind_of(source) is Kind.FILE and source != "-"
    return "input of rx" + f", copied from {Path(source).name}" * is_file


def _paths(names: Names) -> list[Path]:
    """Every file that these outputs write. Refuses a name that cannot be."""
    paths: list[Path] = []
    for option, name in names.items():
        if option == "report":
            paths.append(figure_path(name))
        elif name != "-" and option in ("symbols", "record"):
            data, meta = sigmf_paths(name)
            if meta in paths and data not in paths:
                raise ValueError(
                    f"--symbols and --record would share {meta}; "
                    "give them names that differ in more than the extension"
                )
            paths += data, meta
        elif name != "-":
            paths.append(Path(name))
    return paths


def _of_channel(names: Names, number: int) -> Names:
    """Its own files are named as out-ch1.cf32 is for out.cf32."""
    return _marked(names, f"ch{number}", "with --all each channel", OF_CHANNEL)


def _marked(names: Names, label: str, owner: str, options: tuple[str, ...]) -> Names:
    paths = {option: Path(names[option]) for option in options if option in names}
    for path in paths.values():
        if str(path) == "-" or (path.exists() and not path.is_file()):
            raise ValueError(
                f"{owner} gets a file of its own, so {path} cannot take them; "
                "name a file, or use --packets -"
            )
    return {option: str(path.with_stem(f"{path.stem}-{label}")) for option, path in paths.items()}


def _input_labels(names: list[str]) -> list[str]:
    """Each file's name, with its folders or its extension only where another has that name too."""
    paths = [Path(os.path.normpath(Path(name).absolute())) for name in names]
    namesakes: dict[str, list[Path]] = defaultdict(list)
    for path in paths:
        namesakes[path.stem.casefold()].append(path)

    labels = {}
    for group in namesakes.values():
        folders = Counter(path.parent for path in group)
        common = os.path.commonpath(list(folders))
        for path in group:
            extension = path.suffix[1:] * (folders[path.parent] > 1)
            words = [*path.parent.relative_to(common).parts, path.stem, extension]
            labels[path] = "-".join(filter(None, words))
    return [labels[path] for path in paths]
