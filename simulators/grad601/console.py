"""A Grad601 console that is carried along the world's route."""

import math
from functools import lru_cache, reduce
from operator import xor
from typing import Annotated, Literal

from msgspec import Meta, Struct

from dryport.simulators.device import Context, Device, Line
from dryport.simulators.faults import ClockDrift, Fault, Saturated, SensorFault, Stuck
from dryport.simulators.noise import derive, normal3, uniform
from dryport.simulators.options import Baud, Behaviour, OptionError, about
from dryport.simulators.route import Point, Survey

_FULL_SCALE = 999  # the most that four columns hold with either sign
_SENSOR_LENGTH = 1.0  # metres between the two fluxgates of a sensor

_Offset = Annotated[float, Meta(ge=-100, le=100)]


class ZeroDrift(SensorFault):
    """The sensor's zero creeps, as it does while it warms up, and stripes the map. The repair zeroes it again."""

    kind = "zero_drift"
    rate: Annotated[float, Meta(ge=-1000, le=1000), about("nT a second")] = 0.5


class Grad601Options(Struct):
    """Where an emulated Grad601's sensors are carried, and how it reports them."""

    sensors: Annotated[Literal[1, 2], about("1 for a Grad601-1, 2 for a Grad601-2", "MANUAL")] = 2
    spacing: Annotated[float, Meta(ge=0, le=100), about("metres between its two sensors", "ASSUMED")] = 0.5
    across: Annotated[_Offset, about("metres from the route to its middle, to the right")] = 0.0
    along: Annotated[_Offset, about("metres that it is ahead of the carrier")] = 0.0
    height: Annotated[float, Meta(ge=0, le=100), about("metres from the ground to the sensors", "ASSUMED")] = 0.3
    rate: Annotated[float, Meta(ge=0.1, le=100), about("readings a second", "ASSUMED")] = 10.0
    resolution: Annotated[float, Meta(ge=0.001, le=1000), about("nT a count", "ASSUMED")] = 1.0
    noise: Annotated[float, Meta(ge=0, le=1000), about("of each sensor, in nT", "ASSUMED")] = 0.5
    baud: Annotated[Baud, about("line speed, 8N1", "ASSUMED")] = 9600
    checksum: Annotated[bool, about("end each sentence with *hh, as in NMEA 0183", "ASSUMED")] = True


class Grad601(Device[Grad601Options]):
    """Bartington Grad601 gradiometer console; its serial sentence is ASSUMED"""

    name = "grad601"
    Options = Grad601Options
    behaviours = (
        Behaviour("A sentence starts with $PBAR and carries the left value, then the right", "MANUAL"),
        Behaviour("Each value is four columns after a comma; then come *hh and CR LF", "ASSUMED"),
        Behaviour("A console with one sensor sends one value", "ASSUMED"),
        Behaviour("It sends from power-up, at its own phase, and ignores all input", "ASSUMED"),
        Behaviour("A value is the downward field at the sensor's foot, less that 1 m higher", "ASSUMED"),
        Behaviour("Values saturate at +/-999 counts", "ASSUMED"),
        Behaviour("It is carried square to world.route, over the dipoles of world.site", "ASSUMED"),
    )
    faults = (Stuck, Saturated, ZeroDrift, ClockDrift)
    live = ("noise", "height")

    def __init__(self, options: Grad601Options, context: Context) -> None:
        super().__init__(options, context)
        self.lines = [Line(options.baud)]
        self.world.route.default_to(Survey(), loop=True)
        self._drifts: list[tuple[ZeroDrift, float]] = []
        self._gradients = lru_cache(maxsize=1024)(self._work_out_gradients)  # an audit asks for each one again
        self._sent = 0
        self.reading: list[int] = []  # the newest that was sent
        size = len(self._sentence([0] * options.sensors))
        if size * self.lines[0].byte_time * options.rate > 1:
            raise OptionError("rate", f"{options.baud} baud cannot carry {options.rate:g} readings a second")

    def power_up(self) -> None:
        """Begin at a random point of the period, so that the consoles of an array do not send together."""
        phase = uniform(derive(self.seed, "phase"), self._sent)
        self._first = self.clock.read(self.now) + phase / self.options.rate
        self._tick = 0
        self._schedule()

    def on_wake(self) -> None:
        """Measure and send one sentence, unless the last one is still on the line."""
        self._tick += 1
        self._schedule()
        if self.idle_at() <= self.now + 1e-6:  # a fast clock can outrun the line
            self._sent += 1
            self.reading = self._measure()
            self.send(self._sentence(self.reading))

    def on_fault(self, fault: Fault, active: bool) -> None:
        """Note when a zero began to creep, and time the next reading anew if the clock's rate has changed."""
        if isinstance(fault, ZeroDrift):
            self._drifts = [(drift, since) for drift, since in self._drifts if drift is not fault]
            if active:
                self._drifts.append((fault, self.now))
        elif isinstance(fault, ClockDrift) and self.wake_at is not None:
            self._schedule()

    def state(self) -> dict[str, object]:
        """Show how many sentences have been sent, the newest one's values, and where the sensors are."""
        places = [list(place) for place in self.places(self.now)]
        return {"sent": self._sent, "reading": self.reading, "places": places}

    def truth(self, time: float) -> dict[str, float]:
        """Give the value and the position of the left or only sensor."""
        latitude, longitude = self.world.route.locate(*self.places(time)[0])
        return {"value": self.true_counts(time)[0], "latitude": latitude, "longitude": longitude}

    def places(self, time: float) -> list[Point]:
        """Return east and north of each sensor, the left one first."""
        options = self.options
        pose = self.world.route.at(time)
        sine, cosine = math.sin(math.radians(pose.track)), math.cos(math.radians(pose.track))
        east, north = pose.east + options.along * sine, pose.north + options.along * cosine
        sides = (-options.spacing / 2, options.spacing / 2) if options.sensors == 2 else (0.0,)
        return [(east + (options.across + side) * cosine, north - (options.across + side) * sine) for side in sides]

    def true_counts(self, time: float) -> list[float]:
        """Return what each sensor would read without noise, rounding or faults."""
        return [_limited(gradient / self.options.resolution) for gradient in self._gradients(time, self.options.height)]

    def _work_out_gradients(self, time: float, height: float) -> list[float]:
        return [self.world.site.gradient(*place, height, height + _SENSOR_LENGTH) for place in self.places(time)]

    def _measure(self) -> list[int]:
        noise = normal3(self.seed, self._sent)
        counts = []
        for axis, gradient in enumerate(self._gradients(self.now, self.options.height)):
            if self._drifts:
                gradient += self._creep(axis)
            counts.append((gradient + self.options.noise * noise[axis]) / self.options.resolution)
        return [round(_limited(value)) for value in self.sense(counts, _FULL_SCALE)]

    def _creep(self, axis: int) -> float:
        return sum(each.rate * (self.now - since) for each, since in self._drifts if each.axis in (None, axis))

    def _sentence(self, values: list[int]) -> bytes:
        body = b"PBAR" + b",%4d" * len(values) % tuple(values)
        return b"$%s*%02X\r\n" % (body, reduce(xor, body)) if self.options.checksum else b"$%s\r\n" % body

    def _schedule(self) -> None:
        self.wake_at = self.clock.when(self._first + self._tick / self.options.rate)


def _limited(counts: float) -> float:
    return min(max(counts, -_FULL_SCALE), _FULL_SCALE)
