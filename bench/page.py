"""The generated regions of docs/performance.md: writing them, reading them, and finding hand edits.

A region lies between `<!-- bench NAME/TABLE DIGEST -->` and `<!-- end -->`, each on its own line.
To add one, write those two lines without a digest, and publish the benchmark.
"""

import fcntl
import hashlib
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

PAGE = Path(__file__).parents[1] / "docs/performance.md"

# A body holds no comment, so a region that has lost its end cannot swallow the prose after it.
REGION = re.compile(
    r"^<!-- bench (?P<bench>\w+)/(?P<table>[\w-]+)(?: (?P<digest>\w+))? -->\n"
    r"(?P<body>(?:(?!<!--).*\n)*)<!-- end -->$",
    re.MULTILINE,
)
TABLE_ROW_OR_MARKER = re.compile(r"^ *(?:\||:?-{3,}:? *\||<!-- (?:bench|end)).*", re.MULTILINE)


class MismatchError(Exception):
    """A table is not what the page has a region for, or not what a claim reads."""


class Table(NamedTuple):
    anchor: str  # of its section
    heading: list[str]
    rows: list[list[str]]

    def name_of(self, row: list[str]) -> str:
        """Its first cell, with the second if other rows begin alike."""
        is_shared = sum(other[0] == row[0] for other in self.rows) > 1
        cells = zip(self.heading, row[: 1 + is_shared], strict=False)
        return ", ".join(
            f"{cell} {name.rpartition(', ')[2]}" if cell.isdigit() else cell for name, cell in cells
        )


def tables(text: str) -> dict[str, Table]:
    """Those that are published, by NAME/TABLE."""
    found = {}
    for region in REGION.finditer(text):
        if lines := re.findall(r"^\|(.*)\|$", region["body"], re.MULTILINE):
            heading, _, *rows = ([cell.strip() for cell in line.split("|")] for line in lines)
            title = re.findall(r"^#+ (.*)", text[: region.start()], re.MULTILINE)[-1]
            anchor = re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")
            found[f"{region['bench']}/{region['table']}"] = Table(anchor, heading, rows)
    return found


def _digest(bench: str, table: str, body: str) -> str:
    return hashlib.sha256(f"{bench}/{table}{body}".encode()).hexdigest()[:8]


def spliced(text: str, bench: str, tables: Mapping[str, str]) -> str:
    """`text` with this benchmark's regions filled, and all else as it was."""
    places = sorted(found["table"] for found in REGION.finditer(text) if found["bench"] == bench)
    if places != sorted(tables):
        raise MismatchError(f"it gave the tables {sorted(tables)}, but the page has {places}")

    def filled(found: re.Match[str]) -> str:
        if found["bench"] != bench:
            return found[0]
        table = found["table"]
        body = f"\n{tables[table]}\n\n"
        return f"<!-- bench {bench}/{table} {_digest(bench, table, body)} -->\n{body}<!-- end -->"

    return REGION.sub(filled, text)


def write(page: Path, bench: str, tables: Mapping[str, str]) -> None:
    # Two runs may end at once. The lock is on the folder, because the file is replaced.
    folder = os.open(page.parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        text = spliced(page.read_text("utf-8"), bench, tables)
        (draft := page.with_suffix(".new")).write_text(text, "utf-8")
        draft.replace(page)
    finally:
        os.close(folder)


def faults(text: str) -> list[str]:
    """Whatever in the page's tables was not written by a benchmark."""
    found = []
    for region in REGION.finditer(text):
        bench, table = region["bench"], region["table"]
        if region["digest"] != _digest(bench, table, region["body"]):
            fault = "was edited by hand" if region["digest"] else "is not published"
            found.append(f"{bench}/{table} {fault}: run ./dev bench publish {bench}")
    strays = TABLE_ROW_OR_MARKER.findall(REGION.sub("", text))
    return found + [f"outside any region: {line}" for line in strays]
