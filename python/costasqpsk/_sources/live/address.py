"""udp://HOST:PORT and tcp://HOST:PORT."""

import re
import socket
from typing import Any, NamedTuple

DEFAULT_PORT = 7355  # of Gqrx's UDP stream and of SDR++'s network sink
FORM = re.compile(
    r"(udp|tcp)(?:://(?:\[([\w:.%-]+)\]|([\w.-]*))(?::(\d{1,5}))?/?)?", re.IGNORECASE | re.ASCII
)

Endpoint = tuple[socket.AddressFamily, tuple[Any, ...]]


class Address(NamedTuple):
    protocol: str
    host: str | None  # None is loopback
    port: int

    @classmethod
    def parse(cls, text: str) -> "Address":
        if not (match := FORM.fullmatch(text)):
            protocol = text[:3].lower()
            raise ValueError(
                f"the address must be {protocol}://HOST:PORT, such as "
                f"{protocol}://127.0.0.1:{DEFAULT_PORT} or {protocol}://[::1]:{DEFAULT_PORT}"
            )
        protocol, host = match[1].lower(), match[2] or match[3] or None
        if host and host.isdigit():  # the resolver would take it for an IPv4 address
            raise ValueError(f"a port needs a colon before it: {protocol}://:{host}")
        port, least = int(match[4] or DEFAULT_PORT), int(protocol == "tcp")
        if not least <= port < 1 << 16:
            raise ValueError(f"the port must be from {least} to 65535")
        return cls(protocol, host, port)

    def endpoints(self) -> list[Endpoint]:
        """Each address of the host. A sender that is told localhost may use IPv4 or IPv6."""
        kind = socket.SOCK_DGRAM if self.protocol == "udp" else socket.SOCK_STREAM
        try:
            found = socket.getaddrinfo(self.host, self.port, type=kind)
        except (OSError, UnicodeError) as error:
            reason = getattr(error, "strerror", None) or "it is no valid name"
            raise ValueError(f"the host {self.host} cannot be found ({reason})") from None
        return sorted({(family, place) for family, _, _, _, place in found})


def place_text(place: tuple[Any, ...]) -> str:
    host, port = place[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
