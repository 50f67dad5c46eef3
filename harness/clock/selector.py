"""Where time is decided.

An asyncio loop that has nothing to do asks its selector to wait for I/O, for no longer than the delay to its next
timer. An ordinary selector sleeps. Ours also answers the loop's question "what time is it?", so it can treat that
request in three ways.

In real time it sleeps, and the time is the system's.

In virtual time it only looks. If a descriptor is ready, the loop handles it at the same instant. If none is, nothing
can happen before the next timer, so the time jumps there. Computing therefore takes no time, and a run does not depend
on the speed or the load of the machine. This is sound only if "nothing is ready" is true, and the kernel has two ways
to make it false. It hands bytes from one end of a pty to the other on a worker thread: `poll` waits for that worker,
and `epoll` does not, so we use `poll`. And it may defer bytes on a loopback socket: `InFlight` counts those, and we
wait for them. Our own other threads are invisible here, so nothing in a virtual run may use one. Other programs
can be made visible: see lockstep.py.

In scaled time it follows the system's clock, times the speed, but never passes a timer. A machine that is too slow
falls behind and loses nothing.
"""

from __future__ import annotations

import math
import selectors
import sys
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from dryport.harness.clock.inflight import InFlight
from dryport.harness.clock.poller import FairPoller, Poller, Ready, has_epoll

if TYPE_CHECKING:
    from dryport.harness.clock.courier import Courier
    from dryport.harness.clock.lockstep import Lockstep

VIRTUAL = math.inf

# Scaled time stands still for this many busy turns, so that no time-out overtakes a reply on a loaded machine.
_BUSY_TURNS = 50
_BUSY_STEP = 0.02  # how far it moves in each turn after those
_IN_FLIGHT_SECONDS = 1.0
_FREE_EXCHANGES = 1000  # with other programs at one instant
_EXCHANGE_SECONDS = 0.001  # for each after those
_OUTSIDE_WORLD_SECONDS = 0.01  # with no timer anywhere, how often to look whether something else has woken a program


# An emulator shares its process with tests that freeze or mock `time.time` and `time.monotonic`. They leave this alone.
_read_clock = getattr(time, "clock_gettime", None)


def system_time() -> float:
    """UTC seconds since 1970, by the system's own clock."""
    return _read_clock(time.CLOCK_REALTIME) if _read_clock else time.time()


def _monotonic() -> float:
    return _read_clock(time.CLOCK_MONOTONIC) if _read_clock else time.monotonic()


def _system_selector(speed: float) -> selectors.BaseSelector:
    if has_epoll():
        return FairPoller() if speed == 1 else Poller()
    # These are the ones that gevent and eventlet have made their own.
    if speed == 1:
        return selectors.DefaultSelector()
    can_poll = hasattr(selectors, "PollSelector") and sys.platform != "darwin"  # macOS cannot poll a terminal
    return selectors.PollSelector() if can_poll else selectors.SelectSelector()


def _courier() -> Courier | None:
    if not has_epoll():
        return None
    from dryport.harness.clock.courier import Courier

    return Courier()


class TimeSelector(selectors.BaseSelector):
    """A selector that keeps the time, in seconds from its creation."""

    def __init__(self, speed: float, programs: Lockstep | None = None) -> None:
        self._speed = speed
        self._programs = programs
        self._system = _system_selector(speed)
        self._in_flight = InFlight()
        self.courier = _courier() if speed == VIRTUAL and not programs else None
        self._time = 0.0
        self._time_at_last_change = 0.0
        self._last_change = _monotonic()
        self._busy_turns = 0
        self._is_handling_a_signal = False

    def time(self) -> float:
        """The present time. Unless it is real, it changes only inside `select`."""
        if self._speed == 1:
            return self._scaled_real_time()
        return self._time

    def set_speed(self, speed: float) -> None:
        """Go on from the present time at another speed."""
        self._time = self._time_at_last_change = self.time()
        self._last_change = _monotonic()
        self._speed = speed
        before = self._system
        self._system = _system_selector(speed)
        for key in before.get_map().values():
            self._system.register(key.fd, key.events, key.data)
        before.close()

    def register(self, fileobj: Any, events: int, data: Any = None) -> selectors.SelectorKey:
        """Watch a descriptor. In virtual time a socket's bytes in flight are counted too."""
        key = self._system.register(fileobj, events, data)
        if self._speed == VIRTUAL:
            self._in_flight.watch(key.fd)
        return key

    def unregister(self, fileobj: Any) -> selectors.SelectorKey:
        """Stop watching a descriptor and counting its bytes."""
        key = self._system.unregister(fileobj)
        self._in_flight.forget(key.fd)
        return key

    def modify(self, fileobj: Any, events: int, data: Any = None) -> selectors.SelectorKey:
        """Watch a descriptor for other events."""
        return self._system.modify(fileobj, events, data)

    def get_map(self) -> Mapping[Any, selectors.SelectorKey]:
        """The descriptors that are watched."""
        return self._system.get_map()

    def descriptors(self) -> list[int]:
        """Those that are watched, and in real time epoll's own."""
        own = self._system.own_descriptors() if isinstance(self._system, FairPoller) else []
        return [*own, *(key.fd for key in self._system.get_map().values())]

    def close(self) -> None:
        """Give up all descriptors, without closing them."""
        for key in list(self._system.get_map().values()):
            self.unregister(key.fd)
        self._system.close()
        if self.courier:
            self.courier.close()

    def select(self, timeout: float | None = None) -> Ready:
        """Return the descriptors that are ready, or let up to `timeout` seconds pass."""
        if self._programs:
            return self._select_in_step(self._programs, timeout)
        if self._speed != VIRTUAL:
            return self._system.select(timeout) if self._speed == 1 else self._select_or_follow(timeout)
        if self.courier and self.courier.is_worthwhile:
            self.courier.wait()
        ready = self._system.select(0)
        if ready or timeout == 0:
            return ready
        if self._in_flight.pairs and (ready := self._on_its_way()):
            return ready
        if timeout is None:
            return self._system.select(None)
        self._time = self._just_after(timeout)
        return []

    def _select_in_step(self, programs: Lockstep, timeout: float | None) -> Ready:
        """As in virtual time, but nothing is looked at and nothing moves while one of the programs is awake."""
        next_timer = math.inf if timeout is None else self._just_after(timeout)
        if self._is_handling_a_signal and timeout != 0:  # all that it set off has been done
            self._is_handling_a_signal = programs.is_interrupted = False
        while programs.settle():
            ready = self._system.select(0) if timeout == 0 else self._ready_or_on_its_way()
            if ready or timeout == 0:
                self._charge_for(ready, programs, next_timer if timeout else self._time)
                return ready
            deadline = programs.next_deadline()
            if deadline < next_timer:
                self._move_to(deadline, programs)
                programs.wake_next()
            elif not programs.may_idle_until(next_timer):
                continue
            elif timeout is not None:
                self._move_to(next_timer, programs)
                break
            elif ready := self._system.select(_OUTSIDE_WORLD_SECONDS):
                break
        self._is_handling_a_signal = programs.is_interrupted
        return []

    def _charge_for(self, ready: Ready, programs: Lockstep, next_timer: float) -> None:
        """A client that asks again as soon as it is answered would hold time still for ever, so that costs time."""
        self._busy_turns += bool(ready)
        if self._busy_turns > _FREE_EXCHANGES:
            limit = min(next_timer, programs.next_deadline())
            self._time = max(self._time, min(self._time + _EXCHANGE_SECONDS, limit))
            programs.show_time(self._time)

    def _move_to(self, time: float, programs: Lockstep) -> None:
        if time > self._time:
            self._time = time
            self._busy_turns = 0
        programs.show_time(self._time)

    def _ready_or_on_its_way(self) -> Ready:
        return self._system.select(0) or self._on_its_way()

    def _on_its_way(self) -> Ready:
        return self._system.select(_IN_FLIGHT_SECONDS) if self._in_flight.any() else []

    def _select_or_follow(self, timeout: float | None) -> Ready:
        ready = self._system.select(0)
        busy = bool(ready) or timeout == 0
        self._busy_turns = self._busy_turns + 1 if busy else 0
        if 0 < self._busy_turns <= _BUSY_TURNS:
            return ready
        next_timer = math.inf if timeout is None else self._just_after(timeout or _BUSY_STEP)
        real_wait = (next_timer - self._scaled_real_time()) / self._speed
        if not busy and real_wait > 0:
            ready = self._system.select(None if timeout is None else real_wait)
        self._time = max(self._time, min(self._scaled_real_time(), next_timer))
        return ready

    def _just_after(self, delay: float) -> float:
        """Rounding must not leave the time a hair before the timer, or the loop would ask again for ever."""
        return math.nextafter(self._time + delay, math.inf)

    def _scaled_real_time(self) -> float:
        return self._time_at_last_change + (_monotonic() - self._last_change) * self._speed
