"""What lies buried under the route: magnetic dipoles, placed by the user or by the seed."""

import math
from functools import lru_cache
from random import Random
from typing import Annotated

from msgspec import Meta, Struct

from dryport.simulators.noise import derive
from dryport.simulators.options import about
from dryport.simulators.route import Metres

_TILE = 8.0  # metres; a seeded dipole further away than this adds far less than the noise, and is left out
_NT_PER_MOMENT = 100.0  # mu0 / 4 pi, in nT m^3 per A m^2

_Source = tuple[float, float, float, float, float, float]  # east, north and depth, then the moment along those axes


class Dipole(Struct):
    """A buried object, placed in metres east and north of the world's place."""

    east: Metres
    north: Metres
    depth: Annotated[float, Meta(ge=0.01, le=1e4), about("metres below the ground")] = 1.0
    moment: Annotated[float, Meta(ge=0, le=1e9), about("A m^2")] = 1.0
    inclination: Annotated[float, Meta(ge=-90, le=90), about("degrees down; as the Earth's if unset")] | None = None
    declination: Annotated[float, Meta(ge=-360, le=360), about("degrees east of north")] = 0.0


class SiteOptions(Struct):
    """The ground that a gradiometer is carried over."""

    dipoles: Annotated[list[Dipole], Meta(max_length=1000), about("scattered by the seed if unset")] | None = None
    density: Annotated[float, Meta(ge=0, le=100), about("scattered dipoles in 100 square metres")] = 3.0


class Site:
    """Scattered dipoles cover the whole plane, a tile at a time, so that any route finds some."""

    def __init__(self, options: SiteOptions, seed: int, latitude: float) -> None:
        self._options = options
        self._seed = seed
        # The inclination of an axial dipole: near enough for an induced moment, and it needs no field model.
        self._inclination = math.degrees(math.atan(2 * math.tan(math.radians(latitude))))
        self._placed = None if options.dipoles is None else [self._source(each) for each in options.dipoles]
        self._around = lru_cache(maxsize=64)(self._scattered_around)
        self._tile = lru_cache(maxsize=256)(self._scattered_on)

    def gradient(self, east: float, north: float, lower: float, upper: float) -> float:
        """Return the downward field at one height above the ground, less that at another, in nT."""
        sources = self._placed
        if sources is None:
            sources = self._around(math.floor(east / _TILE), math.floor(north / _TILE))
        total = 0.0
        for source_east, source_north, depth, moment_east, moment_north, moment_down in sources:
            x, y = east - source_east, north - source_north
            flat = x * x + y * y
            along = moment_east * x + moment_north * y
            # At a distance r, a dipole m has the downward field (3 z (m . r) / r^2 - m_down) / r^3.
            z = -depth - lower
            square = flat + z * z
            total += (3 * z * (along + moment_down * z) / square - moment_down) / (square * math.sqrt(square))
            z = -depth - upper
            square = flat + z * z
            total -= (3 * z * (along + moment_down * z) / square - moment_down) / (square * math.sqrt(square))
        return _NT_PER_MOMENT * total

    def _scattered_around(self, column: int, row: int) -> list[_Source]:
        return [each for x in (-1, 0, 1) for y in (-1, 0, 1) for each in self._tile(column + x, row + y)]

    def _scattered_on(self, column: int, row: int) -> list[_Source]:
        random = Random(derive(self._seed, "site", column, row))
        sources = []
        average = self._options.density * _TILE**2 / 100
        count = int(average + random.random())  # rounded up as often as the fraction says
        for _ in range(count):
            east, north = (column + random.random()) * _TILE, (row + random.random()) * _TILE
            dipole = Dipole(east, north, depth=random.uniform(0.4, 1.3), moment=0.3 * 7 ** random.random())
            if random.random() < 0.3:  # iron that keeps a magnetisation of its own
                dipole.inclination, dipole.declination = random.uniform(-90, 90), random.uniform(0, 360)
            sources.append(self._source(dipole))
        return sources

    def _source(self, dipole: Dipole) -> _Source:
        dip = math.radians(self._inclination if dipole.inclination is None else dipole.inclination)
        bearing = math.radians(dipole.declination)
        level = dipole.moment * math.cos(dip)
        moment = level * math.sin(bearing), level * math.cos(bearing), dipole.moment * math.sin(dip)
        return dipole.east, dipole.north, dipole.depth, *moment
