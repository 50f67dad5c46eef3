"""One direction of a cable: pacing, then faults, then the transcript."""

import asyncio
import math
from collections import deque
from collections.abc import Callable

from dryport.harness.clock import Clock
from dryport.simulators.device import Line

# On a line whose bytes take no time, each write is a message of its own.
INSTANT = Line(bits=0)

# Called with the bytes, the time at which the last of them arrived, and the line that they were sent on.
Receiver = Callable[[bytes, float, Line], None]


class Effect:
    """A fault at work on one wire."""

    holds = delays = False

    def alter(self, data: bytes, when: float, line: Line) -> bytes:
        return data

    def schedule(self, data: bytes, when: float) -> list[tuple[bytes, float]]:
        """The pieces in which the data arrives, each with its time. Infinity is when no effect `holds` any more."""
        return [(data, when)]


class _Burst:
    __slots__ = ("data", "done", "line", "start")

    def __init__(self, data: bytes, line: Line, start: float) -> None:
        self.data, self.line, self.start, self.done = data, line, start, 0


class Wire:
    """No byte arrives early. With a `grain`, bytes arrive in groups that span at most that many seconds."""

    def __init__(
        self,
        clock: Clock,
        receiver: Receiver,
        record: Callable[[float, bytes, bytes | None], None] | None,
        *,
        paced: bool,
        grain: float = 0.0,
    ) -> None:
        self.paced = paced
        self.grain = grain
        self.bytewise = False  # not paced here, because the sender's wire has done it
        self.backlog = 0  # bytes that have not arrived yet
        self.effects: list[Effect] = []
        self.on_drain: Callable[[], None] | None = None
        self._clock = clock
        self._receiver = receiver
        self._record = record
        self._bursts: deque[_Burst] = deque()
        self._free_at = 0.0
        self._timer: asyncio.TimerHandle | None = None
        self._delayed: deque[tuple[bytes, float, Line, bytes | None]] = deque()
        self._delay_timer: asyncio.TimerHandle | None = None

    def put(self, data: bytes, now: float, line: Line) -> None:
        if not self.paced:
            (self._arrive if self.effects or self._delayed or self._record else self._receiver)(data, now, line)
            return
        start = max(now, self._free_at)
        self._free_at = start + len(data) * line.bits / line.baud
        self._bursts.append(_Burst(data, line, start))
        self.backlog += len(data)
        if not self._timer:
            self._arm()

    def clear(self, keep_current: bool = False) -> None:
        """Forget what has not arrived, or all of it but the message that is on its way."""
        current = self._bursts[0] if keep_current and self._bursts else None
        self._bursts.clear()
        self._delayed.clear()
        if self._delay_timer:
            self._delay_timer.cancel()
            self._delay_timer = None
        self.backlog, self._free_at = 0, 0.0
        if current:
            self._bursts.append(current)
            self.backlog = len(current.data) - current.done
            self._free_at = current.start + len(current.data) * current.line.byte_time
        elif self._timer:
            self._timer.cancel()
            self._timer = None
        self._check_drained()

    def hurry(self) -> None:
        """Deliver at once all that waits for its turn."""
        while self._bursts:
            burst = self._bursts.popleft()
            self.backlog -= len(burst.data) - burst.done
            self._arrive(burst.data[burst.done :], self._clock.now(), burst.line)
        if self._timer:
            self._timer.cancel()
        self._timer, self._free_at = None, 0.0
        self._check_drained()

    def remove(self, effect: Effect) -> None:
        self.effects.remove(effect)
        if effect.delays and not any(other.delays for other in self.effects):
            self._delayed = deque((data, 0.0, line, sent) for data, _, line, sent in self._delayed)
        if self._delay_timer:
            self._delay_timer.cancel()
        self._release()

    def _next_group(self, burst: _Burst) -> tuple[int, float]:
        byte_time = burst.line.bits / burst.line.baud
        end = min(burst.done + (int(self.grain / byte_time) or 1), len(burst.data))
        return end, burst.start + end * byte_time

    def _arm(self) -> None:
        self._timer = self._clock.at(self._next_group(self._bursts[0])[1], self._pace)

    def _pace(self) -> None:
        # Times are counted from the start of the burst, so a late timer catches up and the rate never drifts.
        timer, now = self._timer, self._clock.now() + 1e-6
        while self._bursts:
            burst = self._bursts[0]
            end, when = self._next_group(burst)
            if when > now:
                break
            data, burst.done = burst.data[burst.done : end], end
            if end == len(burst.data):
                self._bursts.popleft()
            self.backlog -= len(data)
            self._arrive(data, when, burst.line)
        if self._timer is timer:
            self._timer = None
            if self._bursts:
                self._arm()
        self._check_drained()

    def _arrive(self, data: bytes, when: float, line: Line) -> None:
        if not self.effects and not self._delayed:
            if self._record:
                self._record(when, data, None)
            self._receiver(data, when, line)
            return
        altered = data
        for effect in self.effects:
            altered = effect.alter(altered, when, line if self.paced or self.bytewise else Line(line.baud, 0))
        pieces = [(altered, when)]
        for effect in self.effects if altered else ():
            pieces = [later for piece in pieces for later in effect.schedule(*piece)]
        for index, (piece, due) in enumerate(pieces):
            self._delayed.append((piece, due, line, None if altered == data else b"" if index else data))
        self.backlog += len(altered)
        if not self._delay_timer:
            self._release(when)

    def _release(self, since: float | None = None) -> None:
        self._delay_timer = None
        now = self._clock.now()
        while self._delayed:
            data, due, line, sent = self._delayed[0]
            if due == math.inf:
                if any(effect.holds for effect in self.effects):
                    break
            elif due > now + 1e-6:
                self._delay_timer = self._delay_timer or self._clock.at(due, self._release)
                break
            self._delayed.popleft()
            self.backlog -= len(data)
            when = due if due == since else now
            if self._record:
                self._record(when, data, sent)
            if data:
                self._receiver(data, when, line)
        self._check_drained()

    def _check_drained(self) -> None:
        if self.on_drain and not self.backlog:
            callback, self.on_drain = self.on_drain, None
            callback()
