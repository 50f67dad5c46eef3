"""The bytes of each log, in ASCII and in binary, from its values and back.

Both forms of a log have the same fields in the same order, so one table describes both. A field is written as
CODE:STYLE. The code is its type in a binary frame, as in the struct module, and the style is its form in an ASCII
sentence. So `d:.3f` is a double that is printed with three decimals.
"""

import math
import struct
from collections.abc import Sequence
from functools import reduce
from operator import xor
from typing import Any, NamedTuple

SYNC = b"\xaa\x44\x11"
HEADER = 12

# In the order of the wire. A list of satellites is one value, the last, and its length is among those before it.
Values = Sequence[Any]


class Field(NamedTuple):
    """One value of a log has a type in the binary form, and a style in the ASCII form."""

    code: str  # as in the struct module
    style: str  # as in format(); E5 is the card's own exponent form with five decimals, and H is hex pairs


def _fields(text: str) -> list[Field]:
    return [Field(*word.split(":")) for word in text.split()]


class Layout:
    """A log has a head of fixed fields, and may then repeat an item for each satellite."""

    def __init__(self, message_id: int | None, head: str, item: str = "", filler: bytes = b"") -> None:
        self.message_id = message_id
        self.head = _fields(head)
        self.item = _fields(item)
        self.filler = filler  # ends the binary form
        self.head_struct = struct.Struct("<" + "".join(field.code for field in self.head))
        self.item_struct = struct.Struct("<" + "".join(field.code for field in self.item))
        is_plain = not item and all(field.style[:1] not in "EHs" for field in self.head)
        self.template = ",".join(f"{{:{field.style}}}" for field in self.head) if is_plain else None  # in one step


_CLOCK = "i:d d:.9f d:.9f d:.9f d:.9f i:d"
_PLACE = "d:.8f d:.8f d:.3f d:.3f i:d d:.3f d:.3f d:.3f i:d"
LAYOUTS = {
    "POS": Layout(1, "i:d d:.2f " + _PLACE),
    "CLK": Layout(2, "i:d d:.2f" + " d:E9" * 5 + " i:d"),
    "TM1": Layout(3, _CLOCK),
    "MKT": Layout(4, _CLOCK),
    "MKP": Layout(5, "i:d d:.9f " + _PLACE),
    "SPH": Layout(6, "i:d d:.2f d:.3f d:.3f d:.3f i:d"),
    "SAT": Layout(12, "i:d d:.2f i:d i:d", "i:d d:.2f d:.2f d:.3f i:d"),
    "REP": Layout(14, "i:d 30s:H 30s:H 30s:H", filler=b"\x2a\xc5"),
    "ION": Layout(16, "d:E16 " * 8),
    "UTC": Layout(17, "d:E16 d:E16" + " i:d" * 6),
    "ALM": Layout(18, "i:d d:E5 d:.0f i:d d:E5 d:E8 d:E8 d:E8 d:E5 d:E5 d:E8 d:E8 d:E5 i:d i:d i:d"),
    "GGA": Layout(27, "d: d: d: i: i: d: d: d: d: i:"),
    "RGE": Layout(32, "i:d d:.2f i:d I:08X", "i:d d:.3f f:.3f d:.3f f:.3f f:.3f f:.1f f:.3f I:X"),
    "VLH": Layout(34, "i:d d:.2f" + " d:.3f" * 5 + " i:d i:d"),
    "FRM": Layout(54, "i:d d:.3f i:d I:X i:d 0s:H"),  # 0s is all the bytes that remain
    "VER": Layout(58, "i:d d:.2f 80s:s"),
    "PRTK": Layout(63, "i:d d:.2f d:.3f i:d i:d i:d d:.11f d:.11f d:.4f d:.4f i:d" + " d:.4f" * 3 + " i:d" * 5),
    "CDS": Layout(None, "i:d " * 29),
    "PXY": Layout(None, "i:d d:.2f" + " d:.3f" * 6 + " i:d i:d d:.1f"),
    "DOP": Layout(None, "i:d d:.2f" + " d:.4f" * 5 + " i:d", "i:d"),
    "RVS": Layout(None, "i:d d:.2f i:d i:d i:d d:.2f I:08X"),
}
COMPRESSED_RANGES = 65
_RANGE_SIGMAS = (0.05, 0.075, 0.113, 0.169, 0.253, 0.38, 0.57, 0.854, 1.281, 2.375, 4.75, 9.5, 19, 38, 76)


def checksum(data: bytes) -> int:
    """Return the XOR of all the bytes, which both forms of a log use."""
    return reduce(xor, data, 0)


def sentence(body: str) -> bytes:
    """Put $ before the text, and its checksum and CR LF after it."""
    data = body.encode("ascii")
    return b"$%s*%02X\r\n" % (data, checksum(data))


def frame(message_id: int, body: bytes) -> bytes:
    """Put the 12-byte header before a binary body, with the checksum that makes the whole frame's XOR zero."""
    rest = struct.pack("<II", message_id, HEADER + len(body)) + body
    return SYNC + bytes([checksum(SYNC + rest)]) + rest


def to_binary(kind: str, values: Values) -> bytes:
    """Make the frame of a log, such as POSB for the kind POS."""
    layout = LAYOUTS[kind]
    assert layout.message_id
    body = layout.head_struct.pack(*values[: len(layout.head)])
    if layout.item:
        body += b"".join(layout.item_struct.pack(*item) for item in values[-1])
    if kind == "FRM":
        body += values[-1]
    return frame(layout.message_id, body + layout.filler)


def to_ascii(kind: str, values: Values) -> bytes:
    """Make the sentence of a log, such as $POSA for the kind POS."""
    layout = LAYOUTS[kind]
    if layout.template:
        return sentence(f"{kind}A,{layout.template.format(*values)}")
    texts = [*map(_text, layout.head, values)]
    if layout.item:
        for item in values[-1]:
            texts += map(_text, layout.item, item)
    return sentence(",".join([f"{kind}A", *texts]))


def to_compressed(values: Values) -> bytes:
    """Make an RGED frame from the values of RGE. Each observation is packed into 160 bits, lowest first."""
    week, seconds, count, status, observations = values
    body = struct.pack("<HHII", count, week & 0xFFFF, round(seconds * 100), status)
    for prn, distance, sigma, adr, adr_sigma, doppler, strength, lock, tracking in observations:
        scaled = round(distance * 128)
        parts = (
            (prn, 6),
            (min(max(round(strength) - 20, 0), 31), 5),
            (min(round(lock * 32), 2**21 - 1), 21),
            (round(math.fmod(adr, 2**23) * 256), 32),
            (scaled >> 32, 4),
            (round(doppler * 256), 28),
            (scaled, 32),
            (min(max(round(adr_sigma * 512) - 1, 0), 15), 4),
            (sum(sigma > bound for bound in _RANGE_SIGMAS), 4),
            (tracking, 24),
        )
        bits = 0
        for value, width in reversed(parts):
            mask = (1 << width) - 1
            bits = (bits << width) | (value & mask)
        body += bits.to_bytes(20, "little")
    return frame(COMPRESSED_RANGES, body)


def from_binary(kind: str, body: bytes) -> Values:
    """Unpack the values from a frame's body. This raises struct.error if the length does not fit."""
    layout = LAYOUTS[kind]
    head = layout.head_struct.unpack_from(body)
    rest = body[layout.head_struct.size :]
    if layout.item:
        return (*head, list(layout.item_struct.iter_unpack(rest)))
    return (*head[:-1], rest) if kind == "FRM" else head


def from_ascii(kind: str, texts: Sequence[str]) -> Values:
    """Read the values from a sentence's fields. This raises ValueError if they do not fit."""
    layout = LAYOUTS[kind]
    size, step = len(layout.head), len(layout.item)
    if not step:
        return _values(layout.head, texts)
    items = [_values(layout.item, texts[at : at + step]) for at in range(size, len(texts), step)]
    return (*_values(layout.head, texts[:size]), items)


def _values(fields: Sequence[Field], texts: Sequence[str]) -> Values:
    return [_value(field, text) for field, text in zip(fields, texts, strict=True)]


def _value(field: Field, text: str) -> bytes | float:
    if field.style == "H":
        return bytes.fromhex(text)
    if field.code in "df":
        return float(text)
    return int(text, 16 if field.code == "I" else 10)


def _text(field: Field, value: bytes | float) -> str:
    if isinstance(value, bytes):
        return value.hex().upper() if field.style == "H" else value.decode("ascii")
    if field.style[0] != "E":
        return format(value, field.style)
    # The width is fixed, so a minus sign costs a digit. Digits are cut, not rounded.
    decimals = int(field.style[1:])
    mantissa, _, exponent = f"{value:.{max(decimals, 14)}E}".partition("E")
    return f"{mantissa[: decimals + 2]}E{int(exponent):+04}"
