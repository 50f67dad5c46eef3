"""The little that a survey needs of the WGS84 ellipsoid."""

import cmath
import math
from typing import NamedTuple

_RADIUS = 6378137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY = math.sqrt(_FLATTENING * (2 - _FLATTENING))
_N = _FLATTENING / (2 - _FLATTENING)
_UTM_RADIUS = 0.9996 * _RADIUS / (1 + _N) * (1 + _N**2 / 4 + _N**4 / 64)
# Krueger's series, which is good to a millimetre with three terms.
_TERMS = (_N / 2 - 2 * _N**2 / 3 + 5 * _N**3 / 16, 13 * _N**2 / 48 - 3 * _N**3 / 5, 61 * _N**3 / 240)


def metres_per_degree(latitude: float) -> tuple[float, float]:
    """Of longitude, and of latitude."""
    angle = math.radians(latitude)
    squeeze = 1 - (_ECCENTRICITY * math.sin(angle)) ** 2
    east = _RADIUS * max(math.cos(angle), 1e-9) / math.sqrt(squeeze)
    return math.radians(east), math.radians(_RADIUS * (1 - _ECCENTRICITY**2) / squeeze**1.5)


def wrapped(longitude: float) -> float:
    return (longitude + 180) % 360 - 180


class Zone(NamedTuple):
    """A UTM zone of the plain six-degree grid."""

    number: int
    south: bool

    @classmethod
    def around(cls, latitude: float, longitude: float) -> "Zone":
        return cls(int((longitude + 180) // 6) % 60 + 1, latitude < 0)

    def __str__(self) -> str:
        return f"{self.number}{'S' if self.south else 'N'}"

    def reaches(self, longitude: float) -> bool:
        """A survey that crosses into the next zone keeps its own."""
        return abs(self._from_meridian(longitude)) <= 9

    def project(self, latitude: float, longitude: float) -> complex:
        """Easting + northing * 1j, in metres."""
        sine, angle = math.sin(math.radians(latitude)), math.radians(self._from_meridian(longitude))
        sine = min(max(sine, -1 + 1e-15), 1 - 1e-15)
        tangent = math.sinh(math.atanh(sine) - _ECCENTRICITY * math.atanh(_ECCENTRICITY * sine))
        sphere = complex(math.atan2(tangent, math.cos(angle)), math.atanh(math.sin(angle) / math.hypot(1, tangent)))
        plane = _UTM_RADIUS * (sphere + sum(term * cmath.sin(2 * n * sphere) for n, term in enumerate(_TERMS, 1)))
        return complex(500_000 + plane.imag, 10_000_000 * self.south + plane.real)

    def _from_meridian(self, longitude: float) -> float:
        return wrapped(longitude - (self.number * 6 - 183))
