"""The commands and prompts of a LOGR53, as the collector needs them."""

import asyncio
import re
from collections.abc import Callable

from dryport.decoders.logr53.fields import SIZE
from dryport.server.logr53.xmodem import CANCEL, LineError, Receiver
from dryport.server.machine import HostError
from dryport.server.serial_port import SerialPort

_SAMPLING = re.compile(rb"Sampling (GO|STOPPED)")
_LISTING = re.compile(rb"bytes free\r+\n")
_DAT_NAME = re.compile(rb"[ .]DAT\b", re.IGNORECASE)
_NUMBER = re.compile(rb"(?<!\S)(?:0|[1-9][\d,]{0,13})(?=\s)")
_NO_CARD = re.compile(rb"card (missing|not present)|no [\w ]*card", re.IGNORECASE)
_SPEED_PROMPT = re.compile(rb"speed for (\d{3,7}) then hit any key")
_FIRST_PROMPT = re.compile(rb"Start sector[^>]*>|" + _SPEED_PROMPT.pattern)
_COUNT_PROMPT = re.compile(rb"Number of sectors[^>]*>")

_BAUDS = (300, 600, 1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600)
_REPLY_SECONDS = 1.5
_SETTLE_SECONDS = 0.15
_SYNC_SECONDS = 35.0
_MAX_REPLY = 4096
_LISTINGS = 6


def _listed_size(listing: bytes) -> int | None:
    """The form of a file's line is unknown, and it may have a date. Only a size is a whole number of records."""
    lines = [line for line in listing.splitlines(keepends=True) if _DAT_NAME.search(line)]
    numbers = {int(digits.replace(b",", b"")) for line in lines for digits in _NUMBER.findall(line)}
    sizes = [number for number in numbers if number % SIZE == 0]
    return sizes[0] if len(sizes) == 1 else None


class Driver:
    def __init__(self, url: str, baud: int) -> None:
        self.port = SerialPort(url, baud)
        self.receiver = Receiver(self.port)
        self._baud = baud
        self._dump_baud = 38400

    async def regain(self, turn: int) -> None:
        """Bring the logger back to its commands from a transfer or a prompt, wherever it was left."""
        await asyncio.sleep(_SETTLE_SECONDS)
        if not self.port.is_open:
            await self.port.open()
        # A run that was killed may have left it at a speed that this one has not heard of.
        for baud in (self._dump_baud, *(_BAUDS if turn % 3 == 2 else ())):
            self.port.set_baud(baud)
            self.port.write(CANCEL)
            await asyncio.sleep(_SETTLE_SECONDS + len(CANCEL) * 10 / baud)
        self.port.set_baud(self._baud)
        self.port.write(b"\b" * 20 + b"0\rX\r")
        await asyncio.sleep(_SETTLE_SECONDS)

    async def stop_sampling(self) -> None:
        loop = asyncio.get_running_loop()
        deadline = loop.time() + _SYNC_SECONDS
        while (await self._ask("#STOP", _SAMPLING))[1] != b"STOPPED":
            if loop.time() > deadline:
                raise HostError(f"the logger refused #STOP for {_SYNC_SECONDS:g}s")
            await asyncio.sleep(1)

    async def start_sampling(self) -> None:
        if (await self._ask("#GO", _SAMPLING))[1] != b"GO":
            raise LineError("the logger answered #GO with 'Sampling STOPPED'")

    async def data_size(self) -> int | None:
        """The size of the card's .DAT file, if #FS gives it. Text has no checksum, so two answers must agree."""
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
        """True if the logger asks for sectors, and false if it is going to send the whole card."""
        prompt = await self._ask("#XMODE", _FIRST_PROMPT)
        if prompt[1]:
            self._note_speed(prompt[1])
        return not prompt[1]

    async def choose_sectors(self, first: int, count: int) -> None:
        await self._ask(str(first), _COUNT_PROMPT, "the start sector")
        self._note_speed((await self._ask(str(count), _SPEED_PROMPT, "the number of sectors"))[1])

    async def transfer(self, store: Callable[[bytes], None]) -> None:
        await asyncio.sleep(_SETTLE_SECONDS)
        self.port.set_baud(self._dump_baud)
        self.port.write(b" ")
        await asyncio.sleep(_SETTLE_SECONDS)
        self.port.take()
        await self.receiver.receive(store)
        await asyncio.sleep(_SETTLE_SECONDS)  # the last ACK must leave at the old speed
        self.port.set_baud(self._baud)

    def _note_speed(self, digits: bytes) -> None:
        if int(digits) not in _BAUDS:
            raise LineError(f"the logger asks for {int(digits)} baud, which is no usual speed")
        self._dump_baud = int(digits)

    async def _ask(self, text: str, pattern: re.Pattern[bytes], what: str = "") -> re.Match[bytes]:
        reply = await self._exchange(text, pattern)
        if found := pattern.search(reply):
            return found
        what = what or text
        raise LineError(f"the answer to {what} was {reply[:40]!r}" if reply else f"no answer to {what}")

    async def _exchange(self, text: str, pattern: re.Pattern[bytes]) -> bytes:
        """What comes until it fits the pattern, or the line is quiet."""
        loop = asyncio.get_running_loop()
        deadline = loop.time() + _REPLY_SECONDS + 4000 / self._baud
        self.port.take()
        self.port.write(text.encode() + b"\r")
        reply = b""
        while not pattern.search(reply) and len(reply) < _MAX_REPLY and loop.time() < deadline:
            if not (more := await self.port.read(_REPLY_SECONDS)):
                break
            reply += more
        return reply
