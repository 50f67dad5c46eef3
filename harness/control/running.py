"""A rig that runs somewhere else, and takes calls from plain synchronous code."""

import asyncio
import contextlib
import ctypes
import os
import threading
from collections.abc import AsyncIterator, Callable, Coroutine
from concurrent.futures import Future
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar, cast

from dryport.harness.clock.loop import ClockLoop, defect_in
from dryport.harness.control.controller import Controller
from dryport.harness.links.transcript import Transcript
from dryport.harness.rig.equipment import private_folder
from dryport.harness.rig.plan import Plan
from dryport.harness.rig.rig import Rig, Setting

P = ParamSpec("P")
T = TypeVar("T")

Request = Callable[Concatenate[Controller, P], Coroutine[Any, Any, T]]

_EVENTS_KEPT = 20_000
_LOOK_UPS: set[object] = {Controller.serial_paths, Controller.url, Controller.whereabouts, Controller.traffic}


class RunningRig(Protocol):
    """It runs from its construction until `close`."""

    start: float  # UTC

    def call(self, request: Request[P, T], *arguments: P.args, **keys: P.kwargs) -> T:
        """Run a method of Controller on the rig's loop, and return its result."""

    def close(self) -> None:
        """Take the rig down, and raise the first thing that went wrong in it meanwhile."""


@contextlib.asynccontextmanager
async def private_rig(plan: Plan, clock: ClockLoop) -> AsyncIterator[Controller]:
    """A rig for a test: started, with a temporary folder and its newest traffic."""
    with private_folder() as folder:
        transcript = Transcript(clock.start, plan.seed, _EVENTS_KEPT)
        rig = Rig(plan, clock, transcript, Setting(plan.seed, folder))
        try:
            await rig.start()
            yield Controller(rig)
        finally:
            await rig.close()


class ThreadedRig:
    """A rig on a thread of its own, in real or scaled time.

    A forked child has no such thread. It can look up the ports and open them, and everything else is the parent's.
    """

    def __init__(self, plan: Plan, speed: float) -> None:
        # Whole milliseconds, so that the time as it is printed starts the very same run.
        self.start = round(ClockLoop.wall(), 3) if plan.start is None else plan.start
        self._is_a_copy = False
        self._defects: list[BaseException] = []
        self._started: Future[tuple[ClockLoop, Controller]] = Future()
        self._thread = threading.Thread(target=self._main, args=[plan, speed], name="dryport", daemon=True)
        self._thread.start()
        self._clock, self._controller = self._started.result()
        _running.add(self)

    def call(self, request: Request[P, T], *arguments: P.args, **keys: P.kwargs) -> T:
        """The caller's thread waits for the rig's."""
        if not self._is_a_copy:
            work = request(self._controller, *arguments, **keys)
            return asyncio.run_coroutine_threadsafe(work, self._clock).result()
        if request is Controller.hand_over:
            return cast(T, None)
        if request not in _LOOK_UPS:
            raise RuntimeError("a forked child can open an emulator's ports, but only its parent can operate it")
        return _without_a_loop(request(self._controller, *arguments, **keys))

    def close(self) -> None:
        """The thread has ended when this returns."""
        if self._is_a_copy:
            return
        self._clock.call_soon_threadsafe(self._stop.set)
        self._thread.join()
        _running.discard(self)
        if self._defects:
            raise self._defects[0]

    def _disown(self) -> None:
        """In a forked child. While that held a pty or a socket of ours, no client would see it close."""
        self._is_a_copy = True
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(self))  # its finalizers would remove the parent's links
        nothing = os.open(os.devnull, os.O_RDWR)
        for descriptor in set() if self._clock.is_closed() else self._clock.descriptors():
            os.dup2(nothing, descriptor, inheritable=False)  # the number stays taken, since objects still own it
        os.close(nothing)

    def _main(self, plan: Plan, speed: float) -> None:
        try:
            clock = ClockLoop(self.start, speed)
            clock.run(self._serve(plan, clock))
        except Exception as error:
            if self._started.done():
                self._defects.append(error)
            else:
                self._started.set_exception(error)

    async def _serve(self, plan: Plan, clock: ClockLoop) -> None:
        from dryport.harness.links.own_process import helping_own_clients  # it needs termios

        self._stop = asyncio.Event()
        clock.set_exception_handler(lambda loop, context: self._defects.append(defect_in(context)))
        async with private_rig(plan, clock) as controller:
            with helping_own_clients():
                self._started.set_result((clock, controller))
                await self._stop.wait()


def _without_a_loop(work: Coroutine[Any, Any, T]) -> T:
    """The result of a coroutine that awaits nothing."""
    try:
        work.send(None)
    except StopIteration as end:
        return cast(T, end.value)
    raise AssertionError(f"{work} has awaited something")


def _after_fork() -> None:
    while _running:
        _running.pop()._disown()


_running: set[ThreadedRig] = set()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
