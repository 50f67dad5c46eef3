"""NMEA 0183 sentences are read here for every format and host that meets them."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

ABSENT_FIELDS = [""] * 9  # added to a sentence, so that a short one reads as if its last fields were empty

_SENTENCE = re.compile(rb"[$!](.*)\*([0-9A-Fa-f]{2})", re.DOTALL)
_ANGLE = re.compile(r"(\d{1,3})([0-5]\d(?:\.\d*)?)", re.ASCII)
_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)((?:[0-5]\d|60)(?:\.\d*)?)", re.ASCII)
_NUMBER = re.compile(r"[-+]?(\d{1,9}\.?\d*|\.\d+)", re.ASCII)
_MAX_DEGREES = {"N": 90, "S": 90, "E": 180, "W": 180}
_SHORT_BITS = 1024


class Fix(NamedTuple):
    """A receiver was here at this time. What its sentence leaves empty is None."""

    seconds: float | None  # of the UTC day
    latitude: float | None
    longitude: float | None
    quality: int  # as in GGA: 0 is no fix
    satellites: int | None = None
    hdop: float | None = None
    altitude: float | None = None


def checksum(body: bytes) -> int:
    """Return the XOR of all the bytes.

    They are read as one long integer, whose upper half is folded onto the lower until one byte holds the result. That
    is many times quicker than a loop over them. Once the integer is short, the spent upper halves are left in place.
    """
    value = int.from_bytes(body, "little")
    while value.bit_length() > _SHORT_BITS:
        half = value.bit_length() // 16 * 8  # in whole bytes
        low_mask = (1 << half) - 1
        value = (value >> half) ^ (value & low_mask)
    for half in (512, 256, 128, 64, 32, 16, 8):
        value ^= value >> half
    return value & 0xFF


def checked_fields(sentence: bytes) -> list[str] | None:
    """Split a sentence without its line end into fields, name first. Return None unless its checksum holds."""
    match = _SENTENCE.fullmatch(sentence)
    if not match:
        return None
    body, stated = match.groups()
    if checksum(body) != int(stated, 16):
        return None
    return body.decode("latin-1").split(",")


@lru_cache(maxsize=1024)  # most fields repeat, or have few digits
def number(text: str) -> float | None:
    """Read a plain decimal. An empty field gives None, and anything else a ValueError."""
    if not text:
        return None
    if not _NUMBER.fullmatch(text) or math.isinf(float(text)):
        raise ValueError(f"{text[:20]!r} is not a number")
    return float(text)


def seconds_of_day(text: str) -> float | None:
    """Read hhmmss.ss, in which second 60 is allowed. An empty field gives None, and anything else a ValueError."""
    if not text:
        return None
    match = _TIME.fullmatch(text)
    if not match:
        raise ValueError(f"{text[:20]!r} is not a time of day")
    hours, minutes, seconds = match.groups()
    return int(hours) * 3600 + int(minutes) * 60 + float(seconds)


def degrees(text: str, hemisphere: str) -> float | None:
    """Read ddmm.mm or dddmm.mm, as negative to the south and west. An empty field gives None."""
    if not text:
        return None
    match = _ANGLE.fullmatch(text)
    if match and hemisphere in _MAX_DEGREES:
        value = int(match[1]) + float(match[2]) / 60
        if value <= _MAX_DEGREES[hemisphere]:
            return -value if hemisphere in "SW" else value
    raise ValueError(f"{text[:20]!r} {hemisphere[:2]!r} is not a latitude or longitude")


def parse_fix(fields: list[str]) -> Fix | None:
    """Read a GGA or GLL of any talker, and return None for other sentences. A ValueError names a bad field."""
    kind = fields[0][2:]
    rest = fields[1:] + ABSENT_FIELDS
    if kind == "GGA":
        quality, satellites, hdop, altitude = map(number, rest[5:9])
        latitude = degrees(rest[1], rest[2])
        longitude = degrees(rest[3], rest[4])
        count = None if satellites is None else int(satellites)
        return Fix(seconds_of_day(rest[0]), latitude, longitude, int(quality or 0), count, hdop, altitude)
    if kind == "GLL":
        latitude = degrees(rest[0], rest[1])
        longitude = degrees(rest[2], rest[3])
        is_valid = rest[5] != "V" and latitude is not None and longitude is not None
        return Fix(seconds_of_day(rest[4]), latitude, longitude, int(is_valid))
    return None
