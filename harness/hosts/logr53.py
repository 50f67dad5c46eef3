"""The LOGR53 collector, in a rig and on the command line."""

from __future__ import annotations

import asyncio
import contextlib
import os
import sys
from binascii import crc_hqx
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import click
from msgspec import Struct

from dryport.decoders.logr53 import LOGR53Decoder, LOGR53Options
from dryport.decoders.logr53.fields import FIELDS, SIZE
from dryport.harness.cli import flags
from dryport.harness.cli.live import run_host
from dryport.harness.host import Audit, Host
from dryport.harness.output import say
from dryport.harness.validation import convert
from dryport.server.logr53.collector import Collector, DumpError, Progress
from dryport.server.machine import Machine
from dryport.simulators.logr53.instrument import LOGR53
from dryport.simulators.options import Baud, Seconds, about

if TYPE_CHECKING:
    from dryport.harness.rig import Rig

_BLOCK = 128
_GRACE = 10.0  # a line that has been sound for this long has allowed a #GO


class LineOptions(Struct, kw_only=True):
    baud: Annotated[Baud, about("the logger's usual speed")] = 9600
    patience: Annotated[Seconds, about("how long to go on trying without progress, and again for #GO")] = 20.0


class CollectorOptions(LineOptions, kw_only=True):
    device: str
    output: Annotated[str, about("the file, in the host's folder")] = "card.dat"


class LOGR53Host(Host[CollectorOptions]):
    """the LOGR53 collector, which dumps the card once and ends"""

    Options = CollectorOptions

    def __init__(self, name: str, options: CollectorOptions, rig: Rig) -> None:
        super().__init__(name, options, rig)
        self._output = self.folder / os.path.expanduser(options.output)
        device = None if "/" in options.device else rig.device(options.device)
        self._logger = device if isinstance(device, LOGR53) else None
        self._violations: list[str] = []
        self._saved: bytes | None = None

    @classmethod
    def aftermath(cls, name: str, options: CollectorOptions) -> list[dict[str, Any]]:
        """One dump mends a logger that the faults left stopped, and the next shows that it records again."""
        dump: list[dict[str, Any]] = [{"start": name}, {"finish": name, "within": "1d"}]
        return [{"wait": 60}, {"stop": name}, *dump, {"wait": 125}, *dump, {"audit": name, "recovery": "1d"}]

    async def run(self) -> None:
        options, logger, began = self.options, self._logger, self.rig.clock.now()
        port = self.rig.serial_path(options.device)
        collector = Collector(port, options.baud, self._output, options.patience, self.machine)
        end_before = logger.card.end if logger else 0
        try:
            await collector.run()
        finally:
            # What the card held and whether it sampled can only be known now.
            if logger and collector.saved:
                self._saved = self._output.read_bytes()
                self._violations += self._differences(logger, self._saved, end_before)
            if logger and not self.crashed:
                self._violations += self._lapses(logger, began)

    def die(self) -> None:
        # One cancellation is Ctrl-C, after which the collector still talks to the logger. A killed one does not.
        self._kill(self._task)

    def _kill(self, task: asyncio.Task[None] | None) -> None:
        if task and not task.done():
            task.cancel()
            self.rig.clock.call_soon(self._kill, task)

    def audit(self) -> Audit | None:
        if not (logger := self._logger):
            return None
        violations = list(self._violations)
        stored = self._output.read_bytes() if self._output.exists() else None
        if self._saved is not None and stored != self._saved:
            violations.append(f"{self._output.name} is no longer the last complete dump")
        if self._saved is None and stored is not None:
            violations += self._differences(logger, stored, logger.card.first)
        decoder = LOGR53Decoder(LOGR53Options("pcmcia" if logger.card.kind == "pcmcia" else "dat"))
        good, wrong = [], 0
        for row in decoder.rows([stored or b""]):
            truth = logger.truth(row["time"].timestamp()) if row["time"] and row["used"] else None
            if truth and all(abs(row[name] - true) <= 1.001 / FIELDS[name].divisor for name, true in truth.items()):
                good.append(row["time"].timestamp())
            else:
                wrong += 1
        return Audit(logger.card.next_slot, good, wrong, violations)

    def _differences(self, logger: LOGR53, stored: bytes, end_before: int) -> list[str]:
        card, name = logger.card, self._output.name
        begin, least, most = (
            (0, card.capacity, card.capacity) if card.kind == "pcmcia" else (card.first, end_before, card.end)
        )
        if not least <= begin + len(stored) <= most or len(stored) % SIZE:
            return [f"{name} has {len(stored)} bytes, and the card has {most - begin}"]
        true = bytearray(card.read(begin, -(-len(stored) // _BLOCK) * _BLOCK))
        copy = bytearray(stored) + true[len(stored) :]
        for address, mask in card.flips:  # each may have been read before or after it flipped
            if address - begin < len(stored):
                true[address - begin] |= mask
                copy[address - begin] |= mask
        # Damage that leaves a block's CRC as it was cannot be refused. Its records count as wrong.
        for at in range(0, len(true), _BLOCK):
            if crc_hqx(true[at : at + _BLOCK], 0) != crc_hqx(copy[at : at + _BLOCK], 0):
                return [f"{name} differs from the card in the block at byte {at}"]
        return []

    def _lapses(self, logger: LOGR53, began: float) -> list[str]:
        if logger.sampling:
            return []
        injector, now = self.rig.injector, self.rig.clock.now()
        active = any(injection.undo for injection in injector.injections.values())
        disturbed = active or (injector.last_change or -1) >= max(now - _GRACE, began)
        if self.messages[-1:] == ["sampling has started again"] or not disturbed:
            return ["the logger was left stopped, though the line allowed a #GO"]
        return []


@contextlib.contextmanager
def _progress_bar() -> Iterator[Progress]:
    """A bar on a terminal, and a line for each tenth in a log."""
    if not sys.stderr.isatty():
        shown = -1

        def tell(done: int, total: int | None) -> None:
            nonlocal shown
            if shown != (shown := 10 * done // total if total else done >> 20):
                say(f"{100 * done // total:3}% of {total} bytes" if total else f"{done} bytes")

        yield tell
        return
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), progress.TaskProgressColumn(), progress.DownloadColumn()
    timing = progress.TransferSpeedColumn(), progress.TimeRemainingColumn()
    with progress.Progress("card", *columns, *timing, console=Console(stderr=True)) as bar:
        task = bar.add_task("card", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@click.command("logr53")
@click.argument("port")
@click.option("-o", "--output", type=flags.PATH, required=True, help="It is replaced only by a complete dump.")
@flags.flags_of(LineOptions)
@flags.speed
def _collect(port: str, output: Path, speed: float, **given: Any) -> int:
    """Dump a LOGR53's card by XMODEM. Sampling is stopped meanwhile, and started again even after a failure."""
    options = convert(flags.given(given), LineOptions)

    async def work(machine: Machine) -> bool:
        with _progress_bar() as progress:
            await Collector(port, options.baud, output, options.patience, machine, progress).run()
        return True

    try:
        return 0 if run_host(work, speed=speed) else 130
    except DumpError as error:
        say(f"dryport: {error}")
        return 1


HOST = LOGR53Host
COLLECT = _collect
