"""Running in the foreground until a signal: what `emulate`, `serve` and the collectors share."""

import asyncio
import contextlib
import resource
import signal
import socket
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import click

from dryport.harness.cli import flags
from dryport.harness.cli.ready import ReadyFile
from dryport.harness.clock import Clock
from dryport.harness.errors import InputError
from dryport.harness.faults.injector import parse_fault_flag
from dryport.harness.files import DeviceFiles
from dryport.harness.links.listen import LOOPBACK, address_text, listen
from dryport.harness.output import say, tell
from dryport.harness.plan import Plan
from dryport.harness.rig import Rig
from dryport.harness.transcript import Transcript
from dryport.server.machine import Machine

T = TypeVar("T")

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_EVENTS_KEPT = 5000


class Live(NamedTuple):
    seed: int | None
    start: float | None
    speed: float
    faults: tuple[str, ...]
    control: int | None
    transcript: Path | None
    ready_file: Path | None

    @classmethod
    def take(cls, arguments: dict[str, Any]) -> "Live":
        return cls(*(arguments.pop(name) for name in cls._fields))


live_flags = flags.stack(
    flags.faults,
    click.option("--control", type=click.IntRange(0, 65535), metavar="PORT", help="Serve the control API on loopback."),
    flags.seed,
    flags.start,
    flags.speed,
    click.option("--transcript", type=flags.PATH, help="Save all traffic and faults as JSON Lines."),
    flags.ready_file,
)


def until_signal(clock: Clock, work: Coroutine[Any, Any, T]) -> T | None:
    """Run the work. A signal cancels it, so that it tidies up, and None is returned."""

    async def supervise() -> T | None:
        task = asyncio.create_task(work)
        for number in _STOP_SIGNALS:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # respect nohup
                clock.add_signal_handler(number, lambda: task.cancelling() or task.cancel())
        await asyncio.wait([task])
        return None if task.cancelled() else task.result()

    return clock.run(supervise())


def run_host(
    work: Callable[[Machine], Coroutine[Any, Any, T]], start: float | None = None, speed: float = 1.0
) -> T | None:
    """Run a collector on this computer: by its clock, unless `start` or `speed` bends that."""
    clock = Clock(start, speed)
    return until_signal(clock, work(Machine(clock.wall if start is None and speed == 1 else clock.now, say)))


def run_rig(plan: Plan, live: Live, verbose: bool = False) -> None:
    plan.faults += [plan.order(parse_fault_flag(text)) for text in live.faults]
    seed = plan.options.seed if live.seed is None else live.seed
    start = plan.options.start.timestamp() if live.start is None and plan.options.start else live.start
    with contextlib.suppress(ValueError, OSError):  # a thousand clients need more descriptors than a shell allows
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(resource.getrlimit(resource.RLIMIT_NOFILE)[1], 65536),) * 2)
    replays = [
        DeviceFiles(plan.source).find(path) for each in plan.devices.values() if (path := each.raw.get("replay"))
    ]
    if live.transcript and live.transcript.resolve() in map(Path.resolve, replays):
        raise InputError(f"{live.transcript}: the transcript would replace the recording that is replayed")
    with contextlib.ExitStack() as stack:
        ready = stack.enter_context(ReadyFile(live.ready_file))
        control = None if live.control is None else stack.enter_context(listen(LOOPBACK, live.control))
        file = stack.enter_context(live.transcript.open("w", 1, "ascii")) if live.transcript else None
        clock = Clock(start, live.speed)
        transcript = Transcript(clock.start, seed, 0 if live.control is None else _EVENTS_KEPT, file)
        rig = Rig(plan, clock, seed, transcript)
        rig.observed = transcript.wanted or bool(plan.faults)
        rig.verbose = verbose
        rig.report = lambda name, text: say(text if len(plan.hosts) == 1 else f"{name}: {text}")
        if not plan.devices and start is None and live.speed == 1:
            rig.now = clock.wall
        until_signal(clock, _serve(rig, control, ready))


async def _serve(rig: Rig, control: socket.socket | None, ready: ReadyFile) -> None:
    fatal: asyncio.Future[None] = rig.clock.create_future()

    def on_error(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        error = context.get("exception")
        if isinstance(error, InputError) and not fatal.done():
            fatal.set_exception(error)
        elif isinstance(error, OSError):
            say(f"{context['message']}: {error.strerror}")
        else:
            loop.default_exception_handler(context)

    rig.clock.set_exception_handler(on_error)
    async with contextlib.AsyncExitStack() as stack:
        stack.push_async_callback(rig.close)
        await rig.start()
        lines, address = rig.describe(), address_text(control.getsockname()) if control else None
        if control:
            from dryport.harness.control.api import serve_control

            await stack.enter_async_context(serve_control(rig, control))
            lines.append(f"control API on http://{address}")
        tell("\n".join(lines))
        ready.write({**rig.addresses(), "control": address})
        await fatal
