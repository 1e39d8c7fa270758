"""A connection to a server that sends samples, as SDR++ does."""

import socket
from contextlib import ExitStack

from .address import Address, place_text
from .link import LARGEST_PIECE, Link

ANSWER_LIMIT = 5.0  # s
# A host that is switched off sends no goodbye. These notice it after about 25 s.
KEEPALIVE = {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}


class TcpLink(Link):
    def __init__(self, address: Address, resources: ExitStack) -> None:
        connection, server = _connect(address)
        resources.enter_context(connection)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in KEEPALIVE.items():
            if hasattr(socket, name):
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
        super().__init__([connection], f"connected to {server}")

    def _receive(self, ready: socket.socket) -> bytes:
        if not (data := ready.recv(LARGEST_PIECE)):
            raise ConnectionError("the sender closed the connection")
        return data


def _connect(address: Address) -> tuple[socket.socket, str]:
    """To the first of the host's addresses that answers."""
    reasons = []
    for _, place in address.endpoints():
        try:
            connection = socket.create_connection(place[:2], ANSWER_LIMIT)
        except OSError as error:
            reasons.append(error.strerror or "no answer")
        else:
            return connection, place_text(place)
    raise ValueError(
        f"cannot connect ({reasons[0]}); check the host and the port, and start the sender "
        "first, as a TCP server"
    )
