"""NMEA 0183 sentences, for every format and host that meets them."""

import re
from functools import reduce
from operator import xor
from typing import NamedTuple

_SENTENCE = re.compile(rb"[$!](.*)\*([0-9A-Fa-f]{2})", re.DOTALL)
_ANGLE = re.compile(r"(\d{1,3})([0-5]\d(?:\.\d*)?)", re.ASCII)
_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)((?:[0-5]\d|60)(?:\.\d*)?)", re.ASCII)
_NUMBER = re.compile(r"[-+]?(\d{1,9}\.?\d*|\.\d+)", re.ASCII)


class Fix(NamedTuple):
    """What a sentence leaves empty is None."""

    seconds: float | None  # of the UTC day
    latitude: float | None
    longitude: float | None
    quality: int  # as in GGA: 0 is no fix
    satellites: int | None = None
    hdop: float | None = None
    altitude: float | None = None


def checksum(body: bytes) -> int:
    if len(body) < 128:
        return reduce(xor, body, 0)
    # Folding one long integer in half again and again is many times quicker.
    value, bits = int.from_bytes(body, "little"), 8 << (len(body) - 1).bit_length()
    while (bits := bits >> 1) >= 8:
        value = value >> bits ^ value & (1 << bits) - 1
    return value


def checked_fields(sentence: bytes) -> list[str] | None:
    """The fields, name first, of a sentence without its line end; None unless its checksum holds."""
    match = _SENTENCE.fullmatch(sentence)
    return match[1].decode("latin-1").split(",") if match and checksum(match[1]) == int(match[2], 16) else None


def number(text: str) -> float | None:
    if text and not _NUMBER.fullmatch(text):
        raise ValueError(f"{text[:20]!r} is not a number")
    return float(text) if text else None


def seconds_of_day(text: str) -> float | None:
    if not text:
        return None
    if not (match := _TIME.fullmatch(text)):
        raise ValueError(f"{text[:20]!r} is not a time of day")
    return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3])


def degrees(text: str, hemisphere: str) -> float | None:
    """From ddmm.mm or dddmm.mm, negative to the south and west."""
    if not text:
        return None
    match, limit = _ANGLE.fullmatch(text), {"N": 90, "S": 90, "E": 180, "W": 180}.get(hemisphere, -1)
    if not match or (value := int(match[1]) + float(match[2]) / 60) > limit:
        raise ValueError(f"{text[:20]!r} {hemisphere[:2]!r} is not a latitude or longitude")
    return -value if hemisphere in "SW" else value


def parse_fix(fields: list[str]) -> Fix | None:
    """The position in a GGA or GLL of any talker, and None for other sentences. ValueError names a bad field."""
    kind, rest = fields[0][2:], [*fields[1:], *[""] * 9]
    if kind == "GGA":
        quality, satellites, hdop, altitude = map(number, rest[5:9])
        position = degrees(rest[1], rest[2]), degrees(rest[3], rest[4])
        count = None if satellites is None else int(satellites)
        return Fix(seconds_of_day(rest[0]), *position, int(quality or 0), count, hdop, altitude)
    if kind == "GLL":
        position = degrees(rest[0], rest[1]), degrees(rest[2], rest[3])
        return Fix(seconds_of_day(rest[4]), *position, int(rest[5] != "V" and None not in position))
    return None
