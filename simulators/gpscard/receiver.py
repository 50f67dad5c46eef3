"""What the card believes: the time, the satellites, and where it is."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from dryport.simulators.faults import Stuck
from dryport.simulators.gpscard.gpstime import EPOCH, Leaps
from dryport.simulators.gpscard.options import GPSCardOptions, NoFix
from dryport.simulators.gpscard.sky import Dilution, Satellite, dilution, in_view
from dryport.simulators.noise import derive, smooth3
from dryport.simulators.options import OptionError

if TYPE_CHECKING:
    from dryport.simulators.device import Device

GEOMETRY_MS = 60_000
UNDULATION = -33.0  # about right at the world's default place; the card's geoid table is not modelled
_COMPUTED, _TOO_FEW, _CONVERGING = 0, 1, 6
_WANDER_SECONDS = 20.0
_FIXED_SIGMA = 0.001


class Solution(NamedTuple):
    gps_ms: int
    tag_ms: int  # as the logs show it: counted from power-up until the time is known
    has_time: bool
    status: int
    tracked: list[Satellite]
    used: list[int]
    dilution: Dilution
    position: tuple[float, float, float]  # the last good one while there is no fix
    sigmas: tuple[float, float, float]
    undulation: float
    speed: float
    track: float

    @property
    def valid(self) -> bool:
        return self.status == _COMPUTED


class Receiver:
    """GPS time runs evenly. So after a leap second, the card's UTC is a second behind the rig's clock."""

    def __init__(self, device: Device[GPSCardOptions]) -> None:
        extra = device.options.leap_second
        if extra and extra.timestamp() % 86400:
            raise OptionError("leap_second", "leap_second must be a midnight, UTC, such as 2027-01-01T00:00:00Z")
        if device.now < EPOCH:
            raise OptionError("type", "GPS time begins on 1980-01-06; a gpscard cannot start before that")
        self.leaps = Leaps(int(extra.timestamp()) if extra else None)
        self._device = device
        self._first_leaps = self.leaps.at_utc(device.now)
        self._origin = EPOCH - self._first_leaps
        self._seed = derive(device.seed, "position")
        self._minute = -1
        self._sky: list[Satellite] = []
        self._geometry: tuple[list[Satellite], Dilution] = ([], Dilution())
        self._blind = False
        self._stuck: tuple[float, float, float] | None = None
        self.restart()
        self.clear_settings()

    def restart(self) -> None:
        self._woke = self._device.now
        self._woke_ms = self.now_ms() // 1000 * 1000
        self._last = (0.0, 0.0, 0.0)

    def clear_settings(self) -> None:
        self.fix: tuple[str, tuple[float, ...]] = ("", ())
        self.locked_out: set[int] = set()
        self.undulation = UNDULATION

    def exact_ms(self) -> float:
        return (self._device.clock.read(self._device.now) - self._origin) * 1000

    def now_ms(self) -> int:
        return math.floor(self.exact_ms() + 0.005)  # a wake-up may be a rounding error early

    def tag_ms(self) -> float:
        """The present, as a log shows it."""
        return self.exact_ms() - (0 if self._progress() >= 1 else self._woke_ms)

    def when(self, gps_ms: int) -> float:
        return self._device.clock.when(gps_ms / 1000 + self._origin)

    def rig_time(self, utc: float) -> float:
        return utc + self.leaps.at_utc(utc) - self._first_leaps

    def faults_changed(self) -> None:
        """Note the position at which the fix was lost, or at which it stuck."""
        device = self._device
        if self._progress() >= 1 and not self._blind:
            self._last = self._measure(device.now)
        self._blind = bool(device.fault(NoFix))
        self._stuck = (self._stuck or self._measure(device.now)) if device.fault(Stuck) else None

    def solve(self, gps_ms: int) -> Solution:
        device, time, progress = self._device, self.when(gps_ms), self._progress()
        pose = device.world.route.at(time)
        if (minute := gps_ms // GEOMETRY_MS) != self._minute:
            self._minute, self._sky = minute, in_view(minute * GEOMETRY_MS / 1000, pose.latitude, pose.longitude)
        tracked = self._sky if progress >= 1 else self._sky[: int(progress * 5)]
        if lost := device.fault(NoFix):
            tracked = tracked[: lost.satellites]
        used = [satellite for satellite in tracked if satellite.prn not in self.locked_out]
        if used != self._geometry[0]:
            self._geometry = used, dilution(used)
        status = _TOO_FEW if len(used) < 4 else _CONVERGING if progress < 1 else _COMPUTED
        if status == _COMPUTED:
            self._last = self._measure(time)
        sigma = device.options.noise
        position, sigmas, speed = self._last, (sigma, sigma, sigma), pose.speed if status == _COMPUTED else 0.0
        kind, given = self.fix
        if kind == "POSITION":
            position, sigmas, speed = (given[0], given[1], given[2]), (_FIXED_SIGMA,) * 3, 0.0
        elif kind == "HEIGHT":
            position, sigmas = (*position[:2], given[0]), (sigma, sigma, _FIXED_SIGMA)
        return Solution(
            gps_ms,
            gps_ms if progress >= 1 else max(gps_ms - self._woke_ms, 0),
            progress >= 1,
            status,
            tracked,
            [satellite.prn for satellite in used],
            self._geometry[1],
            position,
            sigmas,
            self.undulation,
            0.0 if self._stuck else speed,
            pose.track,
        )

    def _progress(self) -> float:
        """Through the cold start, which ends at 1."""
        needed = self._device.options.cold_start
        return (self._device.now - self._woke + 1e-6) / needed if needed else 1.0

    def _measure(self, time: float) -> tuple[float, float, float]:
        route, noise = self._device.world.route, self._device.options.noise
        pose = route.at(time)
        east, north, up = smooth3(self._seed, time / _WANDER_SECONDS)
        fresh = (*route.locate(pose.east + east * noise, pose.north + north * noise), pose.elevation + up * noise)
        if not self._stuck or not (stuck := self._device.fault(Stuck)):
            return fresh
        latitude, longitude, height = (self._stuck[n] if stuck.axis in (None, n) else fresh[n] for n in range(3))
        return latitude, longitude, height
