"""One row of the table that leads docs/performance.md, worked out from the page's other tables.

A comparison selects cells of ours, and cells of a peer in the same rows. It always reports the
least favourable pair, so a new measurement cannot leave a weak result hidden behind an old choice.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from .page import MismatchError, Table

NUMBER = re.compile(r"-?[\d,]*\.?\d+")
FAILS = "fails"  # stands for a loss too large to measure


class Pair(NamedTuple):
    ours: str
    theirs: str  # empty if ours is a ratio already
    place: str


def number(cell: str) -> float:
    """The one with which a cell begins."""
    if cell == FAILS:
        return math.inf
    if not (found := NUMBER.match(cell)):
        raise MismatchError(f"a claim needs a number, but the cell holds {cell!r}")
    return float(found[0].replace(",", ""))


@dataclass(frozen=True)
class Comparison:
    measure: str
    peer: str  # empty if there is none: the figure is then given as it stands
    table: str
    ours: tuple[str, ...]  # columns
    theirs: tuple[str, ...] = ()  # columns; none if ours hold ratios
    row: tuple[str, ...] = ()  # the first cells of the rows that count
    less_is_better: bool = False
    in_db: bool = False  # the cells are losses, and the ratio is that of the power needed
    level_within: float = 0.02

    def verdict(self, table: Table) -> tuple[str, str]:
        """The ratio, and our standing."""
        worst = min(self._pairs(table), key=self._lead)
        if not self.peer:
            return f"(ours: {worst.ours})", ""
        ratio, lead = self._ratio(worst), self._lead(worst)
        figure = "∞" if math.isinf(ratio) else f"{ratio:.{1 if ratio >= 2 else 2}f}"
        ours, theirs = (cell.partition(" (")[0] for cell in (worst.ours, worst.theirs))
        if theirs:
            figure += f" ({ours} against {theirs}{' dB' * self.in_db})"
        else:
            figure = f"{figure} ({ours} dB)" if self.in_db else ours
        standing = "Ahead" if lead > 1 else f"**Behind**: {worst.place}"
        is_level = round(abs(ratio - 1), 2) <= self.level_within
        return figure, "Level" if is_level else standing

    def _pairs(self, table: Table) -> Iterator[Pair]:
        """A cell such as "0.5 / 1.5" holds a series, and each of its values counts."""
        rows = [row for row in table.rows if tuple(row[: len(self.row)]) == self.row]
        if not rows or not {*self.ours, *self.theirs} <= {*table.heading}:
            wanted = (*self.row, *self.ours, *self.theirs)
            raise MismatchError(f"{self.table} lacks the row or a column of {wanted}")
        for row, our_column, their_column in product(rows, self.ours, self.theirs or [""]):
            series = {
                name: cell.split(" / ") for name, cell in zip(table.heading, row, strict=True)
            }
            ours = series[our_column]
            place = table.name_of(row) + f", {our_column}" * (len(self.ours) > 1)
            for cells in zip(ours, series.get(their_column, [""] * len(ours)), strict=True):
                yield Pair(*cells, place)

    def _ratio(self, pair: Pair) -> float:
        ours, theirs = number(pair.ours), number(pair.theirs or ("0" if self.in_db else "1"))
        if ours == theirs:
            return 1
        if self.in_db:
            return float(10 ** ((ours - theirs) / 10))
        return ours / theirs if theirs else math.inf

    def _lead(self, pair: Pair) -> float:
        """Above 1 where ours is the better."""
        ratio = self._ratio(pair)
        if self.less_is_better or self.in_db:
            return 1 / ratio if ratio else math.inf
        return ratio
