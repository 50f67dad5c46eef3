"""Link faults at work. Which bytes are struck depends on the seed and the count of bytes, not on their grouping."""

import asyncio
import contextlib
import math
from collections.abc import Callable
from random import Random
from typing import Protocol

from msgspec import structs

from dryport.harness.faults.aiming import Aim, Aimed
from dryport.harness.faults.link import (
    ByteFault,
    Cut,
    Fragment,
    Latency,
    Reset,
    SlowReader,
    Stall,
    SteadyFault,
    Truncate,
    WireFault,
)
from dryport.harness.links.network import reset
from dryport.harness.links.wire import Effect, Wire
from dryport.simulators.device import Line
from dryport.simulators.noise import derive

Undo = Callable[[], None]

_PAUSE_BYTES = 3  # a line that is idle for longer than this many bytes would take is between messages
_LONGEST_GAP = 1e15  # bytes; a tiny rate could otherwise draw infinity


class Strikes(Effect):
    """A fault on bytes alternates between a gap of unharmed bytes and a strike that covers one or more.

    The length of each gap is drawn at once, so the bytes between strikes cost no random numbers.
    """

    def __init__(self, fault: ByteFault, seed: int) -> None:
        self.kind = fault.kind
        self.needs_whole_messages = isinstance(fault, Truncate)
        self._fault = fault
        self._random = Random(seed)
        self.strikes_left = _most_strikes(fault)
        self._gap = fault.offset + self._draw_gap()  # unharmed bytes before the next strike
        self._covered = 0.0  # bytes that the strike in progress still covers; infinity is up to the next pause
        self._last_arrival = 0.0

    def let_pass(self, count: int) -> bool:
        """They pass if they lie within the present gap."""
        if self._covered or count > self._gap:
            return False
        self._gap -= count
        return True

    def alter(self, data: bytes, when: float, line: Line) -> bytes:
        """Go on with the gap or the strike in which the previous data ended."""
        if self._covered == math.inf and self._follows_pause(data, when, line):
            self._covered = 0
        self._last_arrival = when
        pieces = []
        index = 0
        while index < len(data):
            if self._covered:
                pieces.append(self._fault.strike(data[index], self._random))
                index += 1
                self._covered -= 1
            elif self._gap or self.strikes_left <= 0:
                self._gap = self._gap or math.inf
                count = int(min(self._gap, len(data) - index))
                pieces.append(data[index : index + count])
                index += count
                self._gap -= count
            else:
                self._covered = math.inf if isinstance(self._fault, Truncate) else self._fault.span()
                self.strikes_left -= 1
                self._gap = self._draw_gap()
        return b"".join(pieces)

    def _follows_pause(self, data: bytes, when: float, line: Line) -> bool:
        if not line.bits:  # each write is a message of its own
            return True
        return when - self._last_arrival > (len(data) + _PAUSE_BYTES) * line.byte_time

    def _draw_gap(self) -> float:
        rate = self._fault.rate
        if not self.strikes_left or rate == 0:
            return math.inf
        if rate is None or rate == 1:
            return 0
        # This is the geometric distribution: the same as tossing a coin for each byte.
        gap = math.log1p(-self._random.random()) / math.log1p(-rate)
        return math.floor(min(gap, _LONGEST_GAP))


def _most_strikes(fault: ByteFault) -> float:
    if fault.count is not None:
        return fault.count
    return 1 if fault.rate is None else math.inf


class Steady(Effect):
    """A steady fault acts on all that passes, once the bytes before its offset are through."""

    def __init__(self, fault: SteadyFault, seed: int) -> None:
        self.kind = fault.kind
        self._fault = fault
        self._random = Random(seed)
        self._to_spare = fault.offset
        self.holds = isinstance(fault, Stall)
        self.delays = isinstance(fault, Stall | Latency | Fragment | SlowReader)
        self._spared = 0  # of the bytes that `alter` has just passed on
        self._free_at = 0.0

    def alter(self, data: bytes, when: float, line: Line) -> bytes:
        """Let the fault change what lies beyond its offset."""
        self._spared = min(self._to_spare, len(data))
        self._to_spare -= self._spared
        return data[: self._spared] + self._fault.alter(data[self._spared :], line)

    def schedule(self, data: bytes, when: float) -> list[tuple[bytes, float]]:
        """Let the fault delay what lies beyond its offset."""
        spared = data[: self._spared]
        rest = data[self._spared :]
        self._spared -= len(spared)
        pieces = [(spared, when)] if spared else []
        if rest:
            pieces += self._fault.schedule(rest, when, self._free_at, self._random)
            if when < math.inf:  # bytes that a stall holds have no time yet
                _, self._free_at = pieces[-1]
        return pieces


class Socket(Protocol):
    """A Cutter needs this much of a connection. While it is `muted`, nothing is written to it."""

    transport: asyncio.Transport
    muted: bool


class Cutter(Effect):
    """It ends a connection once the client has had the bytes before the fault's offset."""

    def __init__(self, fault: Cut, socket: Socket) -> None:
        self.kind = fault.kind
        self._fault = fault
        self._socket = socket
        self._to_spare = fault.offset
        if not fault.offset:
            self._cut()

    def alter(self, data: bytes, when: float, line: Line) -> bytes:
        """Pass on what the client is still to get, and cut as soon as that has been delivered."""
        if self._socket.muted:  # others may share the wire
            return data
        if 0 < self._to_spare <= len(data):
            asyncio.get_running_loop().call_soon(self._cut)
        data = data[: self._to_spare]
        self._to_spare -= len(data)
        return data

    def _cut(self) -> None:
        self._socket.muted = True
        if isinstance(self._fault, Reset):
            reset(self._socket.transport)
        else:
            with contextlib.suppress(OSError):
                self._socket.transport.write_eof()


def effect_of(fault: WireFault, seed: int, aim: Aim | None = None) -> Effect:
    """Make the effect for one wire. Each keeps its own count of bytes, so wires cannot share one."""
    if fault.is_aimed:
        on_one_message = structs.replace(fault, match=None, skip=0, count=None)
        return Aimed(fault, aim or Aim(fault), lambda hit: effect_of(on_one_message, derive(seed, hit)))
    if isinstance(fault, ByteFault):
        return Strikes(fault, seed)
    assert isinstance(fault, SteadyFault)
    return Steady(fault, seed)


def attach(wire: Wire, effect: Effect) -> Undo:
    """Put an effect on a wire, and return the function that takes it off."""
    wire.effects.append(effect)
    return lambda: wire.remove(effect)


def disturb(fault: WireFault, seed: int, outward: Wire, inward: Wire, aim: Aim | None = None) -> Undo:
    """Put a fault on the wires of its direction, with a seed for each, and return the function that ends it.

    A fault that is on several links counts its messages on all of them together, if it is given one `aim` for all.
    """
    aim = aim or Aim(fault)
    undos = []
    for direction, wire in (("out", outward), ("in", inward)):
        if fault.direction in (direction, "both"):
            undos.append(attach(wire, effect_of(fault, derive(seed, direction), aim)))
    return undo_all(undos)


def undo_all(undos: list[Undo]) -> Undo:
    """Return one function that calls all of these, in order."""

    def undo() -> None:
        for each in undos:
            each()

    return undo
