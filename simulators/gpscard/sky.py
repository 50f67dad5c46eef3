"""A made-up constellation of 30 satellites in circular orbits, and the geometry that it gives."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

CHANNELS = 12
_CUT_OFF = 5.0
_ORBIT_RADII = 26_560 / 6371  # in Earth radii
_INCLINATION = math.radians(55)
_SIDEREAL_DAY = 86164.0905


class Satellite(NamedTuple):
    prn: int
    azimuth: float
    elevation: float


class Dilution(NamedTuple):
    gdop: float = 0.0
    pdop: float = 0.0
    htdop: float = 0.0
    hdop: float = 0.0
    tdop: float = 0.0
    vdop: float = 0.0


def sight(prn: int, gps_seconds: float, latitude: float, longitude: float) -> Satellite:
    slot, plane = divmod(prn - 1, 6)
    turn = math.tau * (gps_seconds / _SIDEREAL_DAY % 1)
    along = 2 * turn + math.tau * (slot / 5 + plane / 30)
    node = math.tau * plane / 6 - turn - math.radians(longitude)
    across = math.sin(along) * math.cos(_INCLINATION)
    x = _ORBIT_RADII * (math.cos(along) * math.cos(node) - across * math.sin(node))
    east = _ORBIT_RADII * (math.cos(along) * math.sin(node) + across * math.cos(node))
    z = _ORBIT_RADII * math.sin(along) * math.sin(_INCLINATION)
    sine, cosine = math.sin(math.radians(latitude)), math.cos(math.radians(latitude))
    north, up = z * cosine - x * sine, x * cosine + z * sine - 1
    azimuth = math.degrees(math.atan2(east, north)) % 360
    return Satellite(prn, azimuth, math.degrees(math.atan2(up, math.hypot(east, north))))


def in_view(gps_seconds: float, latitude: float, longitude: float) -> list[Satellite]:
    """The highest first."""
    everyone = (sight(prn, gps_seconds, latitude, longitude) for prn in range(1, 31))
    return sorted((each for each in everyone if each.elevation >= _CUT_OFF), key=lambda s: -s.elevation)[:CHANNELS]


def dilution(satellites: Collection[Satellite]) -> Dilution:
    """All zero without a solution."""
    if len(satellites) < 4:
        return Dilution()
    rows = []
    for _, azimuth, elevation in satellites:
        bearing, rise = math.radians(azimuth), math.radians(elevation)
        rows.append((math.cos(rise) * math.sin(bearing), math.cos(rise) * math.cos(bearing), math.sin(rise), 1.0))
    east, north, up, time = _inverse_diagonal([[sum(r[i] * r[j] for r in rows) for j in range(4)] for i in range(4)])
    level = east + north
    variances = (level + up + time, level + up, level + time, level, time, up)
    return Dilution(*(min(math.sqrt(abs(variance)), 99.9) for variance in variances))


def _inverse_diagonal(matrix: Sequence[Sequence[float]]) -> list[float]:
    rows = [[*row, *(float(i == j) for j in range(4))] for i, row in enumerate(matrix)]
    for i in range(4):
        pivot = [value / (rows[i][i] or 1e-12) for value in rows[i]]
        rows = [
            pivot if k == i else [a - row[i] * b for a, b in zip(row, pivot, strict=True)] for k, row in enumerate(rows)
        ]
    return [rows[i][4 + i] for i in range(4)]
