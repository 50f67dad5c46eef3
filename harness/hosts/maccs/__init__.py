"""The MACCS station's collector, in a rig and on the command line."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from msgspec import structs

from dryport.decoders.maccs.stations import station_of_file
from dryport.harness.cli import flags
from dryport.harness.host import Audit, Host
from dryport.harness.hosts.maccs.audit import Evidence, audit_archive
from dryport.harness.validation import convert
from dryport.server.maccs.collector import Collector, Settings
from dryport.server.maccs.stamps import CountedStamps
from dryport.server.machine import Machine
from dryport.simulators.maccs.instrument import Magnetometer

if TYPE_CHECKING:
    from dryport.harness.rig import Rig

_REAL_JITTER = 0.25  # seconds by which a busy computer may be late


class MaccsHost(Host[Settings]):
    """the MACCS station's collector"""

    Options = Settings
    port_keys = ("device", "gps")

    def __init__(self, name: str, options: Settings, rig: Rig) -> None:
        super().__init__(name, options, rig)
        self._collector: Collector | None = None
        self._journal: list[tuple[float, bytes]] = []
        self._settings = structs.replace(
            options,
            device=rig.serial_path(options.device),
            gps=options.gps and rig.serial_path(options.gps),
            station=options.station or self._station_of_device(),
        )

    async def run(self) -> None:
        if (device := self._magnetometer()) and self.rig.transcript.events.maxlen is None:  # it will be audited
            device.journal = self._journal = self._journal if device.journal is None else device.journal
        self._collector = Collector(self._settings, self.folder, self.machine)
        await self._collector.run()

    def state(self) -> dict[str, object]:
        return super().state() | (self._collector.state() if self._collector and self.running else {})

    def audit(self) -> Audit | None:
        if not (device := self._magnetometer()):
            return None
        link = self.rig.link(self.options.device).name
        evidence = Evidence(
            self.rig, link, device, self._journal, self.runs, self.full_disks(), self.rig.outages(self.options.device)
        )
        return audit_archive(self.folder, self.options.rate, evidence)

    def _magnetometer(self) -> Magnetometer | None:
        device = None if "/" in self.options.device else self.rig.device(self.options.device)
        return device if isinstance(device, Magnetometer) else None

    def _station_of_device(self) -> str | None:
        if not (device := self._magnetometer()):
            return None
        if device.site:
            return device.site.names[0]
        replayed = station_of_file(Path(device.options.replay or "").name)
        return replayed.code if replayed else None


@click.command("maccs")
@click.argument("port")
@click.option("-o", "--output", type=flags.PATH, required=True, metavar="DIR", help="The folder for the day files.")
@flags.flags_of(Settings, skip=["device"])
@flags.start
@flags.speed
def collect(port: str, output: Path, start: float | None, speed: float, **options: Any) -> None:
    """Store a MACCS magnetometer's frames in one file for each UTC day, until SIGINT or SIGTERM.

    With --start or --speed, as for a replay, the first frame is stamped with the start, and the frames' sequence
    numbers count on from there.
    """
    from dryport.harness.cli.live import run_host

    settings = convert(flags.given(options).merge({"device": port}), Settings, name="collect maccs")
    stamps = None if start is None and speed == 1 else CountedStamps(start, slack=1 + _REAL_JITTER * speed)

    async def work(machine: Machine) -> None:
        await Collector(settings, output, machine, stamps, speed).run()

    run_host(work, start, speed)


HOST = MaccsHost
COLLECT = collect
