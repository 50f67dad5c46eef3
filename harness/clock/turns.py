"""An asyncio loop with cheaper turns.

Virtual time spends little on each event, so asyncio's own bookkeeping would be a quarter of a run. Here a timer is a
record that is made and compared in C, and a turn does only what it must. Timers that are due at the same instant run in
the order in which they were set. Sockets, signals and tasks are left to asyncio. Its debug mode checks less here.

This reaches into asyncio for `_run_once`, `_ready`, `_stopping`, `_process_events` and the fields of a handle. They are
the same in all versions of Python that we support.
"""

import asyncio
import itertools
import selectors
from collections import deque
from collections.abc import Callable
from contextvars import Context, copy_context
from functools import partial
from heapq import heapify, heappop, heappush
from typing import Any, TypeVarTuple

from msgspec import Struct

Ts = TypeVarTuple("Ts")

_LONGEST_WAIT = 86400.0  # a system call takes no time-out of any size
_RESOLUTION = 1e-9
_FEW_TIMERS = 256


class Call(Struct, order=True):
    """A callback that waits for its turn. It stands in for asyncio's handles, whose names it has."""

    _when: float
    _number: int
    _callback: Any
    _args: tuple[Any, ...]
    _context: Context
    _cancelled: bool = False

    def cancel(self) -> None:
        """It will not be called."""
        self._cancelled = True
        self._callback = None
        self._args = ()

    def cancelled(self) -> bool:
        """Whether `cancel` has been called."""
        return self._cancelled

    def when(self) -> float:
        """The loop's time at which it is due."""
        return self._when


class QuickLoop(asyncio.SelectorEventLoop):
    """It runs what asyncio's would, in the same turns."""

    _ready: deque[Any]
    _stopping: bool
    _closed: bool
    _selector: selectors.BaseSelector
    _process_events: Callable[[Any], None]

    def __init__(self, selector: selectors.BaseSelector) -> None:
        self._timers: list[Call] = []  # a heap
        self._most_timers = _FEW_TIMERS  # before the cancelled ones are cleared out
        self._numbers = itertools.count()
        super().__init__(selector)

    def call_soon(self, callback: Callable[[*Ts], object], *args: *Ts, context: Context | None = None) -> Any:
        """Call back in the next turn."""
        if self._closed:
            raise RuntimeError("Event loop is closed")
        call = Call(0.0, 0, callback, args, copy_context() if context is None else context)
        self._ready.append(call)
        return call

    def call_later(
        self, delay: float, callback: Callable[[*Ts], object], *args: *Ts, context: Context | None = None
    ) -> Any:
        """Call back after so many seconds."""
        return self._set_timer(self.time() + delay, callback, args, context)

    def call_at(
        self, when: float, callback: Callable[[*Ts], object], *args: *Ts, context: Context | None = None
    ) -> Any:
        """Call back at a time of the loop."""
        return self._set_timer(when, callback, args, context)

    def close(self) -> None:
        """Close the loop, and forget its timers."""
        super().close()
        self._timers.clear()

    def _set_timer(
        self, when: float, callback: Callable[..., object], args: tuple[Any, ...], context: Context | None
    ) -> Call:
        if self._closed:
            raise RuntimeError("Event loop is closed")
        timers = self._timers
        if len(timers) > self._most_timers:
            timers[:] = [timer for timer in timers if not timer._cancelled]
            heapify(timers)
            self._most_timers = 2 * len(timers) + _FEW_TIMERS
        call = Call(when, next(self._numbers), callback, args, copy_context() if context is None else context)
        heappush(timers, call)
        return call

    def _run_once(self) -> None:
        """Despite asyncio's name for it, take turns until stopped. Each waits, and then runs what is ready by then."""
        ready, timers, time, select = self._ready, self._timers, self.time, self._selector.select
        while True:
            while timers and timers[0]._cancelled:
                heappop(timers)
            timeout: float | None = None
            if ready or self._stopping:
                timeout = 0
            elif timers:
                timeout = timers[0]._when - time()
                if not 0 <= timeout <= _LONGEST_WAIT:
                    timeout = _LONGEST_WAIT if timeout > 0 else 0
            if events := select(timeout):
                self._process_events(events)
            now = time() + _RESOLUTION
            while timers and timers[0]._when <= now:
                ready.append(heappop(timers))
            for _ in range(len(ready)):
                call = ready.popleft()
                if call._cancelled:
                    continue
                try:
                    call._context.run(call._callback, *call._args)
                except (SystemExit, KeyboardInterrupt):
                    raise
                except BaseException as error:
                    self._report(call._callback, error)
            call = None  # it may hold much, and the next wait may be long
            if self._stopping:
                return

    def _report(self, callback: Any, error: BaseException) -> None:
        function = callback.func if isinstance(callback, partial) else callback
        name = getattr(function, "__qualname__", "")  # it has none if it has cancelled itself
        self.call_exception_handler({"message": f"Exception in callback {name}", "exception": error})
