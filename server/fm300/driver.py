"""The FVM400 on a serial port. Nothing is believed unless it has exactly the shape of a reply."""

import asyncio
import re
from collections.abc import Awaitable, Callable
from typing import NamedTuple, TypeVar

from dryport.server.fm300.settings import Settings
from dryport.server.machine import HostError
from dryport.server.serial_port import PortError, SerialPort

T = TypeVar("T")
Values = tuple[int, int, int]

# GC, RS, RR and D are ASSUMED; the `commands` setting corrects any of these.
_COMMANDS = {
    "read": "?",
    "reset": "*",
    "set_component": "SC",
    "set_mode": "SM",
    "set_coord": "SX",
    "get_mode": "GM",
    "get_coord": "GX",
    "get_component": "GC",
    "snapshot": "RS",
    "record": "RR",
    "dump": "D",
}
_RECORDING_SECONDS = {"snapshot": 7.5, "record": 30.0}
_BUFFER_ROWS = 525
_ATTEMPTS = 3
_REPLY_SECONDS = 0.5
_QUIET_SECONDS = 0.15
_MAX_REPLY = 16384

_VALUE = rb"[ \t]*([-+]?\d{1,6})[ \t]*"
_ROW = rb"%b,%b,%b\r\n?" % (_VALUE, _VALUE, _VALUE)
# No recording shows how these two replies end, so a missing ending is no error.
_ACK = re.compile(rb"A\x04?")
_DIGIT = re.compile(rb"A\x04?(\d)(?:\r?D?\x04)?")
_READING = re.compile(rb"A\x04" + _ROW + rb"D\x04")
_DUMP = re.compile(rb"A([SRM])([01])([\x30-\xa7])((?:%b){%d})D\x04" % (_ROW, _BUFFER_ROWS))


class NotResponding(Exception):
    """The instrument is silent, unintelligible or unplugged."""


class DeviceBuffer(NamedTuple):
    type: int
    coord: int
    mode: int
    rows: list[Values]


class Driver:
    """One exchange at a time. After any failure the line is drained and the coordinate system set again."""

    def __init__(self, url: str, settings: Settings, on_event: Callable[[str], None]) -> None:
        for key, text in settings.commands.items():
            if key not in _COMMANDS or not text or not text.isascii():
                raise HostError(f"commands: {key!r} must be one of {', '.join(_COMMANDS)}, set to ASCII text")
        self.coord = int(settings.coord == "polar")
        self._commands = {**_COMMANDS, **settings.commands}
        self._verify_coord = settings.verify_coord
        self._port = SerialPort(url, settings.baud)
        self._byte_time = 10 / settings.baud
        self._on_event = on_event
        self._lock = asyncio.Lock()
        self._recording_until = 0.0
        self._handshakes = 0  # that have failed in a row
        self._maybe_relative = False  # at a client's wish
        self._in_step = self._needs_drain = self._failing = False

    @property
    def healthy(self) -> bool:
        return self._in_step and self._port.is_open

    @property
    def busy(self) -> bool:
        return self._lock.locked()

    async def prepare(self) -> None:
        """Open the port and restore the coordinate system, if that is needed."""
        await self._attempt(lambda: asyncio.sleep(0), attempts=1)

    def close(self) -> None:
        self._port.close()

    async def read(self, latest: float) -> Values | None:
        """One reading, or None if other work kept the instrument busy until the loop's time `latest`."""
        return await self._attempt(lambda: self._read(latest), give_up=latest)

    async def get(self, what: str) -> int:
        """The `coord`, `component` or `mode`."""
        if what == "coord":
            return await self._attempt(self._confirm_coord)
        return await self._attempt(lambda: self._digit(what))

    async def set(self, what: str, value: int) -> None:
        async def exchange() -> None:
            if what == "mode":  # it applies to whichever system the instrument is in
                await self._confirm_coord()
                self._maybe_relative |= bool(value)
            await self._ask(f"set_{what}", _ACK, str(value))
            if await self._digit(what) != value:
                raise NotResponding(f"it did not take the new {what}")
            if what == "coord":
                self.coord = value

        await self._attempt(exchange)

    async def start(self, recording: str) -> None:
        """Begin a `snapshot` or `record`. Later calls wait for its end."""

        async def exchange() -> None:
            await self._confirm_coord()
            await self._ask(recording, _ACK)
            self._recording_until = asyncio.get_running_loop().time() + _RECORDING_SECONDS[recording] + _QUIET_SECONDS

        await self._attempt(exchange)

    async def dump(self) -> DeviceBuffer:
        match = await self._attempt(lambda: self._ask("dump", _DUMP))
        rows = [(int(x), int(y), int(z)) for x, y, z in re.findall(_ROW, match[4])]
        return DeviceBuffer(b"SRM".index(match[1]), int(match[2]), match[3][0] - 0x30, rows)

    async def wait_until_idle(self) -> None:
        """Return once no recording is running."""
        if (remaining := self._recording_until - asyncio.get_running_loop().time()) > 0:
            await asyncio.sleep(remaining)

    async def _attempt(
        self, exchange: Callable[[], Awaitable[T]], attempts: int = _ATTEMPTS, give_up: float = float("inf")
    ) -> T:
        async with self._lock:
            await self.wait_until_idle()
            while True:
                try:
                    if not self.healthy:
                        await self._restore()
                    result = await exchange()
                except (NotResponding, PortError) as error:
                    self._in_step, self._needs_drain = False, True
                    attempts -= 1
                    if attempts and asyncio.get_running_loop().time() + _QUIET_SECONDS < give_up:
                        continue
                    if not self._failing:
                        self._on_event(f"FM300 not responding: {error}")
                    self._failing = True
                    raise NotResponding(str(error)) from None
                except BaseException:  # cancelled in mid-reply
                    self._in_step, self._needs_drain = False, True
                    raise
                if self._failing:
                    self._on_event("FM300 is responding again")
                self._failing = False
                return result

    async def _restore(self) -> None:
        if not self._port.is_open:
            await self._port.open()
        if self._needs_drain:
            await self._drain()
        if not self._maybe_relative:  # an earlier user, or noise that spelled SM1, may have made a component relative
            await self._ask("reset", _ACK)
        await (self._handshake() if self._verify_coord else self._ask("set_coord", _ACK, str(self.coord)))
        self._in_step, self._needs_drain = True, False

    async def _handshake(self) -> None:
        """Set the coordinates, and prove that no late reply is still on its way.

        Replies do not say what they answer. So each try spells its own number in two harmless commands whose replies
        differ, and no reply to an earlier try can pass for this one's.
        """
        self._handshakes += 1
        asking = [bit == "1" for bit in f"0{self._handshakes:b}"]
        get, put = self._commands["get_coord"], f"{self._commands['set_coord']}{self.coord}"
        shape = re.compile(b"".join(_DIGIT.pattern if asks else _ACK.pattern for asks in asking))
        await self._exchange(
            "".join(get if asks else put for asks in asking),
            shape,
            lambda reply: reply.count(b"A") > len(asking) or (reply.endswith(b"\x04") and bool(shape.fullmatch(reply))),
        )
        self._handshakes = 0

    async def _drain(self) -> None:
        """Wait out the rest of a broken reply, which can be a whole dump."""
        loop = asyncio.get_running_loop()
        began, count = loop.time(), 0
        while data := await self._port.read(_QUIET_SECONDS + self._byte_time):
            count += len(data)
            self._check_pace(count, loop.time() - began)

    def _check_pace(self, count: int, elapsed: float) -> None:
        if count > _MAX_REPLY or elapsed > 1 + 4 * count * self._byte_time:
            raise NotResponding("it sends bytes that never make a reply")

    async def _read(self, latest: float) -> Values | None:
        if asyncio.get_running_loop().time() > latest:
            return None
        match = await self._ask("read", _READING)
        values = int(match[1]), int(match[2]), int(match[3])
        total, declination, inclination = values
        absolute = total >= 0 and -18000 <= declination <= 36000 and abs(inclination) <= 9000
        relative = self._maybe_relative and max(abs(declination), abs(inclination)) <= 36000
        if self.coord and not (absolute or relative):
            raise NotResponding(f"{values} is no polar reading")
        if self._verify_coord:
            await self._confirm_coord()
        return values

    async def _confirm_coord(self) -> int:
        # A short power cut between two exchanges shows in nothing else.
        if await self._digit("coord") != self.coord:
            raise NotResponding("it has lost its coordinate setting")
        return self.coord

    async def _digit(self, what: str) -> int:
        value = int((await self._ask(f"get_{what}", _DIGIT))[1])
        if value > (2 if what == "component" else 1):
            raise NotResponding(f"{value} is no {what}")
        return value

    async def _ask(self, command: str, shape: re.Pattern[bytes], digit: str = "") -> re.Match[bytes]:
        def is_over(reply: bytes) -> bool:
            ended = reply.endswith(b"\x04") and (len(reply) > 2 or shape is _ACK)
            return ended or (len(reply) > 64 and shape is not _DUMP)

        return await self._exchange(self._commands[command] + digit, shape, is_over)

    async def _exchange(self, text: str, shape: re.Pattern[bytes], is_over: Callable[[bytes], bool]) -> re.Match[bytes]:
        loop = asyncio.get_running_loop()
        self._port.take()
        self._port.write(text.encode())
        began, reply = loop.time(), b""
        while data := await self._port.read(_REPLY_SECONDS + (len(text) + 1) * self._byte_time):
            reply += data
            if not reply.startswith(b"A") or is_over(reply):
                break
            self._check_pace(len(reply), loop.time() - began)
        if match := shape.fullmatch(reply):
            return match
        raise NotResponding(f"{text!r} was answered with {reply[:32]!r}" if reply else f"no reply to {text!r}")
