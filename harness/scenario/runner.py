"""Running one scenario."""

import asyncio
import contextlib
import shlex
import tempfile
import time
import traceback
from itertools import islice
from pathlib import Path
from typing import Any, Literal, NamedTuple

from dryport.harness.catalogue import SUITE
from dryport.harness.clock import VIRTUAL, Clock
from dryport.harness.errors import InputError
from dryport.harness.reports.pictures import picture_of
from dryport.harness.rig import Rig
from dryport.harness.scenario.audit import AuditStep
from dryport.harness.scenario.client import Client
from dryport.harness.scenario.model import Scenario
from dryport.harness.scenario.outcome import Outcome, Status
from dryport.harness.scenario.stage import Stage
from dryport.harness.scenario.step import StepFailed, wire_bytes
from dryport.harness.scenario.stored import Decode
from dryport.harness.transcript import Transcript, merged
from dryport.harness.watchdog import Stalled, watchdog
from dryport.server.machine import HostError

DEFAULT_START = 1767268800.0  # 2026-01-01T12:00:00Z: a run must not depend on the day that it is run on
_EVENTS_KEPT = 4000
_TRAFFIC_SHOWN = 300


class RunOptions(NamedTuple):
    seed: int | None = None
    real_time: bool = False
    speed: float = 1.0
    transcripts: Path | None = None
    keep: Path | None = None
    pictures: Literal["none", "failures", "all"] = "none"


def name_of(path: Path) -> str:
    """A bundled scenario goes by FOLDER/STEM."""
    return str(path.relative_to(SUITE).with_suffix("")) if path.is_relative_to(SUITE) else str(path)


def run_file(path: Path, options: RunOptions) -> Outcome:
    try:
        scenario = Scenario.load(path)
    except InputError as error:
        return Outcome(name_of(path), path.stem, "error", message=str(error))
    return run_scenario(scenario, options)


def run_scenario(scenario: Scenario, options: RunOptions) -> Outcome:
    name = name_of(scenario.path)
    seed = scenario.options.seed if options.seed is None else options.seed
    repeat = ["dryport", "run", name, "--seed", str(seed)]
    repeat += ["--time", "real"] * options.real_time + ["--speed", f"{options.speed:g}"] * (options.speed != 1)
    outcome = Outcome(name, scenario.title, checks=scenario.checks, repeat=shlex.join(repeat), seed=seed)
    began = time.monotonic()
    start = scenario.options.start.timestamp() if scenario.options.start else DEFAULT_START
    flat_name = name.removesuffix(scenario.path.suffix).strip("/.").replace("/", "-")
    with contextlib.ExitStack() as stack:
        folder = _make_folder(stack, options.keep, flat_name)
        file = None
        if options.transcripts:
            options.transcripts.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context((options.transcripts / f"{flat_name}.jsonl").open("w", encoding="ascii"))
        audited = any(isinstance(placed.step, AuditStep) for placed in scenario.steps)
        transcript = Transcript(start, seed, None if audited else _EVENTS_KEPT, file)
        clock = Clock(start, options.speed if options.real_time or scenario.needs_real_time else VIRTUAL)
        run = _Run(scenario, Rig(scenario.plan, clock, seed, transcript, folder), folder, outcome)
        try:
            with watchdog(clock):
                clock.run(run.perform())
        except Stalled as error:
            run.fail("failed", _describe(error))
        if options.pictures == "all" or (options.pictures == "failures" and outcome.is_bad):
            outcome.picture = run.picture()
    outcome.seconds = time.monotonic() - began
    return outcome


def _make_folder(stack: contextlib.ExitStack, keep: Path | None, name: str) -> Path:
    if keep is None:
        return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dryport-")))
    keep.mkdir(parents=True, exist_ok=True)
    return Path(tempfile.mkdtemp(prefix=f"{name}-", dir=keep)).resolve()


class _Run:
    def __init__(self, scenario: Scenario, rig: Rig, folder: Path, outcome: Outcome) -> None:
        self._scenario = scenario
        self._rig = rig
        self._outcome = outcome
        self._where = str(scenario.path)
        self._decoded: Decode | None = None
        self._stage = Stage(rig, folder, {name: Client(name, each, rig) for name, each in scenario.clients.items()})
        rig.targets |= self._stage.clients

    async def perform(self) -> None:
        steps = asyncio.create_task(self._steps())

        def on_defect(loop: object, context: dict[str, Any]) -> None:
            error = context.get("exception")
            if isinstance(error, InputError):
                self.fail("error", str(error))
            else:
                self.fail("failed", f"{_describe(error)} ({context['message'][:80]})")
            steps.cancel()

        self._rig.clock.set_exception_handler(on_defect)
        try:
            await asyncio.wait([steps])
        finally:
            steps.cancel()
            self._take_stock()
            for client in self._stage.clients.values():
                await client.close()
            await self._rig.close()

    def fail(self, status: Status, message: str) -> None:
        outcome = self._outcome
        if outcome.status == "passed":
            where = "" if message.startswith(f"{self._scenario.path}:") else self._where
            outcome.status, outcome.where, outcome.message = status, where, message
            self._take_stock()

    def picture(self) -> bytes | None:
        """The plot of the last file that a step decoded."""
        if not self._decoded or not (paths := sorted(self._stage.folder.glob(self._decoded.decode))):
            return None
        return picture_of(paths[-1], self._decoded.format, self._decoded.options)

    def _take_stock(self) -> None:
        if not self._outcome.traffic:
            newest = list(islice(reversed(self._rig.transcript.events), _EVENTS_KEPT))
            self._outcome.traffic = merged(reversed(newest))[-_TRAFFIC_SHOWN:]
            self._outcome.simulated_seconds = self._rig.clock.time()
            self._outcome.tally = dict(self._stage.tally)

    async def _steps(self) -> None:
        try:
            for path, text in self._scenario.options.files.items():
                self._stage.append(path, wire_bytes(text) or b"")
            await self._rig.start()
            for client in self._stage.clients.values():
                if client.options.open:
                    await client.open()
            for where, step in self._scenario.steps:
                self._where = where
                self._decoded = step if isinstance(step, Decode) else self._decoded
                await step.run(self._stage)
        except StepFailed as failure:
            self._outcome.expected, self._outcome.received = failure.expected, failure.received
            self.fail("failed", str(failure))
        except HostError as error:
            self.fail("failed", str(error))
        except (InputError, OSError) as error:
            self.fail("error", str(error))
        except Exception as error:
            self.fail("failed", _describe(error))


def _describe(error: BaseException | None) -> str:
    frames = traceback.extract_tb(error.__traceback__) if error else []
    where = f" at {Path(frames[-1].filename).name}:{frames[-1].lineno}" if frames else ""
    return f"hang: time stands still{where}" if isinstance(error, Stalled) else f"crash: {error!r}{where}"
