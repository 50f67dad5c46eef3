"""The network between a server and one client, where faults happen and traffic is recorded."""

import asyncio
import contextlib
import socket
import struct
from collections.abc import Callable
from typing import Any, cast

from dryport.harness.clock.loop import ClockLoop
from dryport.harness.links.tape import Message, Tape
from dryport.harness.links.transcript import Transcript
from dryport.harness.links.wire import INSTANT, Wire
from dryport.simulators.device import Line

_HIGH_WATER = 65536
_NO_LINGER = struct.pack("ii", 1, 0)  # lingering is on, for no time


def reset(transport: asyncio.Transport) -> None:
    """End a connection with RST."""
    with contextlib.suppress(OSError):
        transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGER)
    transport.abort()


class Connection(asyncio.Protocol, asyncio.Transport):
    """To the socket it is the protocol; to the server, which does not know of it, it is the transport."""

    def __init__(
        self,
        clock: ClockLoop,
        transcript: Transcript,
        server: asyncio.BufferedProtocol,
        on_open: Callable[["Connection"], None],
        on_close: Callable[["Connection"], None],
    ) -> None:
        super().__init__()
        self.name = ""
        self.muted = False
        self.tape: Tape | None = None
        self.on_write: Callable[[], None] | None = None
        self._clock = clock
        self._transcript = transcript
        self._server = server
        self._on_open = on_open
        self._on_close = on_close
        self._socket_full = False
        self._server_paused = False
        self._closing = False
        self._eof = False  # the client has finished sending, and the server is still to be told
        self._server_reading = True
        self._after_output: list[Callable[[], None]] = []

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        """Lay a wire in each direction, and only then tell the server of its client."""
        self.transport = cast(asyncio.Transport, transport)
        self.outward = Wire(self._clock, self._to_client, paced=False)
        self.inward = Wire(self._clock, self._to_server, paced=False)
        self._on_open(self)  # this gives it its name
        self._transcript.follow(self.name, self.outward, self.inward)
        self._server.connection_made(self)

    def data_received(self, data: bytes) -> None:
        """Put the client's bytes on the wire to the server."""
        if self.tape:
            self.tape.from_client.append(Message(self._clock.now(), data))
        self.inward.put(data, self._clock.now(), INSTANT)
        if self.inward.backlog:
            self._regulate()

    def eof_received(self) -> bool:
        """Stay open: the server decides, once the bytes before the end have reached it."""
        self._eof = True
        self._regulate()
        return True

    def connection_lost(self, exc: Exception | None) -> None:
        """Tell the server, and forget what is still on the wires."""
        self._closing = True
        self._on_close(self)
        self._server.connection_lost(exc)
        for wire in (self.inward, self.outward):
            wire.on_drain = None
            wire.clear()

    def pause_writing(self) -> None:
        """The socket's buffer is full, so the server has to wait."""
        self._socket_full = True
        self._regulate()

    def resume_writing(self) -> None:
        """The socket has room again. The server goes on unless the wire is full too."""
        self._socket_full = False
        self._regulate()

    def get_extra_info(self, name: str, default: Any = None) -> Any:
        """Answer for the real socket, so that the server sees its client's true address."""
        return self.transport.get_extra_info(name, default)

    def write(self, data: bytes | bytearray | memoryview) -> None:
        """Put the server's bytes on the wire to the client."""
        if not data:
            return
        if self.tape:
            self.tape.from_device.append(Message(self._clock.now(), bytes(data)))
        if self.on_write:
            self.on_write()
        self.outward.put(bytes(data), self._clock.now(), INSTANT)
        if self.outward.backlog:
            self._regulate()

    def write_eof(self) -> None:
        """End the stream to the client, after the bytes that a fault is holding back."""
        self._after_output.append(self.transport.write_eof)
        self._regulate()

    def close(self) -> None:
        """Close the socket, after the bytes that a fault is holding back."""
        self._closing = True
        self._after_output.append(self.transport.close)
        self._regulate()

    def abort(self) -> None:
        """Close the socket at once, and lose what is on its way."""
        self._closing = True
        self.transport.abort()

    def get_write_buffer_size(self) -> int:
        """Count what a fault holds back too, so that the server sees a slow client."""
        return self.outward.backlog + self.transport.get_write_buffer_size()

    def is_closing(self) -> bool:
        """Whether the end has been asked for, even if bytes are still to be delivered first."""
        return self._closing or self.transport.is_closing()

    def pause_reading(self) -> None:
        """Stop reading the socket. What is on the wire already still reaches the server."""
        self._server_reading = False
        self._regulate()

    def resume_reading(self) -> None:
        """Read the socket again, as soon as the wire has room."""
        self._server_reading = True
        self._regulate()

    def _to_client(self, data: bytes, when: float, line: Line) -> None:
        if not self.muted and not self.transport.is_closing():
            self._clock.before_disturbing()
            self.transport.write(data)

    def _to_server(self, data: bytes, when: float, line: Line) -> None:
        while data:
            buffer = memoryview(self._server.get_buffer(len(data)))
            count = min(len(buffer), len(data))
            buffer[:count] = data[:count]
            data = data[count:]
            self._server.buffer_updated(count)

    def _regulate(self) -> None:
        """Pass back-pressure on in both directions, and each end of stream once the bytes before it are through."""
        for wire in (self.inward, self.outward):
            wire.on_drain = self._regulate if wire.backlog else None
        self._regulate_server()
        self._regulate_client()
        self._pass_on_endings()

    def _regulate_server(self) -> None:
        full = self._socket_full or self.outward.backlog > _HIGH_WATER
        if full == self._server_paused:
            return
        self._server_paused = full
        if full:
            self._server.pause_writing()
        else:
            self._server.resume_writing()

    def _regulate_client(self) -> None:
        if self._server_reading and self.inward.backlog <= _HIGH_WATER:
            self.transport.resume_reading()
        else:
            self.transport.pause_reading()

    def _pass_on_endings(self) -> None:
        while self._after_output and not self.outward.backlog:
            end_output = self._after_output.pop(0)
            with contextlib.suppress(OSError):
                end_output()
        if self._eof and not self.inward.backlog:
            self._eof = False
            stays_open = self._server.eof_received()
            if not stays_open:
                self.close()
