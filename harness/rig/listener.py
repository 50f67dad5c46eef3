"""A server's TCP port in a rig, with the faults on its connections."""

import asyncio
from collections.abc import Callable
from itertools import islice
from random import Random

from dryport.harness.clock.loop import ClockLoop
from dryport.harness.faults.aiming import Aim
from dryport.harness.faults.effects import Cutter, Undo, attach, disturb
from dryport.harness.faults.link import Cut, PortFault, WireFault
from dryport.harness.links.listen import BACKLOG, listen
from dryport.harness.links.network import Connection, reset
from dryport.harness.links.tape import Tape
from dryport.harness.links.transcript import Transcript
from dryport.simulators.faults import Fault
from dryport.simulators.noise import derive

# asyncio takes its backlog as the number to accept in one turn too, before the server can refuse any of them.
_ACCEPTED_AT_ONCE = 16
_CLIENTS_NAMED = 50


class _Disturbance:
    """One fault, on each connection that it has reached."""

    def __init__(self, fault: Fault, seed: int, client: str | None) -> None:
        self.undos: dict[Connection, Undo] = {}
        self._fault = fault
        self._seed = seed
        self._client = client
        self._reached = 0
        self._aim = Aim(fault) if isinstance(fault, WireFault) else None

    def reach(self, connection: Connection) -> None:
        if self._client not in (None, connection.name):
            return
        self._reached += 1
        if (
            isinstance(self._fault, PortFault)
            and Random(derive(self._seed, "share", self._reached)).random() >= self._fault.share
        ):
            return
        if isinstance(self._fault, Cut):
            self.undos[connection] = attach(connection.outward, Cutter(self._fault, connection))
        elif isinstance(self._fault, WireFault):
            seed = derive(self._seed, self._reached)
            self.undos[connection] = disturb(self._fault, seed, connection.outward, connection.inward, self._aim)


class Listener:
    """The port's number stays the same when the server restarts. If `taped`, each connection gets a tape."""

    def __init__(
        self, name: str, address: tuple[str, int], clock: ClockLoop, transcript: Transcript, taped: bool
    ) -> None:
        self.tapes: list[Tape] = []
        self.strangers_tapes: list[Tape] = []  # those of the connections that `name_client` has not named
        self.on_write: Callable[[], None] | None = None  # called whenever the server writes to a client
        self._name = name
        self._clock = clock
        self._transcript = transcript
        self._taped = taped
        self._socket = listen(*address)
        self.address: tuple[str, int] = self._socket.getsockname()[:2]
        self._server: asyncio.Server | None = None
        self._connections: dict[Connection, None] = {}  # a set that keeps its order, so that runs repeat
        self._disturbances: list[_Disturbance] = []
        self._client_names: dict[int, str] = {}
        self._count = 0

    async def open(self, session: Callable[[], asyncio.BufferedProtocol]) -> None:
        """Accept connections, and give each to a new session of the server's."""

        def connection() -> Connection:
            return Connection(self._clock, self._transcript, session(), self._on_open, self._on_close)

        if self._socket.fileno() < 0:
            self._socket = listen(*self.address)
        self._server = await self._clock.create_server(connection, sock=self._socket, backlog=_ACCEPTED_AT_ONCE)
        self._socket.listen(BACKLOG)

    def close(self) -> None:
        """Refuse further connections. Those that are open stay so."""
        if self._server:
            self._server.close()
        self._socket.close()

    def release(self) -> None:
        """Close every socket, as the exit of the server's process would. A stopped server may still linger on some."""
        self.close()
        for connection in list(self._connections):
            connection.abort()

    @property
    def clients(self) -> list[str]:
        """The name and the address of each open connection."""
        peers = (
            (each.name, each.get_extra_info("peername") or ("",)) for each in islice(self._connections, _CLIENTS_NAMED)
        )
        more = len(self._connections) - _CLIENTS_NAMED
        return [f"{name} from {peer[0]}" for name, peer in peers] + [f"and {more} more"] * (more > 0)

    def name_client(self, port: int, name: str) -> None:
        """The connection that comes from this TCP port is that of a scenario's client."""
        self._client_names[port] = name

    def reset_all(self) -> None:
        """End every connection as the death of the server's process would."""
        for connection in list(self._connections):
            connection.muted = True
            reset(connection.transport)

    def apply(self, fault: Fault, seed: int, client: str | None = None) -> Undo:
        """Disturb the connections that are open, and those that open while the fault lasts: all, or one client's."""
        disturbance = _Disturbance(fault, seed, client)
        self._disturbances.append(disturbance)
        for connection in list(self._connections):
            disturbance.reach(connection)

        def undo() -> None:
            self._disturbances.remove(disturbance)
            while disturbance.undos:
                _, undo_one = disturbance.undos.popitem()
                undo_one()

        return undo

    def _on_open(self, connection: Connection) -> None:
        self._count += 1
        peer = connection.get_extra_info("peername") or ("", 0)
        is_stranger = peer[1] not in self._client_names
        connection.name = self._client_names.pop(peer[1], f"{self._name}#{self._count}")
        self._connections[connection] = None
        self._transcript.remark(self._clock.now(), connection.name, f"a client has connected from {peer[0]}")
        connection.on_write = self.on_write
        if self._taped:
            connection.tape = Tape(connection.outward, connection.inward)
            self.tapes.append(connection.tape)
            if is_stranger:
                self.strangers_tapes.append(connection.tape)
        for disturbance in self._disturbances:
            disturbance.reach(connection)

    def _on_close(self, connection: Connection) -> None:
        del self._connections[connection]
        self._transcript.remark(self._clock.now(), connection.name, "the connection has ended")
        for disturbance in self._disturbances:
            disturbance.undos.pop(connection, None)


class ClientConnections:
    """The connections of one named client, as the target of a fault."""

    def __init__(self, listener: Listener, client: str) -> None:
        self._listener = listener
        self._client = client

    def apply(self, fault: Fault, seed: int) -> Undo:
        """Disturb them, and leave the other clients alone."""
        return self._listener.apply(fault, seed, self._client)
