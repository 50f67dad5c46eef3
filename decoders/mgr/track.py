"""Positions for readings, from the fixes on either side of them.

A point on the map is the complex number east + north * 1j, and an offset on the array is right + ahead * 1j.
"""

from bisect import bisect_left
from collections import deque
from dataclasses import dataclass
from operator import attrgetter

from dryport.decoders.decoder import Row
from dryport.decoders.mgr.geodesy import Zone, metres_per_degree, wrapped
from dryport.decoders.mgr.gps import Position

HEADINGS = {"N": 1j, "E": 1 + 0j, "S": -1j, "W": -1 + 0j}
MAX_GAP = 5500  # ms between two fixes; across more, the path is not known
_BASELINE = 0.7  # metres of travel that give a heading; less would mostly show the receiver's noise
_PATIENCE = 30_000  # ms that a reading waits for a first heading
_MAX_WAITING = 10_000
_MAX_FIXES = 1000
_MAX_LOOK_BACK = 100


@dataclass(slots=True)
class _Fix:
    time: int
    position: Position
    point: complex
    heading: complex | None = None  # of length 1, on the way to this fix
    east: complex = 0j  # how the point moves with a degree of longitude
    north: complex = 0j


class Track:
    """Holds each row until a later fix has come, and then adds it to `done`. Times are in ms."""

    def __init__(self, done: list[Row]) -> None:
        self.zone: Zone | None = None
        self.usual_heading = HEADINGS["N"]  # for an array that has not moved yet
        self.unplaced = 0
        self.unplaced_in_gaps = 0  # those that lie between two fixes that are too far apart
        self._done = done
        self._zone_name: str | None = None
        self._fixes: list[_Fix] = []
        self._waiting: deque[tuple[int, complex, Row]] = deque()

    def add_reading(self, time: int, offset: complex, row: Row) -> None:
        """The offset is from the antenna to the sensor."""
        self._waiting.append((time, offset, row))
        if len(self._waiting) > _MAX_WAITING:
            self._release()

    def add_fix(self, time: int, position: Position) -> None:
        last = self._fixes[-1] if self._fixes else None
        if last and last.position.geographic and not position.geographic:
            return  # a receiver that sends both kinds is followed by its latitude and longitude
        moves_zone = position.geographic and not (self.zone and self.zone.reaches(position.x))
        if last and (moves_zone or position.geographic != last.position.geographic or time < last.time):
            self.cut()
        elif last and time - last.time > MAX_GAP:
            self.unplaced_in_gaps += sum(last.time < waiting[0] < time for waiting in self._waiting)
            self._release_until(time - 1)
            self._fixes.clear()
        elif last and position == last.position and time - last.time < 200:
            return  # the same fix, told again in another sentence
        if moves_zone:
            self.zone = Zone.around(position.y, position.x)
            self._zone_name = str(self.zone)
        fix = self._fix(time, position)
        self._steer(fix)
        self._fixes.append(fix)
        self._release_until(time if fix.heading else time - _PATIENCE)
        if len(self._fixes) > 2 * _MAX_FIXES:
            del self._fixes[:_MAX_FIXES]

    def cut(self) -> None:
        """The path from here on says nothing of the path so far."""
        while self._waiting:
            self._release()
        self._fixes.clear()

    def _fix(self, time: int, position: Position) -> _Fix:
        x, y, geographic = position
        if not geographic:
            return _Fix(time, position, complex(x, y))
        assert self.zone
        point = self.zone.project(y, x)
        east_scale, north_scale = metres_per_degree(y)
        step = -1e-4 if y > 0 else 1e-4
        north = (self.zone.project(y + step, x) - point) / step
        return _Fix(time, position, point, None, north * -1j * east_scale / north_scale, north)

    def _steer(self, fix: _Fix) -> None:
        if not self._fixes:
            return
        fix.heading = self._fixes[-1].heading
        for earlier in reversed(self._fixes[-_MAX_LOOK_BACK:]):
            if abs(way := fix.point - earlier.point) >= _BASELINE:
                fix.heading = way / abs(way)
                for unsteered in self._fixes if self._fixes[-1].heading is None else ():
                    unsteered.heading = fix.heading
                return

    def _release_until(self, time: int) -> None:
        # A reading whose stamp was damaged into the future must not hold up the rest.
        while self._waiting and not time < self._waiting[0][0] <= time + _PATIENCE + MAX_GAP:
            self._release()

    def _release(self) -> None:
        time, offset, row = self._waiting.popleft()
        self._done.append(row)
        fixes = self._fixes
        index = bisect_left(fixes, time, key=attrgetter("time"))
        if index == len(fixes) or (index == 0 and fixes[0].time != time):
            self.unplaced += 1
            return
        after, before = fixes[index], fixes[max(index - 1, 0)]
        part = (after.time - time) / (after.time - before.time) if index else 0.0
        shift = (before.point - after.point) * part + offset * -1j * (after.heading or self.usual_heading)
        point = after.point + shift
        row["easting"], row["northing"] = round(point.real, 3), round(point.imag, 3)
        if after.position.geographic:
            row["latitude"] = round(after.position.y + (shift / after.north).real, 9)
            row["longitude"] = round(wrapped(after.position.x + (shift / after.east).real), 9)
            row["utm_zone"] = self._zone_name
