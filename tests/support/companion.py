"""GNU Radio Companion without its window: it opens flowgraphs, checks them and writes their code.

As a program, this takes .grc files and writes opened.json, with what it found in each.
"""

import json
import sys
from pathlib import Path
from typing import NamedTuple

import yaml


class Opened(NamedTuple):
    errors: str  # as Companion shows them on the blocks
    processes: list  # that opening it started
    console: str


def open_all(air, *graphs):
    """Each is a path or a file's contents. One without errors has its program written."""
    paths = [g if isinstance(g, Path) else air.folder / f"{n}.grc" for n, g in enumerate(graphs)]
    for path, graph in zip(paths, graphs, strict=True):
        if path is not graph:
            path.write_text(yaml.safe_dump(graph))
    air.environment["HOME"] = str(air.folder.parent)  # the tests share Companion's cache
    air.environment.pop("XDG_CACHE_HOME", None)
    assert air.run(sys.executable, __file__, *paths).returncode == 0
    return [Opened(*found) for found in json.loads((air.folder / "opened.json").read_text())]


def generate(air, *graphs):
    assert [found.errors for found in open_all(air, *graphs)] == [""] * len(graphs)


def main():
    """Runs grcc, which knows how to start each release, but goes on after a bad flowgraph."""
    from gnuradio.grc import compiler
    from gnuradio.grc.core import Messages

    started, console, results = [], [], []
    sys.addaudithook(lambda event, given: event == "subprocess.Popen" and started.append(given[1]))
    Messages.register_messenger(console.append)

    def open_one(platform, path, folder):
        started.clear()
        console.clear()
        graph = platform.make_flow_graph(path)
        graph.rewrite()
        graph.validate()
        results.append(["\n".join(graph.get_error_messages()), started.copy(), "".join(console)])
        if graph.is_valid():
            platform.Generator(graph, folder).write()
        return graph, path

    compiler.Platform.load_and_generate_flow_graph = open_one
    compiler.main()
    Path("opened.json").write_text(json.dumps(results))


if __name__ == "__main__":
    main()
