"""The satellites as an antenna sees them, and the geometry that they give."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from dryport.simulators.gpscard import orbits
from dryport.simulators.gpscard.orbits import Vector
from dryport.simulators.route import ECCENTRICITY_SQUARED, EQUATOR_RADIUS

CHANNELS = 12
FEWEST_FOR_A_FIX = 4
_MAX_DILUTION = 99.9
_CUT_OFF = 5.0
_LOCKED_OUT_WEIGHT = 0.01


class Satellite(NamedTuple):
    """A satellite is seen at these degrees clockwise from north and above the horizon."""

    prn: int
    azimuth: float
    elevation: float


class Dilution(NamedTuple):
    """The satellites' geometry magnifies an error in range by these factors, in the order of the DOP log."""

    gdop: float = 0.0
    pdop: float = 0.0
    htdop: float = 0.0
    hdop: float = 0.0
    tdop: float = 0.0
    vdop: float = 0.0


class Site:
    """A place, with its height above the ellipsoid, as seen from the Earth's centre, and the directions there."""

    def __init__(self, latitude: float, longitude: float, height: float) -> None:
        sine, cosine = math.sin(math.radians(latitude)), math.cos(math.radians(latitude))
        x, y = math.cos(math.radians(longitude)), math.sin(math.radians(longitude))
        self.east = -y, x, 0.0
        self.north = -sine * x, -sine * y, cosine
        self.up = cosine * x, cosine * y, sine
        to_axis = EQUATOR_RADIUS / math.sqrt(1 - ECCENTRICITY_SQUARED * sine**2)  # along the vertical
        to_equator = to_axis * (1 - ECCENTRICITY_SQUARED)
        from_axis = (to_axis + height) * cosine
        self.centred: Vector = from_axis * x, from_axis * y, (to_equator + height) * sine

    def moved(self, east: float, north: float) -> Vector:
        """Return the point so many metres away on the level."""
        x, y, z = (self.centred[axis] + east * self.east[axis] + north * self.north[axis] for axis in range(3))
        return x, y, z

    def sight(self, prn: int, gps_seconds: float) -> Satellite:
        """Return where in the sky a satellite stands. It may be below the horizon."""
        x, y, z = orbits.position(prn, gps_seconds)
        line = x - self.centred[0], y - self.centred[1], z - self.centred[2]
        east, north, up = _dot(line, self.east), _dot(line, self.north), _dot(line, self.up)
        azimuth = math.degrees(math.atan2(east, north)) % 360
        return Satellite(prn, azimuth, math.degrees(math.atan2(up, math.hypot(east, north))))

    def in_view(self, gps_seconds: float) -> list[Satellite]:
        """Return the satellites that the card has channels for, the highest first."""
        everyone = (self.sight(prn, gps_seconds) for prn in orbits.PRNS)
        visible = [each for each in everyone if each.elevation >= _CUT_OFF]
        visible.sort(key=lambda each: -each.elevation)
        return visible[:CHANNELS]


def dilution(satellites: Collection[Satellite], locked_out: Collection[int] = ()) -> Dilution:
    """Work out the dilutions of precision, which are all zero if there are too few satellites for a fix.

    Each satellite gives a row of a matrix G: the direction to it, and a 1 for the receiver's clock. The diagonal of the
    inverse of G'G then holds the variances of east, north, up and time, and each dilution is the root of a sum of them.
    The row of a satellite that is locked out counts for little.
    """
    if len(satellites) < FEWEST_FOR_A_FIX:
        return Dilution()
    rows = []
    for prn, azimuth, elevation in satellites:
        bearing, rise = math.radians(azimuth), math.radians(elevation)
        row = math.cos(rise) * math.sin(bearing), math.cos(rise) * math.cos(bearing), math.sin(rise), 1.0
        scale = math.sqrt(_LOCKED_OUT_WEIGHT) if prn in locked_out else 1.0
        rows.append([scale * value for value in row])
    product = [[sum(row[i] * row[j] for row in rows) for j in range(4)] for i in range(4)]
    east, north, up, time = _inverse_diagonal(product)
    level = east + north
    variances = (level + up + time, level + up, level + time, level, time, up)
    return Dilution(*(min(math.sqrt(abs(variance)), _MAX_DILUTION) for variance in variances))


def _dot(one: Vector, other: Vector) -> float:
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2]


def _inverse_diagonal(matrix: Sequence[Sequence[float]]) -> list[float]:
    """By Gauss-Jordan elimination: the steps that turn the matrix into the identity turn that into the inverse."""
    identity = [[float(i == j) for j in range(4)] for i in range(4)]
    rows = [[*left, *right] for left, right in zip(matrix, identity, strict=True)]
    for i in range(4):
        divisor = rows[i][i] or 1e-12
        pivot = [value / divisor for value in rows[i]]
        for k, row in enumerate(rows):
            rows[k] = pivot if k == i else [a - row[i] * b for a, b in zip(row, pivot, strict=True)]
    return [rows[i][4 + i] for i in range(4)]
