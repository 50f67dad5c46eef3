"""The FM300 Network Server: its parts put together, and who may connect."""

import asyncio
import contextlib
import itertools
import math
from pathlib import Path

from dryport.server.fm300 import replies
from dryport.server.fm300.broadcast import Broadcast
from dryport.server.fm300.commands import Commands
from dryport.server.fm300.driver import Driver, NotResponding
from dryport.server.fm300.eventlog import EventLog
from dryport.server.fm300.sampler import Sampler
from dryport.server.fm300.session import Session
from dryport.server.fm300.settings import Settings
from dryport.server.machine import RETRY_SECONDS, HostError, Machine

_SPARE_DESCRIPTORS = 128  # for the logs, the port, and connections that are on their way to a refusal
_FEWEST_SOCKETS = 8
_ROUNDS_PER_ROLL_CALL = 10


def _socket_limit() -> float:
    import resource  # some systems lack it

    descriptors, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    if descriptors <= 0:  # no limit
        return math.inf
    return max(descriptors - _SPARE_DESCRIPTORS, _FEWEST_SOCKETS)


class FM300Server:
    """Whoever owns the listening socket gives `session` to asyncio as the protocol factory."""

    def __init__(self, settings: Settings, machine: Machine, show_clients: bool = False) -> None:
        if not settings.device:
            raise HostError("the server needs a device")
        self._settings = settings
        event_folder = Path(settings.event_dir or settings.data_dir) if settings.event_log else None
        self._events = EventLog(machine, event_folder, show_clients)
        self._driver = Driver(settings.device, settings, self._events.server)
        self._sampler = Sampler(settings, machine, self._driver, self._events, self._publish)
        self._commands = Commands(settings, self._driver, self._sampler, self._events)
        self._sessions: dict[Session, None] = {}  # a set that keeps its order, so that runs repeat
        self._broadcast = Broadcast()
        self._sockets: set[Session] = set()
        self._most_sockets = _socket_limit()
        self._watchdog: asyncio.Task[None] | None = None

    async def start(self) -> None:
        """Set the instrument up and begin logging. If it is missing, clients get 505 until it is there."""
        self._events.server("started the server")
        with contextlib.suppress(NotResponding):
            await self._driver.prepare()
        if self._settings.log:
            self._sampler.start_regardless()
        self._watchdog = asyncio.create_task(self._watch())

    def stop(self) -> None:
        """Send 503 to every client, and close the instrument's port and the logs."""
        for session in list(self._sessions):
            session.end("disconnected", replies.error(503))
        if self._watchdog:
            self._watchdog.cancel()
        self._sampler.stop()
        self._driver.close()
        self._events.server("stopped the server")
        self._events.close()

    def session(self) -> Session:
        """Make the protocol for one new connection, which is admitted or denied when it is made."""
        return Session(self._commands, self._events, self._admit, self._release, self._sockets)

    def state(self) -> dict[str, object]:
        """Sum up the clients, the logging and the instrument's health in values that JSON can hold."""
        return {
            "clients": len(self._sessions),
            "logging": self._sampler.logging,
            "interval": self._sampler.interval,
            "coord": self._driver.coord,
            "responding": self._driver.healthy,
        }

    @property
    def has_port(self) -> bool:
        """Whether the instrument's port is open, even if nothing answers there."""
        return self._driver.has_port

    def recent_events(self) -> list[str]:
        """The newest lines of the event log, whether or not that is written to a file."""
        return self._events.recent()

    async def next_sample(self) -> None:
        """Wait for a sample that is taken from now on, or until it is clear that none comes."""
        await self._sampler.next_sample()

    def _admit(self, session: Session) -> bool:
        """Admit it, or deny and end it."""
        single = self._settings.mode == "single"
        sessions = self._sessions
        if single or len(sessions) >= self._settings.max_clients:
            # One that has stopped sending may be gone for good. It locks others out only until it has its replies.
            finished = [other for other in sessions if other.half_closed and not other.is_owed_a_reply]
            for other in finished:
                other.end("connection lost")
        taken = single and bool(sessions)
        crowded = len(self._sockets) > self._most_sockets
        if taken or crowded or len(sessions) >= self._settings.max_clients:
            session.end("connection denied", replies.error(501), linger=not crowded)
            return False
        sessions[session] = None
        return True

    def _release(self, session: Session) -> None:
        self._sessions.pop(session, None)

    def _publish(self, sample: bytes) -> None:
        self._broadcast.send(sample, self._sessions)

    async def _watch(self) -> None:
        """Bring a lost instrument back even when neither a sample nor a client asks for it, and drop lost clients."""
        for count in itertools.count(1):
            await asyncio.sleep(RETRY_SECONDS)
            if count % _ROUNDS_PER_ROLL_CALL == 0:
                for session in list(self._sessions):
                    session.drop_if_vanished()
            if not self._driver.healthy and not self._driver.busy:
                with contextlib.suppress(NotResponding):
                    await self._driver.prepare()
