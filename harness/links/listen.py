"""Listening sockets and their addresses."""

import os
import socket

from dryport.harness.config.errors import InputError

LOOPBACK = "127.0.0.1"
BACKLOG = 4096

_HIGHEST_PORT = 65535


def listen(host: str, port: int) -> socket.socket:
    """Open a listening TCP socket, on any free port for 0. InputError says why that is not possible."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=BACKLOG)
    except (OSError, OverflowError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else error
        raise InputError(f"cannot listen on {host}:{port}: {cause}") from None
    # Connections inherit this. Nagle's algorithm would hold small writes back for 40 ms of real time.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address_text(address: tuple[str, int]) -> str:
    """Write an address as HOST:PORT, with an IPv6 host in brackets."""
    host, port = address[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def parse_address(text: str) -> tuple[str, int]:
    """HOST:PORT, or a port on loopback."""
    host, _, port = text.rpartition(":")
    if "/" in host or not _is_port(port):
        raise InputError(f"expected HOST:PORT, not {text!r}")
    return host.strip("[]") or LOOPBACK, int(port)


def _is_port(text: str) -> bool:
    # The length comes first, because int() refuses a very long number.
    return text.isdecimal() and len(text) <= len(str(_HIGHEST_PORT)) and 0 < int(text) <= _HIGHEST_PORT
