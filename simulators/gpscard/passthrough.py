"""The logs that repeat what a port has received."""

import struct
from typing import NamedTuple

from dryport.simulators.gpscard.gpstime import week_and_seconds
from dryport.simulators.gpscard.layouts import frame, sentence

MAX_BYTES = 80
TIMEOUT = 0.5

_CONTROLS = "NUL SOH STX ETX EOT ENQ ACK BEL BS HT LF VT FF CR SO SI DLE DC1 DC2 DC3 DC4 NAK SYN ETB CAN EM SUB ESC"
_ESCAPES = [
    *(f"<{name}>" for name in f"{_CONTROLS} FS GS RS US".split()),
    *map(chr, range(0x20, 0x7F)),
    *(f"<{byte:02X}>" for byte in range(0x7F, 0x100)),
]


class Passed(NamedTuple):
    port: int
    tag_ms: float
    data: bytes

    def to_ascii(self) -> bytes:
        week, seconds = week_and_seconds(round(self.tag_ms, -1))
        return sentence(f"COM{self.port + 1},{week},{seconds:.2f},{''.join(_ESCAPES[byte] for byte in self.data)}")

    def to_binary(self) -> bytes:
        return frame(30 + self.port, struct.pack("<id", *week_and_seconds(self.tag_ms)) + self.data)


class Gatherer:
    """Cuts one port's input into records."""

    def __init__(self, port: int) -> None:
        self.deadline: float | None = None
        self._port = port
        self._tag_ms = 0.0
        self._data = bytearray()

    def add(self, byte: int, now: float, tag_ms: float) -> Passed | None:
        if not self._data:
            self._tag_ms = tag_ms
        self._data.append(byte)
        self.deadline = now + TIMEOUT
        return self.take() if byte in b"\r\n" or len(self._data) == MAX_BYTES else None

    def take(self) -> Passed:
        record = Passed(self._port, self._tag_ms, bytes(self._data))
        self._data.clear()
        self.deadline = None
        return record
