"""dryport exec"""

import asyncio
import contextlib
import os
import signal
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from dryport.harness.cli import flags
from dryport.harness.cli.live import trace_flag, trace_of
from dryport.harness.clock.loop import DEFAULT_START, VIRTUAL, ClockLoop, defect_in
from dryport.harness.config.documents import parse_assignments
from dryport.harness.config.errors import InputError, unknown
from dryport.harness.config.located import LocatedDict, split
from dryport.harness.config.output import abandon, say
from dryport.harness.config.validation import convert
from dryport.harness.faults.planned import parse_fault_flag
from dryport.harness.instruments.fvm400.host import INSTRUMENT_KEYS, server_rig
from dryport.harness.instruments.table import DEVICES, PARTS
from dryport.harness.links.transcript import Transcript
from dryport.harness.rig.child import Child, Launch
from dryport.harness.rig.own_devices import is_a_file
from dryport.harness.rig.placeholders import fill_command_line
from dryport.harness.rig.plan import Plan, RigOptions, single_device_rig
from dryport.harness.rig.rig import Rig, Setting
from dryport.server.machine import HostError
from dryport.simulators.options import Seconds

_SERVER = "fm300"
_LONG_WAIT = 60.0  # seconds; a program that has not stirred for so long at the end has probably stuck
_HUNG, _BY_SIGNAL = 1, 128


@click.command("exec")
@click.argument("kind")
@click.argument("program", nargs=-1, required=True, metavar="-- PROGRAM [ARGUMENT]...")
@click.option("--duration", callback=flags.typed(Seconds), help="Stop it after so long.  [default: when it ends]")
@flags.assignments
@flags.faults
@flags.seed
@flags.start
@click.option("--time", "mode", type=flags.TIME, default="virtual", show_default=True)
@click.option("--transcript", type=flags.PATH, help="Save all traffic and faults as JSON Lines.")
@trace_flag
def command(
    kind: str,
    program: tuple[str, ...],
    duration: float | None,
    assignments: tuple[str, ...],
    faults: tuple[str, ...],
    seed: int | None,
    start: float | None,
    mode: flags.Time,
    transcript: Path | None,
    trace: bool,
) -> int:
    """Run PROGRAM against an emulated instrument, on the instrument's clock.

    KIND is a device, or fm300 for a server with its instrument. In the arguments, {port} is the path of the serial
    port, and {port2} that of a second one. For fm300, {host} and {port} are the server's address.

    Virtual time jumps whenever the program waits, and begins at 2026-01-01T12:00:00Z by default. The exit status is
    the program's, or 0 if it was stopped after --duration.
    """
    plan = Plan(convert(_describe_rig(kind, parse_assignments(assignments)), RigOptions), PARTS)
    plan.faults += [plan.read_fault(parse_fault_flag(text)) for text in faults]
    if mode == "virtual":
        clock = ClockLoop(DEFAULT_START if start is None else start, VIRTUAL, shared=True)
    else:
        clock = ClockLoop(start)
    with contextlib.ExitStack() as stack:
        stack.callback(clock.close)
        file = stack.enter_context(transcript.open("w", encoding="ascii")) if transcript else None
        # A server's logs are of no interest here, but a device's card or link stays where the user has put it.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dryport-"))) if plan.hosts else None
        setting = Setting(seed or 0, folder, stable_paths=True, notify=say)
        record = Transcript(clock.start, setting.seed, keep=0, file=file)
        if trace:
            record.trace = trace_of(plan, clock, is_printed=True)
            stack.callback(record.trace.flush)
        return clock.run(_execute(lambda: Rig(plan, clock, record, setting), program, duration))


def _describe_rig(kind: str, settings: LocatedDict) -> Mapping[str, Any]:
    if kind.lower() == _SERVER:
        instrument, server = split(settings, *INSTRUMENT_KEYS)
        return server_rig(server, instrument)
    with contextlib.suppress(InputError):
        if not is_a_file(kind):
            DEVICES.get(kind)
        return single_device_rig(kind, settings)
    raise InputError(unknown("kind", kind, [*DEVICES.names(), _SERVER]))


async def _execute(build_rig: Callable[[], Rig], arguments: Sequence[str], duration: float | None) -> int:
    rig = build_rig()
    stop: asyncio.Future[int] = rig.clock.create_future()  # its result is the exit status

    def stop_with(status: int) -> None:
        if not stop.done():
            stop.set_result(status)

    def on_defect(loop: object, context: dict[str, Any]) -> None:
        if not stop.done():
            stop.set_exception(defect_in(context))

    def pass_through(data: bytes) -> None:
        try:
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()
        except BrokenPipeError:  # as after `| head`
            abandon(sys.stdout)
            stop_with(0)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, frame: rig.clock.interrupt(lambda: stop_with(_BY_SIGNAL + number)))
    rig.clock.set_exception_handler(on_defect)
    try:
        await rig.start()
        argv = fill_command_line(arguments, rig.whereabouts())
        launch = Launch(argv, Path(), stdin=None, shares_stderr=True)
        async with Child(launch.printing_lines_to(pass_through), rig.clock) as child:
            if duration is not None:
                rig.clock.call_later(duration, stop_with, 0)
            ended: asyncio.Future[Any] = asyncio.ensure_future(child.wait())
            await asyncio.wait([stop, ended], return_when=asyncio.FIRST_COMPLETED)
            if not ended.done():
                _warn_if_stuck(child, os.path.basename(arguments[0]), rig.clock)
                return stop.result()
        if duration is not None and child.status == 0 and not child.stdout:
            say(f"dryport: the program ended after {rig.clock.time():.3f}s, and anything that it left running with it")
        return _status_of(child)
    finally:
        await rig.close()


def _warn_if_stuck(child: Child, name: str, clock: ClockLoop) -> None:
    if wait := child.endless_wait():
        since, what = wait
        if clock.time() - since > _LONG_WAIT:
            say(f"dryport: {name} has done nothing since {since:.3f}s, and has no time-out: {what}")


def _status_of(child: Child) -> int:
    try:
        child.raise_trouble()
    except HostError as hang:
        say(f"dryport: {hang}")
        return _HUNG
    status = child.status or 0
    return status if status >= 0 else _BY_SIGNAL - status
