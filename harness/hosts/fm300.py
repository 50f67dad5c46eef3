"""The FM300 Network Server in a rig."""

from __future__ import annotations

import asyncio
import contextlib
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msgspec import structs

from dryport.decoders.decoder import Row
from dryport.decoders.fmd import FmdDecoder, FmdOptions
from dryport.harness.errors import InputError
from dryport.harness.faults.host import Crash, DiskFull
from dryport.harness.faults.link import TCP_FAULTS, WIRE_FAULTS, PortFault
from dryport.harness.host import RECOVERY_SECONDS, Audit, Host
from dryport.harness.listener import Listener
from dryport.harness.located import place, prefixed
from dryport.harness.text import iso_time
from dryport.server.fm300.service import FM300Server
from dryport.server.fm300.settings import Settings
from dryport.simulators.device import Device
from dryport.simulators.faults import Fault
from dryport.simulators.fvm400.instrument import FVM400

if TYPE_CHECKING:
    from dryport.harness.rig import Rig

_READING = re.compile(rb"A\x04%b\r\n?D\x04" % b",".join([rb"[ \t]*([-+]?\d{1,6})[ \t]*"] * 3))
_TOLERANCES = {"x_nt": 4, "y_nt": 4, "z_nt": 4, "f_nt": 4, "d_deg": 0.03, "i_deg": 0.03}  # sensor noise and rounding
# In tenths of a second from its stamp: when a reading may have been taken, and when one is stale.
_TIMELY, _STALE = range(11), range(-3, -300, -1)


class FM300Host(Host[Settings]):
    """the FM300 Network Server"""

    Options = Settings
    faults = (Crash, DiskFull, *WIRE_FAULTS, *TCP_FAULTS)
    listens = announces = True
    listener: Listener

    def __init__(self, name: str, options: Settings, rig: Rig) -> None:
        super().__init__(name, options, rig)
        raw = rig.plan.hosts[name].raw
        if not options.device:
            raise InputError(prefixed(place(raw), f"{name} lacks the key 'device'"))
        self._settings = structs.replace(
            options,
            device=rig.serial_path(options.device),
            data_dir=str(self.folder / os.path.expanduser(options.data_dir)),
            event_dir=options.event_dir and str(self.folder / os.path.expanduser(options.event_dir)),
        )
        port = 0 if rig.folder and "port" not in raw else options.listening_port
        self.listener = Listener(name, rig, options.host, port)
        self.address = self.listener.address
        self._server: FM300Server | None = None

    @classmethod
    def aftermath(cls, name: str, options: Settings) -> list[dict[str, Any]]:
        recovery = RECOVERY_SECONDS + options.interval
        return [{"wait": recovery}, {"audit": name, "recovery": recovery}]

    async def run(self) -> None:
        with contextlib.closing(self.listener):
            self._server = server = FM300Server(self._settings, self.machine, show_clients=self.rig.verbose)
            try:
                await server.start()
                await self.listener.open(server.session)
                self.up.set()
                await asyncio.Future()
            finally:
                server.stop()

    async def next_sample(self) -> None:
        """Return once a sample that was not begun yet has been taken or missed."""
        if self._server and self.running:
            await self._server.next_sample()

    def die(self) -> None:
        self.listener.reset_all()

    def apply(self, fault: Fault, seed: int) -> Callable[[], None]:
        return self.listener.apply(fault, seed) if isinstance(fault, PortFault) else super().apply(fault, seed)

    def state(self) -> dict[str, object]:
        return super().state() | (self._server.state() if self._server and self.running else {})

    def audit(self) -> Audit:
        """The line has no checksum, so a wrong sample is excused if it arrived as a well-formed reading."""
        reference = self.options.device or ""
        device = self.rig.device(reference)
        delivered = self.rig.transcript.delivered(self.rig.link(reference).name, "out")
        readings = {tuple(map(int, match)) for match in _READING.findall(delivered)}
        stuck_spans = self.rig.injector.spans("stuck", reference)
        good, wrong, violations = [], 0, []
        for path in sorted(Path(self._settings.data_dir).glob("*.fmd")):
            decoder = FmdDecoder(FmdOptions())
            for row in decoder.rows([path.read_bytes()]):
                when = row.pop("time").timestamp()
                truth = device.truth(when)
                stuck = any(begin <= when + 1 and when - 0.1 <= end for begin, end in stuck_spans)
                if any(_fits(row, device.truth(when + tenths / 10)) for tenths in _TIMELY):
                    good.append(when)
                elif tuple(round(value * (100 if "deg" in key else 1)) for key, value in row.items()) not in readings:
                    violations.append(f"{path.name} holds {list(row.values())}, which never arrived as a reading")
                elif _in_other_coordinates(list(row.values()), "f_nt" in row, truth):
                    violations.append(f"{path.name} holds {list(row.values())}, which is in the other coordinates")
                elif not stuck and _is_stale(row, when, device):
                    violations.append(f"{path.name} holds a stale sample at {iso_time(when)}")
                else:
                    wrong += 1
            violations += [f"{path.name}: {problem.message}" for problem in decoder.problems]
        # Noise can spell RR, after which the instrument answers nobody for 30 s.
        deaf_until = device.deaf_until if isinstance(device, FVM400) else 0.0
        return Audit(int(self.rig.clock.time() / self.options.interval) + 1, good, wrong, violations, deaf_until)


def _fits(row: Row, truth: dict[str, float]) -> bool:
    return all(abs(value - truth[key]) <= _TOLERANCES[key] for key, value in row.items())


def _is_stale(row: Row, when: float, device: Device[Any]) -> bool:
    """Damage on the line seldom strikes two values, and never moves all three back in time."""
    truths = [device.truth(when + tenths / 10) for tenths in _TIMELY]
    off = sum(not any(_fits({key: value}, truth) for truth in truths) for key, value in row.items())
    return off > 1 and any(_fits(row, device.truth(when + tenths / 10)) for tenths in _STALE)


def _in_other_coordinates(values: list[float], polar: bool, truth: dict[str, float]) -> bool:
    if polar:
        stored, other = [values[0], values[1] * 100, values[2] * 100], [truth["x_nt"], truth["y_nt"], truth["z_nt"]]
    else:
        stored, other = values, [truth["f_nt"], truth["d_deg"] * 100, truth["i_deg"] * 100]
    return all(abs(a - b) <= 4 for a, b in zip(stored, other, strict=True))


HOST = FM300Host
