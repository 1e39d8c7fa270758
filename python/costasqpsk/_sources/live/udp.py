"""Listening for datagrams of samples, as Gqrx and SDR++ send them."""

import errno
import ipaddress
import logging
import socket
import struct
import sys
import time
from collections import deque
from contextlib import ExitStack, suppress

from ..source import Source
from .address import Address, place_text
from .link import Link
from .sample_queue import PAUSE

log = logging.getLogger(__name__)

LARGEST_DATAGRAM = 1 << 16  # bytes
BUFFER = 1 << 23  # bytes that we ask the system to hold; Linux grants up to net.core.rmem_max
SO_RXQ_OVFL = 40  # Linux's, for the count of datagrams that it dropped; Python has no name for it
NOT_OURS = (errno.EADDRNOTAVAIL, errno.EAFNOSUPPORT)


class UdpLink(Link):
    """The datagrams are one stream of bytes, so a sample may lie in two of them."""

    def __init__(self, address: Address, frame: int, source: Source, resources: ExitStack) -> None:
        """`frame` is the bytes in a sample. Losses are counted in the source's `overflows`."""
        sockets = _bind(address, resources)
        places = " and ".join(place_text(one.getsockname()) for one in sockets)
        super().__init__(sockets, f"listening on {places}")
        self._frame, self._source = frame, source
        self._bytes, self._latest = 0, 0.0
        self._senders: deque[str] = deque(maxlen=2)  # the one before, and the present one
        self._said_mixed = False
        self._dropped = dict.fromkeys(sockets, 0)

    def _receive(self, ready: socket.socket) -> bytes:
        if sys.platform == "linux":
            data, notes, _, sender = ready.recvmsg(LARGEST_DATAGRAM, socket.CMSG_SPACE(4))
            for _, _, count in notes:
                self._note_dropped(ready, *struct.unpack("I", count))
        else:
            data, sender = ready.recvfrom(LARGEST_DATAGRAM)
        if not data:  # Gqrx says so that it has stopped, and it may start again
            return b""
        now = time.monotonic()
        if self._is_new(place_text(sender), now - self._latest):
            data = bytes(-self._bytes % self._frame) + data  # the last may have ended in mid-sample
        self._bytes, self._latest = self._bytes + len(data), now
        return data

    def _is_new(self, sender: str, silence: float) -> bool:
        """Whether it begins another stream. Some scripts use a new port for each datagram."""
        if self._senders and sender == self._senders[-1]:
            return False
        if sender in self._senders and silence < PAUSE and not self._said_mixed:
            self._said_mixed = True
            log.warning(
                "both %s and %s send to this port, and their samples are mixed", *self._senders
            )
        self._senders.append(sender)
        return silence >= PAUSE

    def _note_dropped(self, ready: socket.socket, total: int) -> None:
        if total == self._dropped[ready]:
            return
        self._dropped[ready] = total
        if not self._source.overflows:
            log.warning(
                "datagrams were lost, as they came faster than they could be taken; lower the "
                "sample rate, use TCP, or raise net.core.rmem_max"
            )
        self._source.overflows = (self._source.overflows or 0) + 1


def _bind(address: Address, resources: ExitStack) -> list[socket.socket]:
    """Every address of the host that this computer has, and no other."""
    sockets, port = [], address.port
    for family, place in address.endpoints():
        if ipaddress.ip_address(place[0]).is_multicast:
            raise ValueError("multicast is not received; give an address of this computer")
        try:
            listener = resources.enter_context(socket.socket(family, socket.SOCK_DGRAM))
            if family == socket.AF_INET6:
                listener.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
            with suppress(OSError):
                listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER)
            with suppress(OSError):
                if sys.platform == "linux":
                    listener.setsockopt(socket.SOL_SOCKET, SO_RXQ_OVFL, 1)
            listener.bind((place[0], port, *place[2:]))
        except OSError as error:
            if error.errno in NOT_OURS:
                continue
            if error.errno == errno.EADDRINUSE:
                raise ValueError(
                    f"port {port} is in use; end the program that listens on it, or choose another"
                ) from None
            raise ValueError(f"cannot listen on port {port} ({error.strerror})") from None
        sockets.append(listener)
        port = listener.getsockname()[1]  # for port 0 the system has now chosen one
    if not sockets:
        raise ValueError(
            f"{address.host} is not an address of this computer; give the address that the "
            "samples are sent to, and not the sender's"
        )
    return sockets
