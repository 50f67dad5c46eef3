"""The scanner cuts a byte stream into checked records, prompts and damage.

Three things can begin anywhere in the stream: a binary frame with AA 44 11, a sentence with $ or ! and a name, and a
prompt such as Com1>. The scanner searches for the next such beginning and tries to read what it promises. If the
input ends too soon to tell, the bytes are held for the next feed, so the result does not depend on the split.

A record that fails may have lost bytes, or its length may be what is damaged. So the search goes on from its second
byte, not from its supposed end, and the next good record is never lost with it. Damage reaches from where it is seen
to the next thing that begins like a record. Lines of text directly before a prompt are no damage: they are the card's
reply to a command.

Pass-through records (COM1 and COM2) are the exception. They carry another receiver's bytes, and a search inside a
damaged one would find that receiver's records and take them for this one's. So a binary one is skipped whole if
another beginning stands where its length says. Inside an ASCII one, a sentence counts only if a real line end
follows it, since a carried line end would have been escaped as <CR> or <LF>.

Most of a stream is one intact record after another. `_read_intact` takes such a run in few steps, and leaves whatever
else it meets to the rules above.
"""

import re
import struct
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from msgspec import Struct

from dryport.decoders.gpscard.layouts import body_fits, frame_name
from dryport.decoders.nmea import checksum

HEADER = 12
MAX_RECORD = 4096
ID_AT = 4  # in a frame's header, where the length follows it
CHECKSUM_SIZE = len("*00")  # of a sentence

_MAX_ID = 255
_MAX_ESCAPED = 512
_SYNC = b"\xaa\x44\x11"
_SYNC_BYTE = _SYNC[0]
_PROMPT_SIZE = len("Com1>")
_START = re.compile(rb"(?P<sync>\xaa\x44\x11)|[$!](?P<name>[A-Z][A-Z0-9]{2,7})[,*]|(?:Com|COM|com)(?P<port>[12])>")
_LONGEST_START = 10
_FIELDS = re.compile(rb"[ \"#%%-)+-~]{0,%d}" % MAX_RECORD)  # printable, but none of ! $ *
_ESCAPED = re.compile(rb"[ -~\xff]{0,%d}" % _MAX_ESCAPED)
_CHECKSUM = re.compile(rb"\*[0-9A-Fa-f]{2}")
_WHOLE_SENTENCE = re.compile(rb"\$(?=(?!COM[12],)([A-Z][A-Z0-9]{2,7}),)%s\*([0-9A-Fa-f]{2})[\r\n]+" % _FIELDS.pattern)
_REPLY = re.compile(rb"[A-Z][ -)+-~\r\n]*\n")
_BULK = 1 << 16  # bytes; for fewer, NumPy is not worth importing
_BLANK = b"\r\n \t\x1a"


class Record(Struct, gc=False):
    """The checksum of this frame or sentence holds. Its fields have not been read."""

    offset: int
    name: str
    data: bytes  # a whole frame, or a sentence without its line end

    @property
    def is_binary(self) -> bool:
        """This is true for a frame, and false for an ASCII log or an NMEA sentence."""
        return self.data[0] == _SYNC_BYTE


class Prompt(NamedTuple):
    """The card has shown that it is ready for a command on this port."""

    offset: int
    port: int
    reply: str  # the text in front of it


class Damage(NamedTuple):
    """These bytes are neither a record nor a prompt. The size is filled in once their end is found."""

    offset: int
    kind: str
    message: str
    size: int = 0


Token = Record | Prompt | Damage
# Given an offset and a frame's bytes so far, returns them as they were more probably sent.
Mender = Callable[[int, bytes], bytes]


def _unmended(offset: int, data: bytes) -> bytes:
    return data


@lru_cache(maxsize=1024)
def _promise(id_and_size: bytes) -> tuple[str, int] | None:
    """The name and the size that the end of a header gives, or None if no frame has them."""
    message_id, size = struct.unpack("<II", id_and_size)
    if message_id > _MAX_ID or size > MAX_RECORD or not body_fits(message_id, size - HEADER):
        return None
    return frame_name(message_id), size


def _checksums(data: bytes) -> Callable[[int, int], int]:
    """Make the function that gives the XOR of the bytes from one position up to another."""
    if len(data) < _BULK:
        return lambda begin, end: checksum(data[begin:end])
    import numpy as np

    before = b"\0" + np.bitwise_xor.accumulate(np.frombuffer(data, np.uint8)).tobytes()
    return lambda begin, end: before[begin] ^ before[end]


class Scanner:
    """Tokens come out in the order of the stream. `mend` may correct a frame's bytes before they are checked."""

    def __init__(self, mend: Mender = _unmended) -> None:
        self.offset = 0  # of the first byte that is still held
        self._mend = mend
        self._held = b""
        self._damage: Damage | None = None
        self._junk = b""  # the beginning of what is being skipped
        self._wrapper_end = 0  # what begins before here is the content of a damaged pass-through record
        self._tokens: list[Token] = []

    def feed(self, data: bytes, final: bool = False) -> list[Token]:
        """Return the tokens that these bytes complete. With `final`, nothing is held back."""
        data = self._held + data
        position = self._scan(data, final)
        self._held = data[position:]
        self.offset += position
        if final:
            self._end_damage(self.offset)
        tokens = self._tokens
        self._tokens = []
        return tokens

    def _scan(self, data: bytes, final: bool) -> int:
        """Read all that can be decided, and return the position of the rest."""
        xor_of = _checksums(data)
        position = self._read_intact(data, 0, xor_of)
        while start := _START.search(data, position):
            self._skip(data, position, start.start())
            position = start.start()
            if start["port"]:
                found: Token | None = Prompt(self.offset + position, int(start["port"]), "")
            elif start["sync"]:
                found = self._frame(data, position, final)
            else:
                found = self._sentence(data, position, start["name"].decode(), final)
            if found is None:
                return position
            position += self._accept(found)
            position = self._read_intact(data, position, xor_of)
        # The last bytes may be the first part of a beginning.
        end = len(data) if final else max(len(data) - _LONGEST_START, position)
        self._skip(data, position, end)
        return end

    def _read_intact(self, data: bytes, at: int, xor_of: Callable[[int, int], int]) -> int:
        """Take the plain, intact records that follow one another from here, and return where they end."""
        if self._damage or self.offset + at < self._wrapper_end or self._mend is not _unmended:
            return at
        while at + HEADER <= len(data):
            if data[at] == _SYNC_BYTE:
                promise = _promise(data[at + ID_AT : at + HEADER])
                if not promise or not data.startswith(_SYNC, at):
                    break
                name, size = promise
                after = end = at + size
                if end > len(data) or xor_of(at, end):
                    break
            elif sentence := _WHOLE_SENTENCE.match(data, at):
                name, end, after = sentence[1].decode(), sentence.end(2), sentence.end()
                if xor_of(at + 1, end - CHECKSUM_SIZE) != int(sentence[2], 16):
                    break
            else:
                break
            self._tokens.append(Record(self.offset + at, name, data[at:end]))
            at = after
        return at

    def _accept(self, token: Token) -> int:
        """Take a token, and return the number of bytes that are done with."""
        if isinstance(token, Damage):
            if token.offset >= self._wrapper_end or token.size:
                self._end_damage(token.offset)
                self._damage = token
            return token.size or 1
        if isinstance(token, Prompt) and self._damage and self._damage.kind == "noise" and _REPLY.fullmatch(self._junk):
            token = token._replace(reply=self._junk.decode().strip())
            self._damage = None
        self._end_damage(token.offset)
        self._tokens.append(token)
        return len(token.data) if isinstance(token, Record) else _PROMPT_SIZE

    def _skip(self, data: bytes, begin: int, end: int) -> None:
        junk = data[begin:end]
        if not self._damage:
            junk = junk.lstrip(_BLANK)
            if not junk:
                return
            self._damage = Damage(self.offset + end - len(junk), "noise", "bytes that belong to no record")
        self._junk += junk[: MAX_RECORD - len(self._junk)]

    def _end_damage(self, offset: int) -> None:
        if self._damage:
            self._tokens.append(self._damage._replace(size=offset - self._damage.offset))
        self._damage = None
        self._junk = b""

    def _frame(self, data: bytes, at: int, final: bool) -> Token | None:
        """Read the binary frame that begins here, or return None if more bytes are needed."""
        offset = self.offset + at
        if len(data) < at + HEADER:
            return Damage(offset, "truncated", "the input ends inside a frame's header") if final else None
        header = self._mend(offset, data[at : at + HEADER])
        promise = _promise(header[ID_AT:])
        if not promise:
            message_id, size = struct.unpack_from("<II", header, ID_AT)
            return Damage(offset, "header", f"no frame has id {message_id} and {size} bytes")
        name, size = promise
        if len(data) < at + size:
            cut = f"the input ends after {len(data) - at} of the {size} bytes of {name}"
            return Damage(offset, "truncated", cut) if final else None
        whole = self._mend(offset, data[at : at + size])
        if not checksum(whole):
            return Record(offset, name, whole)
        damage = Damage(offset, "checksum", f"the checksum of {name} is wrong")
        if name.startswith("COM"):
            end = at + size
            if len(data) < end + _LONGEST_START and not final:
                return None
            # If the length was right, any record inside is another receiver's, and must not be taken for this one's.
            if len(data) == end or _START.match(data, end):
                return damage._replace(size=size)
        return damage

    def _sentence(self, data: bytes, at: int, name: str, final: bool) -> Token | None:
        """Read the ASCII record that begins here, or return None if more bytes are needed."""
        offset = self.offset + at
        is_wrapper = name in ("COM1", "COM2")
        run = (_ESCAPED if is_wrapper else _FIELDS).match(data, at + 1)
        assert run
        if is_wrapper:
            # What it carries may have stars of its own, so its checksum is found from the end of the line.
            name += "A"
            star = at + len(data[at : run.end()].rstrip()) - CHECKSUM_SIZE
            needed = run.end() + 1
        else:
            star = run.end()
            needed = star + CHECKSUM_SIZE + 1
        if len(data) < needed and not final:
            return None
        end = star + CHECKSUM_SIZE
        after = data[end : end + 1]
        if not _CHECKSUM.match(data, star):
            damage = Damage(offset, "truncated", f"{name} ends without a checksum")
        elif checksum(data[at + 1 : star]) != int(data[star + 1 : end], 16):
            damage = Damage(offset, "checksum", f"the checksum of {name} is wrong")
        elif after == b"<" or (offset < self._wrapper_end and after not in b"\r\n"):
            damage = Damage(offset, "noise", f"an escaped {name}, from a pass-through record that has lost its head")
        else:
            return Record(offset, name, data[at:end])
        if is_wrapper:
            self._end_damage(offset)
            self._damage = damage
            self._wrapper_end = self.offset + run.end()
        return damage
