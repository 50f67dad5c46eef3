"""Keeps a GPSCard logging, and appends its logs to a file.

A card forgets its logs in a power cut, and noise can spoil a command, yet neither is announced. So the collector
watches for what should be coming. Each ONTIME command tells it of a log and its period. When such a log is overdue,
or the card has said nothing at all for too long, it sends all the commands again. It does so too when a log keeps
coming too slowly, since noise can change a digit of its period.

A log that the card refuses would have all the commands repeated for ever, and some of them make it send a whole
almanac. So while other logs come, the whole list is sent less and less often. The missing log's own command still goes
out each time, because the refusal may have been the work of noise.
"""

import asyncio
import contextlib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from dryport.decoders.gpscard.scanner import Damage, Prompt, Record, Scanner, Token
from dryport.server.machine import RETRY_SECONDS, HostError, Machine
from dryport.server.recordings import Recording
from dryport.server.serial_port import PortError, SerialPort

DEFAULT_COMMANDS = ("log tm1a ontime 1", "log posa ontime 1")

_GRACE = 3.0  # beyond two periods, before a log counts as missing
_QUIET = 10.0  # before commands without a period are sent again
_SLOW = 1.5  # periods between two logs; twice in a row is no accident
_MAX_PATIENCE = 3600.0
_COMPLAINT_SECONDS = 60.0
_SHORTEST_WAIT = 0.01
_PERIODIC = re.compile(r"LOG (?:COM([12]) )?(\w+) ONTIME (\d{1,6}(?:\.\d*)?|\.\d+)(?: |$)")


@dataclass
class _Expected:
    """A log that should keep coming."""

    command: str
    port: int | None  # the card's, if the command names one
    period: float
    usual: float  # seconds without it that are too long
    patience: float  # before all the commands are sent again for its sake
    since: float = 0.0  # when it last came
    asked: float = 0.0  # when its command was last sent
    slow_gaps: int = 0  # in a row

    @property
    def due(self) -> float:
        """When its command should be sent again."""
        if self.slow_gaps > 1:
            return self.since
        return max(self.since, self.asked) + self.usual

    def note_arrival(self, now: float) -> None:
        """It has come."""
        is_slow = self.since > self.asked and now - self.since > _SLOW * self.period > 0
        self.slow_gaps = self.slow_gaps + 1 if is_slow else 0
        self.since = now
        self.patience = self.usual


class Collector:
    """Only records whose checksum holds are stored, each whole or not at all."""

    def __init__(self, machine: Machine, url: str, baud: int, path: Path, commands: Sequence[str] = ()) -> None:
        self._commands = [command.strip() for command in commands or DEFAULT_COMMANDS]
        for command in self._commands:
            if not (command.isascii() and command.isprintable()):
                raise HostError(f"the command {command!r} is not one line of ASCII")
        self.stored = self.damaged = self.unstored = 0
        self._machine = machine
        self._path = path
        self._port = SerialPort(url, baud)
        self._own_port: int | None = None
        self._heard = self._asked = 0.0
        self._complained: dict[str, float] = {}
        self._expected: dict[str, _Expected] = {}
        for command in self._commands:
            self._expect(command)

    async def run(self) -> None:
        """Collect until cancelled, opening the port again whenever it goes. A file that cannot be opened is fatal."""
        self._clock = asyncio.get_running_loop().time
        machine = self._machine
        try:
            self._file = Recording(machine.disk, machine.report, self._path, "gpscard", self._may_hold_logs)
        except OSError as error:
            raise HostError(f"cannot write {self._path}: {error.strerror}") from None
        with contextlib.closing(self._file), contextlib.closing(self._port):
            while True:
                try:
                    await self._port.open()
                    if self._complained.pop("port", None) is not None:
                        self._machine.report(f"{self._port.url} is back")
                    await self._listen()
                except PortError as error:
                    self._complain("port", f"{error}; trying again")
                    await asyncio.sleep(RETRY_SECONDS)

    def _may_hold_logs(self, head: bytes) -> bool:
        """A power cut may have left only zeros or part of a log, and a .gps file may begin with the user's notes."""
        return self._path.suffix.lower() == ".gps" or head.lstrip(b"\0\r\n")[:1] in (b"", b"$", b"\xaa")

    def _expect(self, command: str) -> None:
        words = command.upper().replace(",", " ").split()
        found = _PERIODIC.match(" ".join(words))
        if not found:
            return
        port, name, period = found.groups()
        usual = 2 * float(period) + _GRACE
        self._expected[name] = _Expected(command, int(port) if port else None, float(period), usual, patience=usual)

    async def _listen(self) -> None:
        scanner = Scanner()
        try:
            await self._ask(self._commands)
            deadline = self._deadline()
            while True:
                data = await self._port.read(max(deadline - self._clock(), _SHORTEST_WAIT))
                for token in scanner.feed(data):
                    self._handle(token)
                deadline = self._deadline()
                if self._clock() >= deadline:
                    await self._ask(self._commands_to_repeat())
                    deadline = self._deadline()
        finally:
            # Whole records may be waiting behind the beginning of a frame that will now never end.
            for token in scanner.feed(b"", final=True):
                if isinstance(token, Record):
                    self._store(token)

    async def _ask(self, commands: Sequence[str]) -> None:
        now = self._clock()
        if commands == self._commands:
            self._asked = now
        for log in self._expected.values():
            if log.command in commands:
                log.asked = now
                log.slow_gaps = 0
        # The first CR ends whatever noise has left in the card's command line.
        text = "\r" + "".join(f"{command}\r\n" for command in commands)
        await self._port.send(text.encode())

    def _due(self) -> dict[str, float]:
        """When each log will be overdue, leaving out those that go to the card's other port."""
        return {
            name: log.due
            for name, log in self._expected.items()
            if None in (log.port, self._own_port) or log.port == self._own_port
        }

    def _silence_due(self, awaited: Iterable[str]) -> float:
        usual = min([self._expected[name].usual for name in awaited], default=_QUIET)
        return max(self._heard, self._asked) + usual

    def _deadline(self) -> float:
        due = self._due()
        return min([self._silence_due(due), *due.values()])

    def _commands_to_repeat(self) -> Sequence[str]:
        now = self._clock()
        awaited = self._due()
        late = {name: self._expected[name] for name, due in awaited.items() if due <= now}
        if awaited:
            self._complain("quiet", f"no {', '.join(late) or 'log'} from the card; sending the commands again")
        out_of_patience = [log for log in late.values() if now >= self._asked + log.patience]
        if not out_of_patience and now < self._silence_due(awaited):
            return [log.command for log in late.values()]
        for log in out_of_patience:
            if log.since < self._asked < self._heard:
                log.patience = min(2 * log.patience, _MAX_PATIENCE)
        return self._commands

    def _handle(self, token: Token) -> None:
        if isinstance(token, Prompt):
            self._own_port = token.port
            if token.reply:
                self._complain("reply", f"the card answered: {token.reply.splitlines()[0][:80]}")
        elif isinstance(token, Damage):
            self.damaged += token.size
            self._complain("damage", f"{token.message}; {self.damaged} bytes left out so far")
        else:
            self._heard = self._clock()
            if log := self._expected.get(token.name):
                log.note_arrival(self._heard)
            self._store(token)

    def _store(self, record: Record) -> None:
        try:
            self._file.append(record.data if record.is_binary else record.data + b"\r\n")
        except OSError as error:
            self.unstored += 1
            self._complain("disk", f"cannot write {self._path}: {error.strerror}; logs are lost until there is room")
        else:
            self.stored += 1
            if self._complained.pop("disk", None) is not None:
                self._machine.report(f"writing {self._path} again; {self.unstored} logs lost so far")

    def _complain(self, topic: str, text: str) -> None:
        if topic not in self._complained or self._clock() >= self._complained[topic] + _COMPLAINT_SECONDS:
            self._complained[topic] = self._clock()
            self._machine.report(text)
