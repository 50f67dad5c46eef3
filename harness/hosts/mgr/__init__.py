"""The MGR recorder in a rig, and as `dryport collect mgr`."""

from __future__ import annotations

import asyncio
import contextlib
import math
import os
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from msgspec import structs

from dryport.harness.cli import flags
from dryport.harness.cli.live import run_host
from dryport.harness.faults.injector import Span
from dryport.harness.host import Audit, Host
from dryport.harness.hosts.mgr.audit import audit_survey
from dryport.harness.hosts.mgr.keys import ACTIONS, Pause, Resume, follow_keys, press
from dryport.harness.output import say
from dryport.harness.validation import convert
from dryport.server.machine import HostError, Machine
from dryport.server.mgr.recorder import TICK_SECONDS, Recorder
from dryport.server.mgr.settings import Settings
from dryport.simulators.faults import Action
from dryport.simulators.options import Seconds

if TYPE_CHECKING:
    from dryport.harness.rig import Rig


class MgrHost(Host[Settings]):
    """the recorder of .MGR files"""

    Options = Settings
    port_keys = ("consoles", "gps")
    actions = ACTIONS
    announces = True

    def __init__(self, name: str, options: Settings, rig: Rig) -> None:
        if options.utc_offset is None and rig.folder:  # a scenario must not depend on the computer's zone
            options = structs.replace(options, utc_offset=0.0)
        super().__init__(name, options, rig)
        self._settings = structs.replace(
            options,
            consoles=[rig.serial_path(port) for port in options.consoles],
            gps=options.gps and rig.serial_path(options.gps),
            output=str(self.folder / os.path.expanduser(options.output)),
        )
        self._recorder: Recorder | None = None
        self._deaf: list[Span] = [Span(-math.inf)]

    async def run(self) -> None:
        try:
            self._recorder = Recorder(self._settings, self.machine)
            await self._recorder.run(patient=True, on_ready=self._on_ready)
        finally:
            self._set_listening(False)

    def act(self, action: Action) -> None:
        if not self._recorder or not self.running or self.crashed:
            raise HostError(f"{self.name} is not running")
        press(self._recorder, action)
        if isinstance(action, Pause | Resume):
            self._set_listening(isinstance(action, Resume))

    def state(self) -> dict[str, object]:
        if not (recorder := self._recorder):
            return super().state()
        own = {"line": recorder.line, "logging": recorder.logging, "refused": recorder.refused}
        return super().state() | own | {"counts": dict(recorder.counts)}

    def audit(self) -> Audit:
        options = self.options
        if options.utc_offset is None:
            zone = datetime.fromtimestamp(self.rig.now(), UTC).astimezone().utcoffset() or timedelta()
            options = structs.replace(options, utc_offset=zone / timedelta(hours=1))
        return audit_survey(self.rig, options, Path(self._settings.output), [*self._deaf, *self._unwritten()])

    def _unwritten(self) -> list[Span]:
        """The times whose records were waiting for room on the disk when a run ended, or are waiting now."""
        spans, now = [], self.rig.clock.now()
        for end in (*(min(run.end, now) for run in self.runs), now):
            since = end
            for begin, over in sorted(self.full_disks(), reverse=True):
                if begin <= since <= over + TICK_SECONDS:
                    since = begin
            spans += [Span(since, end)] * (since < end)
        return spans

    def _on_ready(self) -> None:
        self._set_listening(True)
        self.up.set()

    def _set_listening(self, listening: bool) -> None:
        since, until = self._deaf[-1]
        if listening and until == math.inf:
            self._deaf[-1] = Span(since, self.rig.clock.now())
        elif not listening and until != math.inf:
            self._deaf.append(Span(self.rig.clock.now()))


@click.command("mgr", short_help="Grad601 consoles and a GPS receiver, to an .MGR file.")
@click.argument("consoles", nargs=-1, required=True, metavar="PORT...")
@click.option("-o", "--output", type=flags.PATH, required=True, help="The .MGR file; appended to if it exists.")
@flags.flags_of(Settings, skip=("consoles", "output"))
@click.option("--duration", callback=flags.typed(Seconds), help="Such as 90s or 2h.  [default: until quit or Ctrl-C]")
@flags.start
@flags.speed
def collect(output: Path, duration: float | None, start: float | None, speed: float, **options: Any) -> int:
    """Record one to nine Grad601 consoles, from left to right. Their sentence and baud rate are ASSUMED.

    \b
    The operator's keys are lines on standard input:
      line [NAME [N|E|S|W [STATION]]]    comment TEXT    station X    pause    resume    quit
    """
    raw = flags.given({**options, "output": str(output)})
    settings = convert(raw, Settings)
    recorders: list[Recorder] = []

    async def work(machine: Machine) -> None:
        recorders.append(recorder := Recorder(settings, machine))
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(None) as deadline:
                keys: list[asyncio.Task[None]] = []

                async def operate() -> None:
                    await follow_keys(recorder, say)
                    deadline.reschedule(0)

                def on_ready() -> None:
                    if duration is not None:
                        deadline.reschedule(asyncio.get_running_loop().time() + duration)
                    if sys.stdin:
                        keys.append(asyncio.create_task(operate()))

                # A survey that is taken up again must not depend on every cable being back yet.
                await recorder.run(patient=output.is_file(), on_ready=on_ready)

    run_host(work, start, speed)
    if not recorders or not (store := recorders[0].store):
        return 0
    counts = recorders[0].counts
    damaged = recorders[0].refused + counts["bad_gps"]
    say(f"{counts['reading']} readings and {counts['gps']} GPS sentences; {damaged} damaged sentences")
    return int(store.lost > 0)


HOST = MgrHost
COLLECT = collect
