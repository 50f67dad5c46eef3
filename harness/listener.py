"""A server's TCP port in a rig, with the faults on its connections."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from typing import TYPE_CHECKING

from dryport.harness.faults.effects import Cutter, Undo, attach, disturb
from dryport.harness.faults.link import Cut, PortFault, WireFault
from dryport.harness.links.listen import BACKLOG, listen
from dryport.harness.links.network import Connection, reset
from dryport.simulators.noise import derive

if TYPE_CHECKING:
    from dryport.harness.rig import Rig

# asyncio takes its backlog as the number to accept in one turn too, before the server can refuse any of them.
_ACCEPTED_AT_ONCE = 16


class _Disturbance:
    def __init__(self, fault: PortFault, seed: int, client: str | None) -> None:
        self._fault, self._seed, self._client = fault, seed, client
        self._reached = 0
        self.undos: dict[Connection, Undo] = {}

    def reach(self, connection: Connection) -> None:
        if self._client not in (None, connection.name):
            return
        self._reached += 1
        if isinstance(self._fault, Cut):
            self.undos[connection] = attach(connection.outward, Cutter(self._fault, connection))
        elif isinstance(self._fault, WireFault):
            seed = derive(self._seed, self._reached)
            self.undos[connection] = disturb(self._fault, seed, connection.outward, connection.inward)


class Listener:
    """The port's number stays the same when the server restarts."""

    def __init__(self, name: str, rig: Rig, host: str, port: int) -> None:
        self._name = name
        self._rig = rig
        self._socket = listen(host, port)
        self.address: tuple[str, int] = self._socket.getsockname()[:2]
        self._server: asyncio.Server | None = None
        self._connections: dict[Connection, None] = {}
        self._disturbances: list[_Disturbance] = []
        self._count = 0

    async def open(self, session: Callable[[], asyncio.BufferedProtocol]) -> None:
        def observed() -> Connection:
            return Connection(self._rig.clock, self._rig.transcript, session(), self._on_open, self._on_close)

        if self._socket.fileno() < 0:
            self._socket = listen(*self.address)
        factory = observed if self._rig.observed else session
        self._server = await self._rig.clock.create_server(factory, sock=self._socket, backlog=_ACCEPTED_AT_ONCE)
        self._socket.listen(BACKLOG)

    def close(self) -> None:
        if self._server:
            self._server.close()
        self._socket.close()

    def reset_all(self) -> None:
        for connection in list(self._connections):
            connection.muted = True
            reset(connection.transport)

    def apply(self, fault: PortFault, seed: int, client: str | None = None) -> Undo:
        """Disturb the connections that are open, and those that open while the fault lasts."""
        disturbance = _Disturbance(fault, seed, client)
        self._disturbances.append(disturbance)
        for connection in list(self._connections):
            disturbance.reach(connection)

        def undo() -> None:
            self._disturbances.remove(disturbance)
            while disturbance.undos:
                disturbance.undos.popitem()[1]()

        return undo

    def _on_open(self, connection: Connection) -> None:
        self._count += 1
        peer = connection.get_extra_info("peername") or ("", 0)
        connection.name = self._rig.client_names.pop(peer[1], f"{self._name}#{self._count}")
        self._connections[connection] = None
        for disturbance in self._disturbances:
            disturbance.reach(connection)

    def _on_close(self, connection: Connection) -> None:
        del self._connections[connection]
        for disturbance in self._disturbances:
            disturbance.undos.pop(connection, None)
