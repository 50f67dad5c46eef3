"""The FVM400's two coordinate systems, its rows and its buffer."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from dryport.simulators.field import Vector

BUFFER_ROWS = 525
RECORDING_SECONDS = {b"S": 7.5, b"R": 30.0}
END = b"D\x04"

Row = tuple[int, int, int]


def to_polar(x: float, y: float, z: float) -> Vector:
    """R in nT, then D and I in hundredths of a degree."""
    horizontal = math.hypot(x, y)
    return (
        math.hypot(horizontal, z),
        math.degrees(math.atan2(y, x)) * 100,
        math.degrees(math.atan2(z, horizontal)) * 100,
    )


def from_polar(total: float, declination: float, inclination: float) -> Vector:
    bearing, dip = math.radians(declination / 100), math.radians(inclination / 100)
    horizontal = total * math.cos(dip)
    return horizontal * math.cos(bearing), horizontal * math.sin(bearing), total * math.sin(dip)


def encode_row(row: Row) -> bytes:
    return b"% d,% d,% d\r" % row


class Buffer(NamedTuple):
    kind: bytes = b"M"
    coord: int = 0
    relative_mask: int = 0
    rows: Sequence[Row] = ((0, 0, 0),) * BUFFER_ROWS

    def encode(self) -> bytes:
        header = b"A" + self.kind + bytes((0x30 + self.coord, 0x30 + self.relative_mask))
        return header + b"".join(map(encode_row, self.rows)) + END
