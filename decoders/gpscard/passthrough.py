"""Undoing the pass-through logs: the escapes of the ASCII form, and the stream that the records were cut from."""

import re
import struct
from bisect import bisect_left, bisect_right
from datetime import datetime
from typing import NamedTuple

from dryport.decoders.gpscard.layouts import PASS_THROUGH_BYTES, Fields
from dryport.decoders.gpscard.scanner import HEADER, Record, Scanner, Token
from dryport.decoders.nmea import checksum

_CONTROLS = (
    "NUL SOH STX ETX EOT ENQ ACK BEL BS HT LF VT FF CR SO SI DLE DC1 DC2 DC3 DC4 NAK SYN ETB CAN EM SUB ESC FS GS RS US"
)
# <FF> is both the form feed and a hex pair. The later entry wins, as binary data has more use for it.
_BYTES = {
    **{f"<{name}>".encode(): byte for byte, name in enumerate(_CONTROLS.split())},
    **{b"<%02X>" % byte: byte for byte in range(0x7F, 0x100)},
    b"<TAB>": 0x09,
}
_PIECE = re.compile(rb"<[A-Z0-9]{2,3}>|<|[^<]+")
_TAG = Fields("week:i seconds:d")
_FORM_FEED = 0x0C


class Passed(NamedTuple):
    week: int
    seconds: float
    data: bytes
    doubts: tuple[int, ...] = ()  # the places of bytes that may be 0C rather than FF
    ambiguity: str = ""


def unwrap(record: Record) -> Passed:
    if record.is_binary:
        week, seconds = struct.unpack_from("<id", record.data, HEADER)
        return Passed(week, seconds, record.data[HEADER + 12 :])
    if len(fields := record.data[:-3].split(b",", 3)[1:]) < 3:
        raise ValueError(f"it has {len(fields)} fields where 3 belong")
    *texts, escaped = fields
    tag = _TAG.read([text.decode("latin-1") for text in texts])
    data, doubts, brackets, escapes = bytearray(), [], False, False
    for match in _PIECE.finditer(escaped):
        byte = _BYTES.get(match[0])
        # A real CR or LF would have ended the record.
        if byte is None or (byte in b"\r\n" and match.end() < len(escaped)):
            data += match[0]
            escapes = escapes or byte is not None
            brackets = brackets or match[0][0] == ord("<")
        else:
            doubts += [len(data)] * (byte == 0xFF)
            escapes = escapes or byte not in b"\r\n"
            data.append(byte)
    if len(data) > PASS_THROUGH_BYTES:
        raise ValueError(f"it holds {len(data)} bytes, and the most is {PASS_THROUGH_BYTES}")
    reasons = [f"<FF> is the byte FF or a form feed, 0C; {len(doubts)} taken as FF"] if doubts else []
    reasons += ["the data has a < of its own, so text and escapes cannot be told apart for sure"] * (
        brackets and escapes
    )
    return Passed(tag["week"], tag["seconds"], bytes(data), tuple(doubts), "; ".join(reasons))


class Origin(NamedTuple):
    """The pass-through record in which a stretch of the inner stream arrived."""

    position: int
    offset: int
    time: datetime | None


class InnerStream:
    """What one port received, put together again."""

    def __init__(self) -> None:
        self.size = 0
        self._scanner = Scanner(self._mend)
        self._origins: list[Origin] = []
        self._doubts: list[int] = []

    def feed(self, passed: Passed, offset: int, time: datetime | None) -> list[Token]:
        del self._doubts[: bisect_left(self._doubts, self._scanner.offset)]
        del self._origins[: self._index(self._scanner.offset)]
        if passed.data:
            self._origins.append(Origin(self.size, offset, time))
        self._doubts += [self.size + at for at in passed.doubts]
        self.size += len(passed.data)
        return self._scanner.feed(passed.data)

    def finish(self) -> list[Token]:
        return self._scanner.feed(b"", final=True)

    def origin(self, position: int) -> Origin:
        return self._origins[self._index(position)]

    def is_ambiguous(self, record: Record) -> bool:
        """A checksum tells one <FF>, but two cancel in it."""
        return len(self._doubts_in(record.offset, len(record.data))) > 1

    def _index(self, position: int) -> int:
        return max(bisect_right(self._origins, position, key=lambda origin: origin.position) - 1, 0)

    def _doubts_in(self, begin: int, size: int) -> list[int]:
        places = self._doubts[bisect_left(self._doubts, begin) : bisect_left(self._doubts, begin + size)]
        return [at - begin for at in places if not 4 <= at - begin < HEADER]

    def _mend(self, begin: int, data: bytes) -> bytes:
        if not self._doubts:
            return data
        mended = bytearray(data)
        # No id or length has FF in it, while SATB's id is 0C.
        for at in self._doubts[bisect_left(self._doubts, begin + 4) : bisect_left(self._doubts, begin + HEADER)]:
            mended[at - begin] = _FORM_FEED
        doubts = self._doubts_in(begin, len(data))
        if len(doubts) == 1 and len(data) > HEADER and checksum(bytes(mended)) == 0xFF ^ _FORM_FEED:
            mended[doubts[0]] = _FORM_FEED
        return bytes(mended)
