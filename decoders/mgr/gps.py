"""GPS sentences: joined from their pieces, and read for a position."""

from typing import NamedTuple

from dryport.decoders import nmea
from dryport.decoders.mgr.reader import Record, Report

_MAX_PIECES = 40


class Sentence(NamedTuple):
    offset: int
    size: int
    stamp: int
    text: str
    marked_bad: bool  # by the recorder

    def fields(self) -> list[str] | None:
        """None unless its checksum holds."""
        return nmea.checked_fields(self.text.encode("latin-1"))


class Joiner:
    """Is given only the records of GPS groups, so other records may stand between those."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._pieces: list[Record] = []

    def add(self, piece: Record) -> None:
        if piece.text[0] in "@?" or len(self._pieces) == _MAX_PIECES:
            self.abandon()
        self._pieces.append(piece)

    def end(self, record: Record, stamp: int) -> Sentence | None:
        """The record that starts with ! has come."""
        pieces, self._pieces = self._pieces, []
        offset, size = (pieces or [record])[0].offset, sum(piece.size for piece in (*pieces, record))
        if not pieces or pieces[0].text[0] not in "@?":
            self._report(offset, "incomplete_gps", "a GPS sentence lacks its beginning", skipped=size)
            return None
        text = "".join(piece.text[1:] for piece in pieces).rstrip(" \r\n")
        return Sentence(offset, size, stamp, text, any(piece.text[0] in '?"' for piece in pieces))

    def abandon(self) -> None:
        if self._pieces:
            size = sum(piece.size for piece in self._pieces)
            self._report(self._pieces[0].offset, "incomplete_gps", "a GPS sentence lacks its end", skipped=size)
            self._pieces = []


class Position(NamedTuple):
    x: float  # longitude, or easting in metres
    y: float
    geographic: bool


def kind_of(fields: list[str]) -> str:
    """GGA for any talker's GGA, and POS and GGK for the makers' own sentences."""
    if fields[0] in ("PASHR", "PTNL") and fields[1:]:
        return fields[1]
    return fields[0][2:] if len(fields[0]) == 5 and fields[0][0] != "P" else fields[0]


def position_in(fields: list[str]) -> Position | None:
    """None if the sentence is of another kind or has no fix. ValueError names a bad field."""
    kind = kind_of(fields)
    rest = [*fields[2 if fields[0] in ("PASHR", "PTNL") else 1 :], *[""] * 9]
    x = y = None
    if kind in ("GGA", "GLL"):
        if (fix := nmea.parse_fix(fields)) and fix.quality:
            x, y = fix.longitude, fix.latitude
    elif kind == "POS":
        x, y = nmea.degrees(*rest[5:7]), nmea.degrees(*rest[3:5])
    elif kind == "GGK" and nmea.number(rest[6]):
        x, y = nmea.degrees(*rest[4:6]), nmea.degrees(*rest[2:4])
    elif kind in ("LLK", "LLQ") and nmea.number(rest[6]):
        x, y = nmea.number(rest[2]), nmea.number(rest[4])
    return None if x is None or y is None else Position(x, y, kind not in ("LLK", "LLQ"))
