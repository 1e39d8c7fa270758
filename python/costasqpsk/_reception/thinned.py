"""A fair sample of a stream of any length."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


class Thinned:
    """Every n-th item of a stream, where n doubles whenever too many are held."""

    def __init__(self, dtype: np.dtype[np.generic] | type, capacity: int) -> None:
        self.items: NDArray[Any] = np.empty(0, dtype)
        self.stride = 1
        self._capacity = capacity
        self._seen = 0

    def add(self, items: NDArray[Any]) -> None:
        kept = items[-self._seen % self.stride :: self.stride]
        self._seen += len(items)
        if len(kept):
            self.items = np.concatenate([self.items, kept])
        while len(self.items) > self._capacity:
            self.items = self.items[::2]
            self.stride *= 2

    def within(self, intervals: list[tuple[int, int]]) -> NDArray[Any]:
        """The items whose places in the stream lie in these, or all if none does."""
        places = np.arange(len(self.items)) * self.stride
        inside = np.searchsorted(np.ravel(intervals), places, "right") % 2 == 1
        return self.items[inside] if inside.any() else self.items
