"""Lists in the figures that have an item for each lock. A day of bursts has millions."""

import json
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")


class LazyList(Generic[Item]):
    """It makes each item when that is read, and keeps none."""

    def __init__(self, length: int, item_at: Callable[[int], Item]) -> None:
        self._places, self._item_at = range(length), item_at

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, index: int) -> Item:
        return self._item_at(self._places[index])

    def __iter__(self) -> Iterator[Item]:
        return map(self._item_at, self._places)


def with_plain_lists(figures: dict[str, Any]) -> dict[str, Any]:
    return {key: list(one) if isinstance(one, LazyList) else one for key, one in figures.items()}


def json_pieces(value: object) -> Iterator[str]:
    """Joined, they are what `json.dumps` would give, which needs all the items at once."""
    if isinstance(value, dict):
        yield "{"
        for place, (key, item) in enumerate(value.items()):
            yield f"{', ' if place else ''}{json.dumps(key)}: "
            yield from json_pieces(item)
        yield "}"
    elif isinstance(value, list | LazyList):
        yield "["
        for place, item in enumerate(value):
            yield ", " if place else ""
            yield from json_pieces(item) if isinstance(value, list) else [json.dumps(item)]
        yield "]"
    else:
        yield json.dumps(value)
