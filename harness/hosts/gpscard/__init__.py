"""The GPSCard collector, in a rig and on the command line."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import click
from msgspec import Struct

from dryport.harness.cli import flags
from dryport.harness.errors import InputError
from dryport.harness.faults.injector import Span
from dryport.harness.host import Audit, Host
from dryport.harness.located import place, prefixed
from dryport.server.gpscard import DEFAULT_COMMANDS, Collector
from dryport.server.machine import HostError, Machine
from dryport.simulators.options import Baud, about

if TYPE_CHECKING:
    from dryport.harness.rig import Rig


class CollectorOptions(Struct):
    device: Annotated[str, about("DEVICE or DEVICE.PORT")]
    output: Annotated[str, about("the file that the logs are appended to")] = "gpscard.gps"
    commands: Annotated[list[str], about("sent at the start, and again when logs stay away")] = []
    baud: Baud = 9600


class GPSCardHost(Host[CollectorOptions]):
    """a collector that keeps a GPSCard logging to a file"""

    Options = CollectorOptions

    def __init__(self, name: str, options: CollectorOptions, rig: Rig) -> None:
        super().__init__(name, options, rig)
        self._path = self.folder / os.path.expanduser(options.output)
        try:
            self._collector = self._new_collector()
        except HostError as error:
            raise InputError(prefixed(place(rig.plan.hosts[name].raw), str(error))) from None

    async def run(self) -> None:
        self._collector = self._new_collector()
        await self._collector.run()

    def state(self) -> dict[str, object]:
        return super().state() | {"stored": self._collector.stored, "damaged_bytes": self._collector.damaged}

    def audit(self) -> Audit:
        from dryport.harness.hosts.gpscard.audit import audit

        stored = self._path.read_bytes() if self._path.exists() else b""
        periods = self._collector.periods.values()
        expected = sum(int(self.rig.clock.time() / period) + 1 for period in periods if period)
        edges = [-math.inf, *(edge for run in self.runs for edge in run), math.inf]
        blind = [*map(Span, edges[::2], edges[1::2]), *self.full_disks(), *self.rig.outages(self.options.device)]
        return audit(self.rig, self.options.device, stored, blind)._replace(expected=expected)

    def _new_collector(self) -> Collector:
        options = self.options
        return Collector(self.machine, self.rig.serial_path(options.device), options.baud, self._path, options.commands)


@click.command("gpscard")
@click.argument("port")
@click.option("-o", "--output", type=flags.PATH, required=True, help="The file that the logs are appended to.")
@click.option(
    "--command",
    "commands",
    multiple=True,
    metavar="TEXT",
    help=f"A command for the card; may be repeated.  [default: {'; '.join(DEFAULT_COMMANDS)}]",
)
@click.option("--baud", default="9600", metavar="N", callback=flags.typed(Baud), show_default=True)
@flags.speed
def collect(port: str, output: Path, commands: tuple[str, ...], baud: int, speed: float) -> None:
    """Keep a NovAtel GPSCard logging, and store each log whose checksum holds."""
    from dryport.harness.cli.live import run_host

    async def work(machine: Machine) -> None:
        await Collector(machine, port, baud, output, commands).run()

    run_host(work, speed=speed)


HOST = GPSCardHost
COLLECT = collect
