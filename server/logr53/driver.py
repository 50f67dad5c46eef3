"""The commands and prompts of a LOGR53, as the collector needs them."""

import asyncio
import contextlib
import re
from collections.abc import Callable

from dryport.decoders.logr53.fields import SIZE
from dryport.server.logr53.xmodem import CANCEL, LineError, Receiver
from dryport.server.machine import HostError
from dryport.server.serial_port import BITS_PER_BYTE, PortError, SerialPort

_SAMPLING = re.compile(rb"Sampling (GO|STOPPED)")
_STATUS_END = re.compile(rb"Sampling [GS].*\n")
_LISTING = re.compile(rb"bytes free\r+\n")
_DAT_NAME = re.compile(rb"[ .]DAT\b", re.IGNORECASE)
_NUMBER = re.compile(rb"(?<!\S)(?:0|[1-9][\d,]{0,13})(?=\s)")
_NO_CARD = re.compile(rb"card (missing|not present)|no [\w ]*card", re.IGNORECASE)
_SPEED_PROMPT = re.compile(rb"speed for (\d{3,7}) then hit any key")
_FIRST_PROMPT = re.compile(rb"Start sector[^>]*>|" + _SPEED_PROMPT.pattern)
_COUNT_PROMPT = re.compile(rb"Number of sectors[^>]*>")

_BAUDS = (300, 600, 1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600)
_USUAL_DUMP_BAUD = 38400
_REPLY_SECONDS = 1.5
_SETTLE_SECONDS = 0.15
_SYNC_SECONDS = 35.0
_USUAL_SYNC_SECONDS = 4.0
_MAX_REPLY = 4096
_USUAL_REPLY_BITS = 4000  # a slow line is given the time for this many, too
_LISTINGS = 6
_SWEEP_EVERY = 3  # turns
# Rub out a half-typed line, then give what ends a prompt for a number, and what ends the browsing of records.
_LEAVE_PROMPTS = b"\b" * 20 + b"0\rX\r"


def _listed_size(listing: bytes) -> int | None:
    """The form of a file's line is unknown, and it may have a date. Only a size is a whole number of records."""
    lines = [line for line in listing.splitlines(keepends=True) if _DAT_NAME.search(line)]
    numbers = {int(digits.replace(b",", b"")) for line in lines for digits in _NUMBER.findall(line)}
    sizes = [number for number in numbers if number % SIZE == 0]
    return sizes[0] if len(sizes) == 1 else None


class Driver:
    """Talks to one logger. LineError means that another try may help, and a plain HostError that it will not."""

    def __init__(self, url: str, baud: int) -> None:
        self.port = SerialPort(url, baud)
        self.receiver = Receiver(self.port)
        self._baud = baud
        self._dump_baud = _USUAL_DUMP_BAUD
        self._has_changed_speed = False  # the logger has, and has not been heard at its usual one since

    def speed_warning(self) -> str | None:
        """Say what will go wrong if the port cannot follow the logger to the speed of a dump, where that may be so."""
        if self.port.can_set_baud or self._baud == _USUAL_DUMP_BAUD:
            return None
        return (
            f"socket:// cannot change the line's speed, and the logger goes to {_USUAL_DUMP_BAUD} baud for "
            f"a dump. A converter that is fixed at {self._baud} baud will lose it there, with sampling stopped. "
            "Use rfc2217:// if the converter has it"
        )

    def remedy(self) -> str:
        """Tell the user how to start a logger that no longer answers."""
        if not self._has_changed_speed:
            return "send #GO or cycle the logger's power"
        return (
            f"the logger went to {self._dump_baud} baud, and a converter or bridge may not have followed. "
            f"Send Ctrl-X five times at that speed and #GO at {self._baud}, or cycle the logger's power"
        )

    async def regain(self, turn: int) -> None:
        """Bring the logger back to its commands from a transfer or a prompt, wherever it was left."""
        await asyncio.sleep(_SETTLE_SECONDS)
        if not self.port.is_open:
            await self.port.open()
        bauds = [self._dump_baud]
        if (turn + 1) % _SWEEP_EVERY == 0:
            # A run that was killed may have left it at a speed that this one has not heard of.
            bauds.extend(_BAUDS)
        for baud in bauds:
            self.port.set_baud(baud)
            self.port.write(CANCEL)
            await asyncio.sleep(_SETTLE_SECONDS + len(CANCEL) * BITS_PER_BYTE / baud)
        self.port.set_baud(self._baud)
        self.port.write(_LEAVE_PROMPTS)
        await asyncio.sleep(_SETTLE_SECONDS)

    async def stop_sampling(self) -> None:
        """Send #STOP until the logger agrees, which it does not while it waits for its first minute."""
        loop = asyncio.get_running_loop()
        deadline = loop.time() + _SYNC_SECONDS
        while await self._sampling_after("#STOP") != b"STOPPED":
            if loop.time() > deadline:
                raise HostError(f"the logger refused #STOP for {_SYNC_SECONDS:g}s")
            await asyncio.sleep(1)

    async def start_sampling(self) -> None:
        """Send #GO once, and raise LineError unless the logger confirms it."""
        if await self._sampling_after("#GO") != b"GO":
            raise LineError("the logger answered #GO with 'Sampling STOPPED'")

    async def outwait_synchronizing(self) -> None:
        """Give the logger a few seconds to finish synchronizing, during which it would ignore the next user's #STOP."""
        loop = asyncio.get_running_loop()
        deadline = loop.time() + _USUAL_SYNC_SECONDS
        with contextlib.suppress(PortError):  # it is sampling, whatever has become of the port
            while loop.time() < deadline and b"synchronizing" in await self._exchange("#STAT", _STATUS_END):
                await asyncio.sleep(_SETTLE_SECONDS)

    async def data_size(self) -> int | None:
        """Return the .DAT file's size, if #FS gives it. Text has no checksum, so two answers must agree."""
        answers: list[int | bytes] = []
        for _ in range(_LISTINGS):
            reply = await self._exchange("#FS", _LISTING)
            size = _listed_size(reply)
            answer = reply.strip() if size is None else size
            if answer in answers:
                if _NO_CARD.search(reply):
                    raise HostError("the logger has no card")
                return size
            answers.append(answer)
        raise LineError(f"no two of {_LISTINGS} answers to #FS agree")

    async def begin_dump(self) -> bool:
        """Send #XMODE. Return true if the logger asks for sectors, and false if it will send the whole card."""
        prompt = await self._ask("#XMODE", _FIRST_PROMPT)
        speed = prompt[1]
        if speed:
            self._note_speed(speed)
        return not speed

    async def choose_sectors(self, first: int, count: int) -> None:
        """Answer the two prompts that follow `begin_dump`. Nothing shows whether the numbers arrived unharmed."""
        await self._ask(str(first), _COUNT_PROMPT, "the start sector")
        prompt = await self._ask(str(count), _SPEED_PROMPT, "the number of sectors")
        self._note_speed(prompt[1])

    async def transfer(self, store: Callable[[bytes], None]) -> None:
        """Change to the dump's speed, hand each block to `store`, and change back. After an error, call `regain`."""
        await asyncio.sleep(_SETTLE_SECONDS)
        self.port.set_baud(self._dump_baud)
        self.port.write(b" ")
        await asyncio.sleep(_SETTLE_SECONDS)
        self.port.take()
        await self.receiver.receive(store)
        self._has_changed_speed = False
        await asyncio.sleep(_SETTLE_SECONDS)  # the last ACK must leave at the old speed
        self.port.set_baud(self._baud)

    async def _sampling_after(self, command: str) -> bytes:
        reply = await self._ask(command, _SAMPLING)
        self._has_changed_speed = False
        return reply[1]

    def _note_speed(self, digits: bytes) -> None:
        if int(digits) not in _BAUDS:
            raise LineError(f"the logger asks for {int(digits)} baud, which is no usual speed")
        self._dump_baud = int(digits)
        self._has_changed_speed = True

    async def _ask(self, text: str, pattern: re.Pattern[bytes], what: str = "") -> re.Match[bytes]:
        reply = await self._exchange(text, pattern)
        if found := pattern.search(reply):
            return found
        what = what or text
        raise LineError(f"the answer to {what} was {reply[:40]!r}" if reply else f"no answer to {what}")

    async def _exchange(self, text: str, pattern: re.Pattern[bytes]) -> bytes:
        """What comes until it fits the pattern, or the line is quiet."""
        loop = asyncio.get_running_loop()
        deadline = loop.time() + _REPLY_SECONDS + _USUAL_REPLY_BITS / self._baud
        self.port.take()
        self.port.write(text.encode() + b"\r")
        reply = b""
        while not pattern.search(reply) and len(reply) < _MAX_REPLY and loop.time() < deadline:
            more = await self.port.read(_REPLY_SECONDS)
            if not more:
                break
            reply += more
        return reply
