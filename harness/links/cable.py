"""The cables that a rig names: between two devices, or through socat."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from dryport.harness.links.serial import Crossover, Endpoint
from dryport.harness.links.socat import Socat, Terminal
from dryport.harness.plan import CableOptions
from dryport.simulators.device import Line
from dryport.simulators.faults import Fault

if TYPE_CHECKING:
    from dryport.harness.rig import Rig


class Cable(Endpoint):
    def __init__(self, name: str, options: CableOptions, rig: Rig) -> None:
        self.path = rig.private_link(name) if options.socat else ""
        self._options = options
        self._rig = rig
        self._socat: Socat | None = None
        self._halves: list[Crossover] = []
        self._unplugged = 0
        self._connect()
        if options.socat:  # to hear when the pty at its far end goes and returns
            rig.link(options.socat).endpoints.append(self)

    def write(self, data: bytes, when: float, line: Line) -> None:
        """socat reads the device's pty."""

    def set_plugged(self, plugged: bool) -> None:
        self._unplugged += -1 if plugged else +1
        self.close() if self._unplugged else self._connect()

    def apply(self, fault: Fault, seed: int) -> Callable[[], None]:
        """Unplug it, which for socat is kill -9."""
        self.set_plugged(False)
        return lambda: self.set_plugged(True)

    def close(self) -> None:
        if self._socat:
            self._socat.close()
        self._socat = None
        while self._halves:
            self._halves.pop().detach()

    def _connect(self) -> None:
        if self._options.socat:
            self._socat = Socat(Terminal(self._rig.serial_path(self._options.socat)), self.path)
        elif self._options.between:
            one, other = map(self._rig.link, self._options.between)
            self._halves = [Crossover(one, other), Crossover(other, one)]
