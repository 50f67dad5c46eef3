"""Bytes that have left one of our loopback sockets and not reached its peer. Virtual time waits for them."""

import os
import socket
import stat
import struct
import sys

# tcpi_bytes_received, tcpi_bytes_sent and tcpi_bytes_retrans in Linux's struct tcp_info.
_COUNTS = struct.Struct("=128xQ64xQQ")


class InFlight:
    """It compares the kernel's counts at the two ends of each connection whose ends are both ours."""

    def __init__(self) -> None:
        self._sockets: dict[int, tuple[socket.socket, object, object]] = {}
        self.pairs: list[tuple[socket.socket, socket.socket]] = []

    def watch(self, descriptor: int) -> None:
        """Count this descriptor's bytes, if it is a connected TCP socket."""
        if sys.platform != "linux" or not stat.S_ISSOCK(os.fstat(descriptor).st_mode):
            return
        # A duplicate would keep the connection open, so this borrows the descriptor and `forget` gives it back.
        borrowed = socket.socket(fileno=descriptor)
        try:
            if borrowed.family != socket.AF_UNIX:
                self._sockets[descriptor] = (borrowed, borrowed.getsockname(), borrowed.getpeername())
                self._pair()
                return
        except OSError:  # it listens, or is not connected yet
            pass
        borrowed.detach()

    def forget(self, descriptor: int) -> None:
        """Stop counting, before the descriptor is closed."""
        if entry := self._sockets.pop(descriptor, None):
            entry[0].detach()
            self._pair()

    def any(self) -> bool:
        """Whether a byte has been sent and not received yet."""
        for one, other in self.pairs:
            infos = [end.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _COUNTS.size) for end in (one, other)]
            if len(infos[0]) < _COUNTS.size:
                return False
            (one_got, one_sent, one_resent), (other_got, other_sent, other_resent) = map(_COUNTS.unpack, infos)
            if one_sent - one_resent > other_got or other_sent - other_resent > one_got:
                return True
        return False

    def _pair(self) -> None:
        waiting: dict[tuple[object, object], socket.socket] = {}
        self.pairs = []
        for end, local, remote in self._sockets.values():
            if peer := waiting.pop((remote, local), None):
                self.pairs.append((end, peer))
            else:
                waiting[local, remote] = end
