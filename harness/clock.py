"""The event loop that owns time: real, scaled or virtual."""

import asyncio
import math
import selectors
import sys
import time
from collections.abc import Callable, Coroutine
from typing import Annotated, Any, TypeVar

from msgspec import Meta

from dryport.harness.express import ExpressSelector, Ready
from dryport.harness.inflight import InFlight

T = TypeVar("T")

Speed: Any = Annotated[float, Meta(ge=0.001, le=1e6)]
VIRTUAL = math.inf
# A scaled clock waits this many turns for work in progress, so that no time-out overtakes a reply under load.
_PATIENCE = 50


def _selector_for(speed: float, loop: "Clock") -> selectors.BaseSelector:
    if speed == 1:
        return ExpressSelector(loop) if sys.platform == "linux" else selectors.DefaultSelector()
    # epoll can miss bytes that were just written to a pty, and time would jump past them. macOS cannot poll a terminal.
    return selectors.SelectSelector() if sys.platform == "darwin" else selectors.PollSelector()


class _Selector(selectors.BaseSelector):
    """Asyncio tells its selector how long it has nothing to do, which is where time can be bent."""

    def __init__(self, speed: float, loop: "Clock") -> None:
        self._loop = loop
        self._inner = _selector_for(speed, loop)
        self._in_flight = InFlight() if speed == VIRTUAL else None
        self._speed = speed
        self._time = self._base = 0.0
        self._real_base = time.monotonic()
        self._busy_turns = 0

    def time(self) -> float:
        return self._base + time.monotonic() - self._real_base if self._speed == 1 else self._time

    def set_speed(self, speed: float) -> None:
        self._time = self._base = self.time()
        self._real_base, self._speed = time.monotonic(), speed
        before, self._inner = self._inner, _selector_for(speed, self._loop)
        for key in before.get_map().values():
            self._inner.register(key.fd, key.events, key.data)
        before.close()

    def register(self, fileobj: Any, events: int, data: Any = None) -> selectors.SelectorKey:
        key = self._inner.register(fileobj, events, data)
        if self._in_flight:
            self._in_flight.watch(key.fd)
        return key

    def unregister(self, fileobj: Any) -> selectors.SelectorKey:
        key = self._inner.unregister(fileobj)
        if self._in_flight:
            self._in_flight.forget(key.fd)
        return key

    def modify(self, fileobj: Any, events: int, data: Any = None) -> selectors.SelectorKey:
        return self._inner.modify(fileobj, events, data)

    def get_map(self) -> Any:
        return self._inner.get_map()

    def close(self) -> None:
        for key in list(self._inner.get_map().values()):
            self.unregister(key.fd)
        self._inner.close()

    def select(self, timeout: float | None = None) -> Ready:
        if self._speed == 1:
            return self._inner.select(timeout)
        ready = self._inner.select(0)
        if self._in_flight and not ready and timeout != 0 and self._in_flight.any():
            ready = self._inner.select(1.0)
        busy = bool(ready) or timeout == 0
        self._busy_turns = self._busy_turns + 1 if busy else 0
        if self._speed != VIRTUAL:
            return self._follow_real_time(ready, timeout) if not busy or self._busy_turns > _PATIENCE else ready
        if busy:
            return ready
        if timeout is None:
            return self._inner.select(None)
        self._time = math.nextafter(self._time + timeout, math.inf)
        return ready

    def _follow_real_time(self, ready: Ready, timeout: float | None) -> Ready:
        """Advance to the scaled real time, but never past the next timer: a slow machine lags and loses nothing."""
        limit = math.inf if timeout is None else math.nextafter(self._time + (timeout or 0.02), math.inf)
        if not self._busy_turns and (wait := (limit - self._scaled()) / self._speed) > 0:
            ready = self._inner.select(None if timeout is None else wait)
        self._time = max(self._time, min(self._scaled(), limit))
        return ready

    def _scaled(self) -> float:
        return self._base + (time.monotonic() - self._real_base) * self._speed


class Clock(asyncio.SelectorEventLoop):
    """`time` counts from 0, as asyncio needs; `now` and `at` are in UTC seconds since 1970."""

    def __init__(self, start: float | None = None, speed: float = 1.0) -> None:
        self._bent = _Selector(speed, self)
        self.start = time.time() if start is None else start
        self.speed = speed
        self.virtual = speed == VIRTUAL
        super().__init__(self._bent)

    def time(self) -> float:
        return self._bent.time()

    def now(self) -> float:
        return self.start + self._bent.time()

    @staticmethod
    def wall() -> float:
        """The system's clock with its corrections, which stamps must follow beside real hardware."""
        return time.time()

    def at(self, when: float, callback: Callable[[], object]) -> asyncio.TimerHandle:
        return self.call_at(when - self.start, callback)

    def set_speed(self, speed: float) -> None:
        self.speed = speed
        self._bent.set_speed(speed)

    def run(self, work: Coroutine[Any, Any, T]) -> T:
        """Run to the end, then cancel what is left and close the loop."""
        with asyncio.Runner(loop_factory=lambda: self) as runner:
            return runner.run(work)
