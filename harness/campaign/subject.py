"""The rig that a campaign is about, and the steps that it is put through."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

from dryport.harness.audit.host import AuditedHost, Habits
from dryport.harness.campaign.schedule import Recipe
from dryport.harness.config.documents import parse_yaml, read_text
from dryport.harness.config.errors import InputError
from dryport.harness.config.located import LocatedDict, split
from dryport.harness.config.validation import convert, fields_of
from dryport.harness.faults.planned import PlannedFault
from dryport.harness.rig.plan import Plan, RigOptions
from dryport.harness.scenario.catalogue import SUITE
from dryport.harness.scenario.model import Scenario
from dryport.harness.scenario.outcome import Outcome
from dryport.harness.scenario.registry import Registry
from dryport.harness.scenario.rehearsal import learn_habits
from dryport.harness.scenario.runner import RunOptions, run_scenario

USUAL_WINDOW = 60  # the seconds of faults that a scenario's steps must allow for
_A_DAY = 86400

_WrittenStep = dict[str, object]


class Subject(NamedTuple):
    """It is plain data, so that it can travel to another machine."""

    scenario: Scenario
    recipe: Recipe
    habits: Mapping[str, Habits]  # of its programs

    @classmethod
    def load(cls, path: Path, registry: Registry, recipe: Recipe) -> Self:
        """Read a scenario or a rig file, and try it without faults. Raises InputError if it can show nothing."""
        written = parse_yaml(read_text(path), str(path))
        if isinstance(written, LocatedDict):
            _, written = split(written)  # for its keys in their normal spelling
            if "steps" not in written:
                written["steps"] = _usual_steps(written, path, registry, recipe.window)
        scenario = Scenario(written, path, registry)
        if not scenario.is_virtual:
            raise InputError(f"{path}: a campaign needs virtual time; {_how_to_get_virtual_time(scenario)}")
        if recipe.window > USUAL_WINDOW:
            written["steps"] = _lengthened(written["steps"], recipe.window - USUAL_WINDOW)
            scenario = Scenario(written, path, registry)
        subject = cls(scenario, recipe, learn_habits(scenario))
        subject._rehearse()
        return subject

    @property
    def name(self) -> str:
        """As reports show it."""
        return self.scenario.name

    def run(self, seed: int, faults: Sequence[PlannedFault]) -> Outcome:
        """One run, with these faults beside the scenario's own."""
        options = RunOptions(seed, keeps_good_traffic=False)  # thousands of runs would hold gigabytes
        return run_scenario(self.scenario.with_faults(faults), options, self.habits)

    def _rehearse(self) -> None:
        path = self.scenario.path
        clean = self.run(0, [])
        if not clean.is_bad and clean.simulated_seconds < self.recipe.window:
            raise InputError(f"{path}: its steps end after {clean.simulated_seconds:.0f}s; give a shorter --window")
        # A host that stores records, but not the right ones, has a bug. One that stores none is set up wrongly.
        shows_a_bug = path.is_relative_to(SUITE) or clean.tally.get("recovered") or clean.tally.get("wrong")
        if clean.status == "error" or (clean.is_bad and not shows_a_bug):
            last_words = f"; its last lines were: {' | '.join(clean.output.splitlines()[-4:])}" if clean.output else ""
            raise InputError(f"{clean.where or path}: this rig fails without any fault: {clean.message}{last_words}")


def _usual_steps(written: LocatedDict, path: Path, registry: Registry, window: float) -> list[_WrittenStep]:
    """Wait out the window, then let each host recover, and audit it."""
    rig, _ = split(written, *fields_of(RigOptions))
    plan = Plan(convert(rig, RigOptions, name="rig"), registry.parts, path.parent)
    steps: list[_WrittenStep] = [{"wait": min(window, USUAL_WINDOW) + 1}]
    for name, host in plan.hosts.items():
        if issubclass(host.kind, AuditedHost) and host.kind.is_audited(host.options):
            steps += _steps_for(name, host.kind, host.options)
    if len(steps) == 1:
        hint = "a program needs virtual time, from 'time: virtual', and the keys 'device' and 'records'"
        raise InputError(f"{path}: the rig has no host that can be audited; {hint}")
    return steps


def _how_to_get_virtual_time(scenario: Scenario) -> str:
    bar = scenario.bar_to_virtual_time()
    return f"take out {bar}" if bar else "write 'time: virtual' in the file"


def _steps_for(name: str, kind: type[AuditedHost[Any]], options: object) -> Iterator[_WrittenStep]:
    ending = kind.ending(options)
    yield {"wait": ending.wait}
    if ending.reruns:
        yield {"stop": name}
    for wait in ending.reruns:
        if wait:
            yield {"wait": wait}
        yield {"start": name}
        yield {"finish": name, "within": _A_DAY}
    yield {"audit": name, "recovery": ending.recovery}


def _lengthened(steps: Sequence[_WrittenStep], seconds: float) -> list[_WrittenStep]:
    first_wait = next((index for index, step in enumerate(steps) if "wait" in step), 0)
    return [*steps[:first_wait], {"wait": seconds}, *steps[first_wait:]]
