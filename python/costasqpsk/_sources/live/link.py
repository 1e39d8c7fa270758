"""Reading sockets in pieces that are worth handing on."""

import select
import socket
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress

GATHERING = 0.02  # s; a piece for each datagram would cost more than receiving it
LARGEST_PIECE = 1 << 18  # bytes


class Link(ABC):
    def __init__(self, sockets: list[socket.socket], status: str) -> None:
        self.status = status
        self._sockets = sockets
        for one in sockets:
            one.setblocking(False)

    @abstractmethod
    def _receive(self, ready: socket.socket) -> bytes:
        """Raises BlockingIOError if nothing waits, and another OSError if no more can come."""

    def pieces(self, ended: Callable[[], bool]) -> Iterator[bytes]:
        """One is empty where nothing came for a moment."""
        while not ended():
            piece = bytearray()
            try:
                self._gather(piece)
            except OSError:
                yield bytes(piece)
                raise
            yield bytes(piece)

    def _gather(self, piece: bytearray) -> None:
        end = time.monotonic() + GATHERING
        while len(piece) < LARGEST_PIECE and (left := end - time.monotonic()) > 0:
            for ready in select.select(self._sockets, [], [], left)[0]:
                with suppress(BlockingIOError):
                    while len(piece) < LARGEST_PIECE and (data := self._receive(ready)):
                        piece += data
