"""Where the verdicts of a job go. docs/trace.md describes them."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from .reasons import PROGRESS

Record = dict[str, Any]
TRIES = ("identify", "verify", "image", "admit")  # the stages whose refusals end a try
BEST_SHARE = 0.25  # of the tries


class TraceLog:
    """Holds the takers of the records. If it explains, it also counts refusals until a lock."""

    def __init__(self, *takers: Callable[[list[Record]], None], explains: bool = False) -> None:
        self.takers = list(takers)
        # By reason and rough place, which bounds their number.
        self._first: dict[tuple[str, float], Record] = {}
        self._counts: Counter[tuple[str, float]] = Counter()
        self._watching = explains
        # The time from which identification has seen an empty band, if it has seen nothing later.
        self.empty_since: float | None = None

    @property
    def wanted(self) -> bool:
        return self._watching or bool(self.takers)

    def watch(self, records: list[Record]) -> None:
        for record in records if self._watching else ():
            if record["stage"] == "identify":
                if record.get("reason") == "candidates":
                    self.empty_since = record["time_s"]
                elif record["time_s"] >= (self.empty_since or 0):
                    self.empty_since = None
            if record["stage"] == "lock":
                self.stop_watching()
            elif (
                record["stage"] in TRIES
                and record["result"] == "reject"
                and record["offset_hz"] is not None
            ):
                key = record["reason"], float(f"{record['offset_hz']:.3g}")
                self._first.setdefault(key, record)
                self._counts[key] += 1

    def forget(self) -> None:
        self._first.clear()
        self._counts.clear()

    def stop_watching(self) -> None:
        self._watching = False

    def telling_refusal(self, offset_hz: float, reach_hz: float) -> Record | None:
        """Of the tries near there, one that got further than most. The furthest may be a fluke."""
        near = [
            key
            for key in self._counts
            if abs(self._first[key]["offset_hz"] - offset_hz) <= reach_hz
        ]
        left = sum(self._counts[key] for key in near) * BEST_SHARE
        for key in sorted(near, key=lambda key: -PROGRESS[key[0]]):
            left -= self._counts[key]
            if left <= 0:
                return self._first[key]
        return None
