"""Running one scenario."""

import asyncio
import contextlib
import shlex
import tempfile
import time
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any, Literal, NamedTuple

from dryport.harness.audit.host import Habits
from dryport.harness.clock.loop import VIRTUAL, ClockLoop
from dryport.harness.clock.watchdog import Stalled, watchdog
from dryport.harness.config.errors import InputError
from dryport.harness.config.outputs import TRANSCRIPT, Output
from dryport.harness.config.patterns import PatternTooSlow
from dryport.harness.datafiles.pictures import picture_of
from dryport.harness.links.transcript import Event, Transcript
from dryport.harness.rig.device_files import DeviceFiles
from dryport.harness.rig.host import Host
from dryport.harness.rig.rig import Rig, Setting
from dryport.harness.scenario.client import Client
from dryport.harness.scenario.decode import Decode
from dryport.harness.scenario.model import Scenario, name_of
from dryport.harness.scenario.operate import Finish
from dryport.harness.scenario.outcome import Outcome, Status, StepFailed
from dryport.harness.scenario.registry import Registry
from dryport.harness.scenario.rehearsal import learn_habits
from dryport.harness.scenario.review import faults_met, moments_of_failure, traffic_to_show
from dryport.harness.scenario.stage import Stage, make_files
from dryport.server.machine import HostError

_EVENTS_KEPT = 4000


class RunOptions(NamedTuple):
    """The flags of `dryport run`."""

    seed: int | None = None
    time: Literal["virtual", "real"] | None = None  # in place of what the scenario would choose
    speed: float = 1.0
    transcripts: Path | None = None
    keep: Path | None = None
    pictures: Literal["none", "failures", "all"] = "none"
    keeps_good_traffic: bool = True  # in the outcome of a run that passes


def run_file(path: Path, registry: Registry, options: RunOptions) -> Outcome:
    """A file that cannot be read is an outcome too, so that the other scenarios still run."""
    try:
        scenario = Scenario.load(path, registry)
    except InputError as error:
        return Outcome(name_of(path), path.stem, "error", message=str(error))
    return run_scenario(scenario, options)


def run_scenario(scenario: Scenario, options: RunOptions, habits: Mapping[str, Habits] | None = None) -> Outcome:
    """Run it on a clock and in a folder of its own. `habits` are its programs', if they have been learned already."""
    began = time.monotonic()
    seed = scenario.plan.seed if options.seed is None else options.seed
    outcome = Outcome(scenario.name, scenario.title, checks=scenario.checks, seed=seed)
    outcome.repeat = _repeating_command(scenario.name, seed, options)
    flat_name = scenario.name.removesuffix(scenario.path.suffix).strip("/.").replace("/", "-")
    with contextlib.ExitStack() as stack:
        folder = _make_folder(stack, options.keep, flat_name)
        try:
            file = _open_transcript(stack, options.transcripts, flat_name, scenario)
            clock = _clock_for(scenario, options)
        except InputError as error:
            outcome.status, outcome.message = "error", f"{scenario.path}: {error}"
            return outcome
        transcript = Transcript(scenario.start, seed, None if scenario.is_audited else _EVENTS_KEPT, file)
        if habits is None:
            habits = learn_habits(scenario) if clock.lockstep else {}
        run = _Run(scenario, clock, transcript, folder, habits, outcome)
        try:
            with watchdog(clock):
                clock.run(run.perform())
        except Stalled as error:
            run.fail("failed", _describe(error))
        if options.pictures == "all" or (options.pictures == "failures" and outcome.is_bad):
            outcome.picture = run.picture()
        if options.keeps_good_traffic or outcome.is_bad:
            outcome.traffic = run.traffic()
    outcome.seconds = time.monotonic() - began
    return outcome


def _clock_for(scenario: Scenario, options: RunOptions) -> ClockLoop:
    bar = scenario.bar_to_virtual_time()
    if options.time == "virtual" and bar:
        raise InputError(f"it cannot run in virtual time, because of {bar}; use --time real")
    is_virtual = options.time == "virtual" or (options.time is None and scenario.is_virtual)
    return ClockLoop(scenario.start, VIRTUAL if is_virtual else options.speed, shared=scenario.has_programs)


def _repeating_command(name: str, seed: int, options: RunOptions) -> str:
    words = ["dryport", "run", name, "--seed", str(seed)]
    if options.time:
        words += ["--time", options.time]
    if options.speed != 1:
        words += ["--speed", f"{options.speed:g}"]
    return shlex.join(words)


def _make_folder(stack: contextlib.ExitStack, keep: Path | None, name: str) -> Path:
    if keep is None:
        return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dryport-")))
    keep.mkdir(parents=True, exist_ok=True)
    return Path(tempfile.mkdtemp(prefix=f"{name}-", dir=keep)).resolve()


def _open_transcript(stack: contextlib.ExitStack, folder: Path | None, name: str, scenario: Scenario) -> IO[str] | None:
    if folder is None:
        return None
    replays = filter(None, (device.written.get("replay") for device in scenario.plan.devices.values()))
    inputs = [DeviceFiles(scenario.plan.source).find(replay) for replay in replays]
    return stack.enter_context(Output(folder / f"{name}.jsonl", TRANSCRIPT, inputs).stream())


class _Run:
    """Fills in the outcome. The first failure stands, whether it is a step's or comes from a part of the rig."""

    def __init__(
        self,
        scenario: Scenario,
        clock: ClockLoop,
        transcript: Transcript,
        folder: Path,
        habits: Mapping[str, Habits],
        outcome: Outcome,
    ) -> None:
        self._scenario = scenario
        self._clock = clock
        self._transcript = transcript
        self._folder = folder
        self._habits = habits
        self._steps_to_come = [placed.step for placed in scenario.steps]  # with the one in progress
        self._task: asyncio.Task[None] | None = None
        self._outcome = outcome
        self._where = str(scenario.path)
        self._stage: Stage | None = None
        self._decoded: Decode | None = None
        self._has_taken_stock = False
        self._events: list[Event] = []  # up to then

    async def perform(self) -> None:
        steps = self._task = asyncio.create_task(self._steps())

        def on_defect(loop: object, context: dict[str, Any]) -> None:
            self._fail_with(context.get("exception"), context["message"])
            steps.cancel()

        self._clock.set_exception_handler(on_defect)
        try:
            await asyncio.wait([steps])
        finally:
            steps.cancel()
            self._take_stock()
            if self._stage:
                for client in self._stage.clients.values():
                    await client.close()
                await self._stage.rig.close()

    def fail(self, status: Status, message: str, time: float | None = None) -> None:
        outcome = self._outcome
        if outcome.status != "passed":
            return
        outcome.status = status
        outcome.message = message
        outcome.where = "" if message.startswith(f"{self._scenario.path}:") else self._where
        if self._stage and (time is not None or self._scenario.plan.faults):
            failed_at = self._clock.now() if time is None else time
            moments = moments_of_failure(failed_at, self._stage.rig.injector.episodes, self._transcript.strikes)
            outcome.moments = [moment - self._clock.start for moment in moments]
        self._take_stock()

    def traffic(self) -> list[Event]:
        """What is worth showing of it."""
        return traffic_to_show(self._events, self._outcome.moments)

    def picture(self) -> bytes | None:
        """The plot of the last file that a step decoded."""
        step = self._decoded
        paths = sorted(self._folder.glob(step.decode)) if step else []
        if not step or not paths:
            return None
        return picture_of(self._scenario.formats, paths[-1], step.format, step.options)

    async def _steps(self) -> None:
        try:
            stage = self._stage = self._set_stage()
            await stage.rig.start()
            for client in stage.clients.values():
                if client.options.open:
                    await client.open()
            for where, step in self._scenario.steps:
                self._where = where
                if isinstance(step, Decode):
                    self._decoded = step
                await step.run(stage)
                del self._steps_to_come[0]
        except OSError as error:
            self.fail("error", str(error))
        except Exception as error:
            self._fail_with(error)

    def _set_stage(self) -> Stage:
        scenario = self._scenario
        make_files(self._folder, scenario.files)
        setting = Setting(self._outcome.seed, self._folder, scenario.is_audited, on_ending=self._on_ending)
        rig = Rig(scenario.plan, self._clock, self._transcript, setting)
        clients = {
            name: Client(name, options, rig.equipment, rig.hosts.get(options.connect))
            for name, options in scenario.clients.items()
        }
        return Stage(rig, self._folder, clients, scenario.formats, self._habits)

    def _on_ending(self, host: Host[Any]) -> None:
        """A program that ends when no `finish` step is waiting for that fails the run at once."""
        complaint = host.complaint_about_ending()
        is_expected = any(isinstance(step, Finish) and step.finish == host.name for step in self._steps_to_come)
        if not complaint or self._has_taken_stock or (is_expected and not host.was_cut_short):
            return
        self._outcome.output = host.last_output().decode(errors="replace")
        self._fail_with(complaint)
        assert self._task
        self._task.cancel()

    def _fail_with(self, error: BaseException | None, circumstance: str = "") -> None:
        if isinstance(error, StepFailed):
            if self._outcome.status == "passed":
                self._outcome.expected = error.expected
                self._outcome.received = error.received
                self._outcome.output = error.output
            self.fail("failed", str(error), error.time)
        elif isinstance(error, InputError):
            self.fail("error", str(error))
        elif isinstance(error, PatternTooSlow) or (isinstance(error, HostError) and not circumstance):
            self.fail("failed", str(error))
        else:
            self.fail("failed", _describe(error) + (f" ({circumstance[:80]})" if circumstance else ""))

    def _take_stock(self) -> None:
        """Once, before taking the rig down adds traffic and time of its own."""
        if self._has_taken_stock:
            return
        self._has_taken_stock = True
        outcome = self._outcome
        self._events = list(self._transcript.events)
        outcome.simulated_seconds = self._clock.time()
        if self._stage:
            outcome.tally = dict(self._stage.tally)
            outcome.excused = [loss for losses in self._stage.excused.values() for loss in losses]
            outcome.faults_met = faults_met(self._stage.rig.injector.episodes, self._transcript.strikes)


def _describe(error: BaseException | None) -> str:
    frames = traceback.extract_tb(error.__traceback__) if error else []
    where = f" at {Path(frames[-1].filename).name}:{frames[-1].lineno or frames[-1].name}" if frames else ""
    if isinstance(error, Stalled):
        return f"hang: time stands still{where}"
    return f"crash: {error!r}{where}"
