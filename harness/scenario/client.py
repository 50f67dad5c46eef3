"""A scenario's client: a real TCP connection or an open serial port, and what has arrived on it."""

import asyncio
import socket
from collections.abc import Callable
from typing import Annotated, Any, cast

from msgspec import Struct

from dryport.harness.rig.equipment import Equipment
from dryport.harness.rig.host import Host
from dryport.harness.rig.layout import is_real_port
from dryport.harness.scenario.outcome import StepFailed
from dryport.server.serial_port import PortError, SerialPort
from dryport.simulators.options import Baud, about

_PATIENCE = 5  # seconds, for connecting and for closing
_REAL_PORT_BAUD = 9600


class ClientOptions(Struct):
    """A client stands in for a user's program, on a TCP connection or a serial port."""

    connect: Annotated[str, about("a server, DEVICE, DEVICE.PORT, a socat cable, or a real port's path or URL")]
    baud: Annotated[Baud | None, about("the device's own if unset")] = None
    open: Annotated[bool, about("connect before the first step")] = True


class Client(asyncio.Protocol):
    """It connects to `server` if there is one, and otherwise opens a serial port."""

    def __init__(self, name: str, options: ClientOptions, equipment: Equipment, server: Host[Any] | None) -> None:
        self.name = name
        self.options = options
        self.received = bytearray()  # and not yet taken by a step
        self.closed = True
        self._equipment = equipment
        self._server = server
        self._transport: asyncio.Transport | None = None
        self._port: SerialPort | None = None
        self._watch: asyncio.Task[None] | None = None
        self._changed = asyncio.Event()

    async def open(self) -> None:
        """Connect anew, and forget what the last connection has left unread."""
        await self.close()
        self.received.clear()
        try:
            if self._server:
                await self._connect(self._server)
            else:
                await self._open_port()
        except (OSError, PortError) as error:
            raise StepFailed(f"{self.name} cannot connect to {self.options.connect}: {error}") from None
        self.closed = False

    async def close(self) -> None:
        """Disconnect, if it is connected. What has arrived stays there to be checked."""
        if self._transport:
            self._transport.close()
            await self.wait_for(lambda: self._transport is None, _PATIENCE)
        if self._port and self._watch:
            self._watch.cancel()
            self._port.close()
        self._port = None
        self.closed = True

    async def send(self, data: bytes) -> None:
        """Send the bytes, or fail the step if the connection has gone."""
        if self._transport:
            self._transport.write(data)
        elif self._port and self._port.is_open:
            await self._port.send(data)
        else:
            raise StepFailed(f"{self.name} cannot send: its connection is closed")

    def set_baud(self, baud: int) -> None:
        """Change the serial port's speed. On TCP that fails the step."""
        if not self._port:
            raise StepFailed(f"{self.name} has no open serial port to set to {baud} baud")
        self._port.set_baud(baud)

    async def wait_for(self, condition: Callable[[], object], seconds: float) -> bool:
        """Return whether the condition came true in time. It is tried whenever bytes arrive or the other end closes."""
        try:
            async with asyncio.timeout(seconds):
                while not condition():
                    self._changed.clear()
                    await self._changed.wait()
        except TimeoutError:
            return bool(condition())
        return True

    def take(self, count: int) -> None:
        """Drop this many of the oldest bytes, which a step has accounted for."""
        del self.received[:count]

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        """asyncio calls this for a TCP connection; a serial port has no transport."""
        self._transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        """Keep bytes from either kind of connection, and wake the step that waits for them."""
        self.received += data
        self._changed.set()

    def eof_received(self) -> bool:
        """Count as closed, but keep the socket so that a step can still send."""
        self._end()
        return True

    def connection_lost(self, exc: Exception | None) -> None:
        """Count as closed, whether the end was orderly or a reset."""
        self._transport = None
        self._end()

    def _end(self) -> None:
        self.closed = True
        self._changed.set()

    async def _connect(self, server: Host[Any]) -> None:
        assert server.address
        # A blocking connect finishes within one instant of virtual time.
        connection = socket.create_connection(server.address, timeout=_PATIENCE)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if server.listener:
            server.listener.name_client(connection.getsockname()[1], self.name)
        await asyncio.get_running_loop().create_connection(lambda: self, sock=connection)

    async def _open_port(self) -> None:
        baud = self._baud()
        path = self._equipment.serial_path(self.options.connect)
        self._port = SerialPort(path, baud, self.data_received, shared=True)
        await self._port.open()
        self._watch = asyncio.create_task(self._watch_port(self._port))

    def _baud(self) -> int:
        if self.options.baud:
            return self.options.baud
        if is_real_port(self.options.connect):
            return _REAL_PORT_BAUD
        return self._equipment.link(self.options.connect).line.baud

    async def _watch_port(self, port: SerialPort) -> None:
        try:
            await port.read(None)
        except PortError:
            self._end()
