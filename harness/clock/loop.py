"""The event loop that owns time: real, scaled or virtual."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Coroutine
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from msgspec import Meta

from dryport.harness.clock.selector import VIRTUAL, TimeSelector, system_time
from dryport.harness.clock.turns import Call, QuickLoop

if TYPE_CHECKING:
    from dryport.harness.clock.lockstep import Lockstep

__all__ = ["DEFAULT_START", "VIRTUAL", "ClockLoop", "Speed"]

T = TypeVar("T")

DEFAULT_START = 1767268800.0  # 2026-01-01T12:00:00Z: a run must not depend on the day that it is run on

Speed: Any = Annotated[float, Meta(ge=0.001, le=1e6)]


class ClockLoop(QuickLoop):
    """An asyncio loop that begins at the UTC time `start` and runs at `speed`, which may be VIRTUAL.

    With `shared`, other programs can join its virtual time through `lockstep`.
    """

    def __init__(self, start: float | None = None, speed: float = 1.0, shared: bool = False) -> None:
        self.start = system_time() if start is None else start
        self.lockstep: Lockstep | None = None
        self.private_descriptors: set[int] = set()  # for `descriptors`, of those that we may not be waiting on
        self._closed = True  # asyncio looks at this when it discards a loop, even one that was refused below
        if shared and speed == VIRTUAL:
            from dryport.harness.clock import lockstep

            self.lockstep = lockstep.Lockstep(self.start)
        self._timekeeper = TimeSelector(speed, self.lockstep)
        self.speed = speed
        self.virtual = speed == VIRTUAL
        self.courier = self._timekeeper.courier
        self.time = self._timekeeper.time  # type: ignore[method-assign]  # seconds since the start, for asyncio's timers
        super().__init__(self._timekeeper)

    def now(self) -> float:
        """UTC seconds since 1970, which is what devices and hosts count in."""
        return self.start + self.time()

    @staticmethod
    def wall() -> float:
        """The system's clock with its corrections, which stamps must follow beside real hardware."""
        return system_time()

    def at(self, when: float, callback: Callable[[], object]) -> Call:
        """Call back at a UTC time."""
        return self._set_timer(when - self.start, callback, (), None)

    def set_speed(self, speed: float) -> None:
        """Go on from the present time at another speed."""
        self.speed = speed
        self._timekeeper.set_speed(speed)

    def descriptors(self) -> set[int]:
        """All that the loop and those who use it hold open."""
        found = self.private_descriptors | set(self._timekeeper.descriptors())
        transports = getattr(self, "_transports", {})  # a connection whose reading is paused is only here
        sockets = [transport.get_extra_info("socket") for transport in transports.values()]
        return found | {each.fileno() for each in sockets if each and each.fileno() >= 0}

    def before_disturbing(self) -> None:
        """Call this before a write that a program in step may be waiting for, so that it sees one write at a time."""
        if self.lockstep:
            self.lockstep.before_disturbing()

    def interrupt(self, callback: Callable[[], object]) -> None:
        """Call back from a signal handler, even while a program keeps virtual time waiting."""
        if self.lockstep:
            self.lockstep.is_interrupted = True
        self.call_soon_threadsafe(callback)

    def close(self) -> None:
        """Close the loop, and let go of the programs that still share its time."""
        super().close()
        if self.lockstep:
            self.lockstep.close()
            self.lockstep = None

    def run(self, work: Coroutine[Any, Any, T]) -> T:
        """Run to the end, then cancel what is left and close the loop."""
        with asyncio.Runner(loop_factory=lambda: self) as runner:
            return runner.run(work)


def defect_in(context: dict[str, Any]) -> BaseException:
    """The error of which a loop's exception handler is told."""
    return context.get("exception") or RuntimeError(context["message"])
