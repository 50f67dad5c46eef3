"""Where whoever carries the instruments is, at any time."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate, count, pairwise
from typing import Annotated, NamedTuple

from msgspec import Meta, Struct

from dryport.simulators.field import Place
from dryport.simulators.options import Seconds, about

EQUATOR_RADIUS = 6378137.0  # of WGS84
ECCENTRICITY_SQUARED = 0.00669437999014

Metres = Annotated[float, Meta(ge=-1e6, le=1e6)]


Point = tuple[float, float]


class Survey(Struct):
    """Parallel lines, walked north and south in turn. The first starts at the world's place; the rest lie east."""

    lines: Annotated[int, Meta(ge=1, le=100_000)] = 10
    length: Annotated[float, Meta(ge=0.1, le=1e6), about("of a line, in metres")] = 20.0
    spacing: Annotated[float, Meta(ge=0.01, le=1000), about("between lines, in metres")] = 1.0

    def points(self) -> list[Point]:
        """Return both ends of every line in the order of walking, as metres east and north."""
        points = []
        for line in range(self.lines):
            east = line * self.spacing
            south_end, north_end = (east, 0.0), (east, self.length)
            points += [south_end, north_end] if line % 2 == 0 else [north_end, south_end]
        return points


class RouteOptions(Struct):
    """A walk or drive along straight legs. With fewer than two points, the carrier stands.

    Given neither a path nor a survey, a rig that holds a gradiometer walks the default survey again and again.
    """

    path: Annotated[list[tuple[Metres, Metres]], about("[east, north] points, in metres from the world's place")] = []
    speed: Annotated[float, Meta(gt=0, le=1000), about("metres a second")] = 1.0
    wait: Annotated[Seconds, about("time spent standing at the first point")] = 0.0
    loop: Annotated[bool, about("return to the first point and go round again")] = False
    survey: Annotated[Survey | None, about("parallel lines, in place of a path")] = None

    def __post_init__(self) -> None:
        if self.path and self.survey:
            raise ValueError("a route has either a path or a survey, not both")


class Pose(NamedTuple):
    """This is where the carrier is and how it moves. East and north are metres from the route's origin."""

    east: float
    north: float
    latitude: float
    longitude: float
    elevation: float
    speed: float
    track: float  # degrees clockwise from north; a standing carrier faces along its nearest leg


class Leg(NamedTuple):
    """A straight stretch is walked from the point `first` at the time `begins` to `last` at `ends`."""

    begins: float
    ends: float
    first: Point
    last: Point
    between_lines: bool  # of a survey


class Route:
    """Positions on the plane that touches the WGS84 ellipsoid at the origin."""

    def __init__(self, options: RouteOptions, origin: Place, start: float) -> None:
        self.options = options
        self.origin = origin
        self._departure = start + options.wait
        self._lay(options.survey, options.loop)
        flattening = 1 - ECCENTRICITY_SQUARED * math.sin(math.radians(origin.latitude)) ** 2
        self._north_radius = EQUATOR_RADIUS * (1 - ECCENTRICITY_SQUARED) / flattening**1.5
        self._east_radius = EQUATOR_RADIUS / math.sqrt(flattening) * math.cos(math.radians(origin.latitude))

    def default_to(self, survey: Survey, loop: bool) -> None:
        """Walk this survey, with all other instruments, unless the user has said where to go."""
        if not self.options.path and not self.options.survey:
            self._lay(survey, loop)

    def legs(self) -> Iterator[Leg]:
        """Yield the legs in the order of walking, and for ever if the route is a loop."""
        laps = count() if self._loop and self._legs else [0]
        for lap in laps:
            for index, leg in enumerate(self._legs):
                begins = self._time_at(lap, self._marks[index])
                ends = self._time_at(lap, self._marks[index + 1])
                yield Leg(begins, ends, *leg, between_lines=self._is_survey and index % 2 == 1)

    def at(self, time: float) -> Pose:
        """Return the carrier's pose at a time. It stands at the first point before it leaves, and at the last after."""
        if not self._legs:
            return self._pose(*self._first, 0.0, 0.0)
        length = self._marks[-1]
        travelled = (time - self._departure) * self.options.speed
        moving = travelled >= 0 and (self._loop or travelled < length)
        travelled = travelled % length if moving else min(max(travelled, 0.0), length)
        leg = min(bisect_right(self._marks, travelled), len(self._legs)) - 1
        (east0, north0), (east1, north1) = self._legs[leg]
        part = (travelled - self._marks[leg]) / self._lengths[leg]
        track = self._tracks[leg]
        speed = self.options.speed if moving else 0.0
        return self._pose(east0 + (east1 - east0) * part, north0 + (north1 - north0) * part, speed, track)

    def locate(self, east: float, north: float) -> tuple[float, float]:
        """Return the latitude and longitude of a point given in metres from the origin."""
        latitude = self.origin.latitude + math.degrees(north / self._north_radius)
        longitude = self.origin.longitude + math.degrees(east / self._east_radius)
        return min(max(latitude, -90.0), 90.0), (longitude + 180) % 360 - 180

    def offset_of(self, latitude: float, longitude: float) -> Point:
        """Return how many metres east and north of the origin a place is."""
        east = math.radians((longitude - self.origin.longitude + 180) % 360 - 180) * self._east_radius
        return east, math.radians(latitude - self.origin.latitude) * self._north_radius

    def _lay(self, survey: Survey | None, loop: bool) -> None:
        path = survey.points() if survey else self.options.path
        points = [*path, *path[:1]] if loop else path
        self._loop = loop
        self._is_survey = survey is not None
        self._first = points[0] if points else (0.0, 0.0)
        self._legs = [(begin, end) for begin, end in pairwise(points) if begin != end]
        self._lengths = [math.dist(*leg) for leg in self._legs]
        self._tracks = [math.degrees(math.atan2(b[0] - a[0], b[1] - a[1])) % 360 for a, b in self._legs]
        self._marks = [0.0, *accumulate(self._lengths)]  # metres walked to each corner

    def _time_at(self, lap: int, mark: float) -> float:
        return self._departure + (lap * self._marks[-1] + mark) / self.options.speed

    def _pose(self, east: float, north: float, speed: float, track: float) -> Pose:
        return Pose(east, north, *self.locate(east, north), self.origin.elevation, speed, track)
