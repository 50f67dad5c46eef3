"""One direction of a cable.

Bytes go through three stages. Pacing lets them out at the baud rate. The faults at work on the wire then change them,
and may hold them back. What comes out of that is shown to the observers and handed to the receiver. Order is kept
throughout: a byte that is held back holds back all that follow it.
"""

import math
from collections import deque
from collections.abc import Callable

from msgspec import Struct, structs

from dryport.harness.clock.loop import ClockLoop
from dryport.harness.clock.turns import Call
from dryport.simulators.device import Line

# On a line whose bytes take no time, each write is a message of its own.
INSTANT = Line(bits=0)

_ROUNDING = 1e-6  # seconds; UTC times as floats are good to a quarter of this

# Called with the bytes, the time at which the last of them arrived, and the line that they were sent on.
Receiver = Callable[[bytes, float, Line], None]


class Passage(Struct, frozen=True, gc=False):
    """Bytes that have come out of a wire together."""

    time: float
    data: bytes
    written: float  # when the message that they belong to went in
    due: float  # when they would have come out, had no fault held them back
    sent: bytes | None = None  # what went in, if a fault changed it
    struck_by: str = ""  # the kind of that fault
    is_first: bool = True  # of its message


Observer = Callable[[Passage], None]


class Effect:
    """A fault at work on one wire."""

    kind = ""
    holds = False  # bytes wait until it ends
    delays = False  # bytes may be late, and those that are come at once when it ends
    needs_whole_messages = False
    strikes_left = math.inf  # of one that strikes single bytes

    def begin(self, message: bytes) -> None:
        """The bytes that come next are those of this message."""

    def let_pass(self, count: int) -> bool:
        """Count so many bytes as passed and return true, if `alter` and `schedule` would surely leave them alone."""
        return False

    def alter(self, data: bytes, when: float, line: Line) -> bytes:
        """What arrives in place of the data."""
        return data

    def schedule(self, data: bytes, when: float) -> list[tuple[bytes, float]]:
        """The pieces in which the data arrives, each with its time. Infinity is when no effect `holds` any more."""
        return [(data, when)]


class _Burst(Struct):
    """The bytes of one write, on their way through the transmitter."""

    data: bytes
    line: Line
    written: float
    start: float
    byte_time: float
    done: int = 0
    group_end: int = 0  # where its next group of bytes ends, once it is the first in line
    group_due: float = 0.0


class Wire:
    """No byte arrives early. With a `grain`, bytes arrive in groups that span at most that many seconds."""

    def __init__(self, clock: ClockLoop, receiver: Receiver, *, paced: bool, grain: float = 0.0) -> None:
        self.paced = paced
        self.grain = grain
        self.paced_by_sender = False
        self.backlog = 0  # bytes that have not arrived yet
        self.free_at = 0.0  # when the last byte that was put in will have left the transmitter
        self.effects: list[Effect] = []
        self.observers: list[Observer] = []
        self.on_drain: Callable[[], None] | None = None  # called once, when the backlog is gone
        self._clock = clock
        self._receiver = receiver
        self._bursts: deque[_Burst] = deque()
        self._pace_timer: Call | None = None
        self._held: deque[tuple[Passage, Line]] = deque()  # the time of each is when it may go on
        self._release_timer: Call | None = None

    def put(self, data: bytes, now: float, line: Line) -> None:
        """Send bytes, behind those that are still on their way."""
        if not self.paced:
            for effect in self.effects:
                effect.begin(data)
            self._arrive(data, now, line, now, True)
            return
        start = max(now, self.free_at)
        self.free_at = start + len(data) * line.bits / line.baud
        self._bursts.append(_Burst(data, line, now, start, line.bits / line.baud))
        if len(self._bursts) == 1:
            self._plan_group(self._bursts[0])
        self.backlog += len(data)
        if not self._pace_timer:
            self._pace_timer = self._clock.at(self._bursts[0].group_due, self._pace)

    def clear(self, keep_current: bool = False) -> None:
        """Forget what has not arrived, or all of it but the message that is on its way."""
        current = self._bursts[0] if keep_current and self._bursts else None
        self._bursts.clear()
        self._held.clear()
        if self._release_timer:
            self._release_timer.cancel()
            self._release_timer = None
        if current:
            self._bursts.append(current)
            self.backlog = len(current.data) - current.done
            self.free_at = current.start + len(current.data) * current.line.byte_time
        else:
            self.backlog = 0
            self._stop_pacing()
        self._check_drained()

    def hurry(self) -> None:
        """Deliver at once all that waits for its turn."""
        while self._bursts:
            burst = self._bursts.popleft()
            if self.effects:
                self._announce(burst)
            self.backlog -= len(burst.data) - burst.done
            self._arrive(burst.data[burst.done :], self._clock.now(), burst.line, burst.written, not burst.done)
        self._stop_pacing()
        self._check_drained()

    def remove(self, effect: Effect) -> None:
        """End a fault, and let go of what only it was holding back."""
        self.effects.remove(effect)
        if effect.delays and not any(other.delays for other in self.effects):
            self._held = deque((structs.replace(passage, time=0.0), line) for passage, line in self._held)
        if self._release_timer:
            self._release_timer.cancel()
        self._release()

    def _announce(self, burst: _Burst) -> None:
        if not burst.done:
            for effect in self.effects:
                effect.begin(burst.data)

    def _stop_pacing(self) -> None:
        if self._pace_timer:
            self._pace_timer.cancel()
        self._pace_timer = None
        self.free_at = 0.0

    def _plan_group(self, burst: _Burst) -> None:
        # Times are counted from the start of the burst, so a late timer catches up and the rate never drifts.
        burst.group_end = min(burst.done + (int(self.grain / burst.byte_time) or 1), len(burst.data))
        burst.group_due = burst.start + burst.group_end * burst.byte_time

    def _pace(self) -> None:
        this_timer, bursts = self._pace_timer, self._bursts
        now = self._clock.now() + _ROUNDING
        while bursts and bursts[0].group_due <= now:
            burst = bursts[0]
            if self.effects:
                self._announce(burst)
            begin, end, when = burst.done, burst.group_end, burst.group_due
            burst.done = end
            if end == len(burst.data):
                bursts.popleft()
            if bursts:
                self._plan_group(bursts[0])
            self.backlog -= end - begin
            self._arrive(burst.data[begin:end], when, burst.line, burst.written, begin == 0)
        if self._pace_timer is this_timer:  # the receiver may have cleared the wire and used it again
            self._pace_timer = self._clock.at(bursts[0].group_due, self._pace) if bursts else None
        if self.on_drain:
            self._check_drained()

    def _arrive(self, data: bytes, when: float, line: Line, written: float, is_first: bool) -> None:
        if self._held or (self.effects and not self._let_pass(data)):
            self._disturb(data, when, line, written, is_first)
            return
        if self.observers:
            passage = Passage(when, data, written, when, None, "", is_first)
            for observer in self.observers:
                observer(passage)
        self._receiver(data, when, line)

    def _let_pass(self, data: bytes) -> bool:
        """Most bytes pass a fault on single bytes unharmed, and need none of the work below."""
        return len(self.effects) == 1 and self.effects[0].let_pass(len(data))

    def _disturb(self, data: bytes, when: float, line: Line, written: float, is_first: bool) -> None:
        timing = line if self.paced or self.paced_by_sender else Line(line.baud, bits=0)
        altered, struck_by = data, ""
        for effect in self.effects:
            before = altered
            altered = effect.alter(before, when, timing)
            if altered != before:
                struck_by = effect.kind
        pieces = [(altered, when)]
        if altered:
            for effect in self.effects:
                pieces = [later for piece in pieces for later in effect.schedule(*piece)]
        sent = None if altered == data else data
        for piece, release_at in pieces:
            self._held.append((Passage(release_at, piece, written, when, sent, struck_by, is_first), line))
            is_first = False
            if sent is not None:
                sent = b""  # the first piece has accounted for all of it
        self.backlog += len(altered)
        if not self._release_timer:
            self._release(when)

    def _release(self, just_arrived: float | None = None) -> None:
        self._release_timer = None
        now = self._clock.now()
        while self._held:
            passage, line = self._held[0]
            if passage.time == math.inf:
                if any(effect.holds for effect in self.effects):
                    break
            elif passage.time > now + _ROUNDING:
                self._release_timer = self._release_timer or self._clock.at(passage.time, self._release)
                break
            self._held.popleft()
            self.backlog -= len(passage.data)
            if passage.time != just_arrived:
                passage = structs.replace(passage, time=now)
            for observer in self.observers:
                observer(passage)
            if passage.data:
                self._receiver(passage.data, passage.time, line)
        self._check_drained()

    def _check_drained(self) -> None:
        if self.on_drain and not self.backlog:
            callback = self.on_drain
            self.on_drain = None
            callback()
