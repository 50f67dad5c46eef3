"""Cutting a byte stream into checked records, prompts and damage."""

import re
import struct
from collections.abc import Callable
from typing import NamedTuple

from dryport.decoders.gpscard.layouts import body_fits, frame_name
from dryport.decoders.nmea import checksum

HEADER = 12
MAX_RECORD = 4096

_MAX_ID = 255
_START = re.compile(rb"(\xaa\x44\x11)|[$!]([A-Z][A-Z0-9]{2,7})[,*]|(?:Com|COM|com)([12])>")
_LONGEST_START = 10
_FIELDS = re.compile(rb"[ \"#%%-)+-~]{0,%d}" % MAX_RECORD)  # printable, but none of ! $ *
_ESCAPED = re.compile(rb"[ -~\xff]{0,%d}" % 512)
_CHECKSUM = re.compile(rb"\*[0-9A-Fa-f]{2}")
_REPLY = re.compile(rb"[A-Z][ -)+-~\r\n]*\n")
_BLANK = b"\r\n \t\x1a"


class Record(NamedTuple):
    """Its checksum holds."""

    offset: int
    name: str
    data: bytes  # a whole frame, or a sentence without its line end

    @property
    def is_binary(self) -> bool:
        return self.data[0] == 0xAA


class Prompt(NamedTuple):
    offset: int
    port: int
    reply: str  # the text in front of it


class Damage(NamedTuple):
    offset: int
    kind: str
    message: str
    size: int = 0


Token = Record | Prompt | Damage
# Given an offset and a frame's bytes so far, returns them as they were more probably sent.
Mender = Callable[[int, bytes], bytes]


class Scanner:
    """Damage reaches from where it is seen to the next thing that begins like a record."""

    def __init__(self, mend: Mender = lambda offset, data: data) -> None:
        self.offset = 0  # of the first byte that is still held
        self._mend = mend
        self._held = b""
        self._damage: Damage | None = None
        self._junk = b""  # the beginning of what is being skipped
        self._wrapper_end = 0  # what begins before here is the content of a damaged pass-through record
        self._tokens: list[Token] = []

    def feed(self, data: bytes, final: bool = False) -> list[Token]:
        data, position = self._held + data, 0
        while start := _START.search(data, position):
            self._skip(data, position, start.start())
            position = start.start()
            if start[3]:
                found: Token | None = Prompt(self.offset + position, int(start[3]), "")
            elif start[1]:
                found = self._frame(data, position, final)
            else:
                found = self._sentence(data, position, start[2].decode(), final)
            if found is None:
                break
            position += self._accept(found)
        else:
            end = len(data) if final else max(len(data) - _LONGEST_START, position)
            self._skip(data, position, end)
            position = end
        self._held, self.offset = data[position:], self.offset + position
        if final:
            self._end_damage(self.offset)
        tokens, self._tokens = self._tokens, []
        return tokens

    def _accept(self, token: Token) -> int:
        """Returns the number of bytes that are done with."""
        if isinstance(token, Damage):
            if token.offset >= self._wrapper_end or token.size:
                self._end_damage(token.offset)
                self._damage = token
            return token.size or 1
        if isinstance(token, Prompt) and self._damage and self._damage.kind == "noise" and _REPLY.fullmatch(self._junk):
            token, self._damage = token._replace(reply=self._junk.decode().strip()), None
        self._end_damage(token.offset)
        self._tokens.append(token)
        return len(token.data) if isinstance(token, Record) else len("Com1>")

    def _skip(self, data: bytes, begin: int, end: int) -> None:
        junk = data[begin:end]
        if not self._damage and (junk := junk.lstrip(_BLANK)):
            self._damage = Damage(self.offset + end - len(junk), "noise", "bytes that belong to no record")
        self._junk += junk[: MAX_RECORD - len(self._junk)]

    def _end_damage(self, offset: int) -> None:
        if self._damage:
            self._tokens.append(self._damage._replace(size=offset - self._damage.offset))
        self._damage, self._junk = None, b""

    def _frame(self, data: bytes, at: int, final: bool) -> Token | None:
        offset = self.offset + at
        if len(data) < at + HEADER:
            return Damage(offset, "truncated", "the input ends inside a frame's header") if final else None
        message_id, size = struct.unpack_from("<II", self._mend(offset, data[at : at + HEADER]), 4)
        name = frame_name(message_id)
        if message_id > _MAX_ID or size > MAX_RECORD or not body_fits(message_id, size - HEADER):
            return Damage(offset, "header", f"no frame has id {message_id} and {size} bytes")
        if len(data) < at + size:
            cut = f"the input ends after {len(data) - at} of the {size} bytes of {name}"
            return Damage(offset, "truncated", cut) if final else None
        whole = self._mend(offset, data[at : at + size])
        if not checksum(whole):
            return Record(offset, name, whole)
        if name.startswith("COM") and len(data) < at + size + _LONGEST_START and not final:
            return None
        # If the length was right, any record inside is another receiver's, and must not be taken for this one's.
        wraps = name.startswith("COM") and (len(data) == at + size or _START.match(data, at + size))
        return Damage(offset, "checksum", f"the checksum of {name} is wrong", size if wraps else 0)

    def _sentence(self, data: bytes, at: int, name: str, final: bool) -> Token | None:
        offset, wraps = self.offset + at, name in ("COM1", "COM2")
        run = (_ESCAPED if wraps else _FIELDS).match(data, at + 1)
        assert run
        if len(data) < run.end() + (1 if wraps else 4) and not final:
            return None
        name += "A" * wraps
        star = at + len(data[at : run.end()].rstrip()) - 3 if wraps else run.end()
        if not _CHECKSUM.match(data, star):
            damage = Damage(offset, "truncated", f"{name} ends without a checksum")
        elif checksum(data[at + 1 : star]) != int(data[star + 1 : star + 3], 16):
            damage = Damage(offset, "checksum", f"the checksum of {name} is wrong")
        elif (after := data[star + 3 : star + 4]) == b"<" or (offset < self._wrapper_end and after not in b"\r\n"):
            damage = Damage(offset, "noise", f"an escaped {name}, from a pass-through record that has lost its head")
        else:
            return Record(offset, name, data[at : star + 3])
        if wraps:
            self._end_damage(offset)
            self._damage, self._wrapper_end = damage, self.offset + run.end()
        return damage
