"""The serial cable on one port of a device, and what may be plugged into its far end."""

from collections.abc import Callable

from dryport.harness.clock import Clock
from dryport.harness.links.uart import misread
from dryport.harness.links.wire import Wire
from dryport.harness.transcript import Transcript
from dryport.simulators.device import Line

MAX_INPUT_BACKLOG = 4096  # then the client has to wait, as it does for a real port
MAX_OUTPUT_BACKLOG = 1 << 20  # then output is lost
_REAL_GRAIN = 0.008  # half the latency of a common USB adapter
_VIRTUAL_GRAIN = 0.1


class Endpoint:
    """A pty, a TCP port or another device."""

    def write(self, data: bytes, when: float, line: Line) -> None:
        raise NotImplementedError

    def set_plugged(self, plugged: bool) -> None:
        """Vanish as an unplugged adapter does, or come back."""

    def set_reading(self, reading: bool) -> None:
        """Stop or resume taking bytes from the client."""

    def line_changed(self) -> None:
        """The device has changed its speed."""

    def close(self) -> None:
        """Leave nothing behind."""


class SerialLink:
    def __init__(
        self,
        name: str,
        clock: Clock,
        transcript: Transcript,
        line: Line,
        to_device: Callable[[bytes, float], None],
        paced: bool,
    ) -> None:
        self.name = name
        self.clock = clock
        self.line = line
        self.endpoints: list[Endpoint] = []
        grain = _VIRTUAL_GRAIN if clock.virtual else _REAL_GRAIN
        self.outward = Wire(clock, self._to_endpoints, transcript.recorder(name, "out"), paced=paced, grain=grain)
        self.inward = Wire(clock, self._to_device, transcript.recorder(name, "in"), paced=paced)
        self._transcript = transcript
        self._device = to_device
        self._unplugged = 0
        self._departed = False
        self._mismatch: tuple[int, int] | None = None

    def from_device(self, data: bytes, when: float, line: Line) -> None:
        if data and not self._departed and self.outward.backlog < MAX_OUTPUT_BACKLOG:
            self.outward.put(data, when, line)

    def from_client(self, data: bytes, baud: int | None = None) -> None:
        if not data:
            return
        line = self.line if baud is None or baud == self.line.baud else Line(baud)
        self.inward.put(data, self.clock.now(), line)
        if self.inward.backlog > MAX_INPUT_BACKLOG:
            self._set_reading(False)
            self.inward.on_drain = lambda: self._set_reading(True)

    def client_left(self) -> None:
        """The reply in progress goes on, as on a real line; those queued behind it would reach the wrong client."""
        self.outward.clear(keep_current=True)

    def see_off(self, last_words: bytes, baud: int | None) -> None:
        """The last client has gone. A real close waits until its bytes are sent, so they reach the device now."""
        self.client_left()
        self._departed = True
        try:
            self.from_client(last_words, baud)
            self.inward.hurry()
        finally:
            self._departed = False

    def set_line(self, line: Line) -> None:
        self.line = line
        for endpoint in self.endpoints:
            endpoint.line_changed()

    def as_heard(self, data: bytes, sent_baud: int, read_baud: int | None) -> bytes:
        if read_baud is None or read_baud == sent_baud:
            return data
        if self._mismatch != (pair := (min(sent_baud, read_baud), max(sent_baud, read_baud))):
            self._mismatch = pair
            self._transcript.note(self.clock.now(), self.name, "note", f"sent at {sent_baud} baud, read at {read_baud}")
        return misread(data, sent_baud, read_baud)

    def unplug(self) -> Callable[[], None]:
        """Returns the function that plugs it in again."""
        self._count_unplugs(+1)
        return lambda: self._count_unplugs(-1)

    def close(self) -> None:
        self.outward.clear()
        self.inward.clear()
        while self.endpoints:
            self.endpoints.pop().close()

    def _count_unplugs(self, change: int) -> None:
        before, self._unplugged = self._unplugged, self._unplugged + change
        if not before or not self._unplugged:
            self.inward.clear()
            for endpoint in self.endpoints:
                endpoint.set_plugged(not self._unplugged)

    def _set_reading(self, reading: bool) -> None:
        for endpoint in self.endpoints:
            endpoint.set_reading(reading)

    def _to_endpoints(self, data: bytes, when: float, line: Line) -> None:
        if not self._unplugged:
            for endpoint in self.endpoints:
                endpoint.write(data, when, line)

    def _to_device(self, data: bytes, when: float, line: Line) -> None:
        if not self._unplugged:
            self._device(data if line is self.line else self.as_heard(data, line.baud, self.line.baud), when)


class Crossover(Endpoint):
    """One half of a null-modem cable between two devices."""

    def __init__(self, near: SerialLink, far: SerialLink) -> None:
        self._near, self._far = near, far
        # The sender paces, byte by byte, because a device may time-tag each byte.
        near.outward.paced, near.outward.grain = True, 0.0
        far.inward.paced, far.inward.bytewise = False, True
        near.endpoints.append(self)

    def write(self, data: bytes, when: float, line: Line) -> None:
        self._far.inward.put(data, when, line)

    def detach(self) -> None:
        self._near.endpoints.remove(self)
