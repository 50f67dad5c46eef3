"""The process that keeps virtual time for a test, and runs the test's rigs.

A thread of the test's own process could not do it: it would need the interpreter's lock, which a thread that waits for
virtual time may be holding. Here the test is simply one more program in step (clock/lockstep.py). It sends us calls,
which we see only once it is asleep, so they too happen at definite times.
"""

import asyncio
import contextlib
import ctypes
import pickle
import signal
import sys
from collections.abc import Callable, Collection, Coroutine
from multiprocessing.connection import Connection
from typing import Any

from dryport.harness.clock.lockstep import Lockstep, Member, Trouble
from dryport.harness.clock.loop import VIRTUAL, ClockLoop, defect_in
from dryport.harness.control.controller import Controller
from dryport.harness.control.running import private_rig
from dryport.harness.rig.plan import Plan

TROUBLE_SIGNAL = 60  # tells the test that a message is waiting on the second connection


class Timekeeper:
    """Its public methods are the calls. Time stands still until `resume`."""

    def __init__(self, clock: ClockLoop, calls: Connection, troubles: Connection) -> None:
        assert clock.lockstep
        self._clock = clock
        self._lockstep: Lockstep = clock.lockstep
        self._calls = calls
        self._troubles = troubles
        self._member: Member | None = None
        self._is_paused = True
        self._rigs: dict[int, tuple[Controller, contextlib.AsyncExitStack]] = {}
        self._rigs_opened = 0
        self._defects: list[BaseException] = []

    async def environment(self, inherited: dict[str, str]) -> dict[str, str]:
        """The variables that bring the test's own children into step."""
        return self._lockstep.environment(inherited)

    async def join(self, process: int, strangers: Collection[int], takes_signals: bool) -> None:
        """Hold time for the test's process, but not for the children that it had before."""

        def tell(trouble: Trouble) -> None:
            self._troubles.send(trouble.message)
            ctypes.CDLL(None).tgkill(process, process, TROUBLE_SIGNAL if takes_signals else signal.SIGINT)

        self._member = self._lockstep.join("the test", process, tell, strangers)

    async def resume(self) -> None:
        """Let time move whenever the test is asleep."""
        self._is_paused = False

    async def pause(self) -> None:
        """Hold time still, while pytest does its own work."""
        self._is_paused = True

    async def open_rig(self, plan: Plan) -> int:
        """Start a rig, and return its number."""
        stack = contextlib.AsyncExitStack()
        controller = await stack.enter_async_context(private_rig(plan, self._clock))
        self._rigs_opened += 1
        self._rigs[self._rigs_opened] = controller, stack
        return self._rigs_opened

    async def call_rig(self, number: int, request: Callable[[Controller], Coroutine[Any, Any, object]]) -> object:
        """Run a method of a rig's Controller."""
        controller, _ = self._rigs[number]
        return await request(controller)

    async def close_rig(self, number: int) -> None:
        """Take a rig down, and raise the first thing that has gone wrong in any."""
        _, stack = self._rigs.pop(number)
        await stack.aclose()
        if self._defects:
            first, self._defects = self._defects[0], []
            raise first

    async def serve(self) -> None:
        """Answer calls until an empty one comes or the test hangs up, and then let go of whatever still waits."""
        self._clock.set_exception_handler(lambda loop, context: self._defects.append(defect_in(context)))
        try:
            with contextlib.suppress(EOFError, ConnectionError):
                while call := await self._next_call():
                    await self._answer(call)
        finally:
            self._lockstep.release_all()
            for _, stack in self._rigs.values():
                await stack.aclose()

    async def _next_call(self) -> bytes:
        if not self._is_paused:  # otherwise we block below, and with us the loop and its time
            waiting = asyncio.Event()
            self._clock.add_reader(self._calls.fileno(), waiting.set)
            try:
                await waiting.wait()
            finally:
                self._clock.remove_reader(self._calls.fileno())
        return self._calls.recv_bytes()

    async def _answer(self, call: bytes) -> None:
        try:
            name, arguments = pickle.loads(call)
            reply = pickle.dumps((await getattr(self, name)(*arguments), None))
        except Exception as error:
            reply = _pickled_failure(error)
        self._lockstep.before_disturbing()
        self._calls.send_bytes(reply)


def _pickled_failure(error: Exception) -> bytes:
    with contextlib.suppress(Exception):
        reply = pickle.dumps((None, error))
        pickle.loads(reply)
        return reply
    return pickle.dumps((None, RuntimeError(repr(error))))


def main() -> None:
    """The arguments are the descriptors of the two connections, and the start in UTC seconds."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the test decides when we end
    calls, troubles = (Connection(int(descriptor)) for descriptor in sys.argv[1:3])
    clock = ClockLoop(float(sys.argv[3]), VIRTUAL, shared=True)
    clock.run(Timekeeper(clock, calls, troubles).serve())
