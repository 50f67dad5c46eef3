"""One rig under one schedule, and shrinking a schedule that fails."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from dryport.harness.campaign.schedule import Entry, schedule
from dryport.harness.documents import parse_yaml, read_text
from dryport.harness.errors import InputError
from dryport.harness.files import DeviceFiles
from dryport.harness.located import LocatedDict, plain, split
from dryport.harness.plan import Plan, RigOptions
from dryport.harness.scenario.model import Scenario
from dryport.harness.scenario.outcome import Outcome
from dryport.harness.scenario.runner import RunOptions, name_of, run_scenario
from dryport.harness.validation import convert, fields_of

USUAL_WINDOW = 60
_SHORTEST = 0.02


class Subject(NamedTuple):
    """A rig under test, as plain values that can travel to another machine."""

    path: Path
    raw: Mapping[str, Any]
    window: float
    most: int
    only: tuple[str, ...]

    @classmethod
    def load(cls, path: Path, window: float, most: int, only: tuple[str, ...]) -> "Subject":
        """A rig without steps runs through the window, and then each host is audited. Steps must allow for 60 s."""
        raw = parse_yaml(read_text(path), str(path))
        if isinstance(raw, LocatedDict) and "steps" not in (raw := split(raw)[1]):
            hosts = Plan(convert(split(raw, *fields_of(RigOptions))[0], RigOptions, name="rig"), path.parent).hosts
            after = [step for name, host in hosts.items() for step in host.kind.aftermath(name, host.options)]
            raw["steps"] = [{"wait": min(window, USUAL_WINDOW) + 1}, *after]
        if Scenario(raw, path).needs_real_time:
            raise InputError(f"{path}: a campaign needs virtual time, so no program, socat cable or real port")
        if window > USUAL_WINDOW:
            first_wait = next((index for index, step in enumerate(raw["steps"]) if "wait" in step), 0)
            raw["steps"] = [*raw["steps"][:first_wait], {"wait": window - USUAL_WINDOW}, *raw["steps"][first_wait:]]
        subject = cls(path, raw, window, most, only)
        clean = subject.run(0, [])
        if clean.is_bad:
            raise InputError(f"{clean.where or path}: this rig fails without any fault: {clean.message}")
        if clean.simulated_seconds < window:
            raise InputError(f"{path}: its steps end after {clean.simulated_seconds:.0f}s; give a shorter --window")
        return subject

    @property
    def name(self) -> str:
        return name_of(self.path)

    def scenario(self, faults: list[Entry]) -> Scenario:
        return Scenario(self.with_faults(faults), self.path)

    def with_faults(self, faults: list[Entry]) -> LocatedDict:
        return LocatedDict().merge(self.raw).merge({"faults": [*self.raw.get("faults", []), *faults]})

    def run(self, seed: int, faults: list[Entry]) -> Outcome:
        return run_scenario(self.scenario(faults), RunOptions(seed))


class Trial(NamedTuple):
    subject: str
    seed: int
    rate: float
    faults: list[Entry]
    outcome: Outcome

    @property
    def symptom(self) -> tuple[str, str, str]:
        return (self.subject, *_symptom(self.outcome))


def _symptom(outcome: Outcome) -> tuple[str, str]:
    """The step that failed, and the invariant that it names."""
    invariant, colon, _ = outcome.message.partition(": ")
    return outcome.where, invariant if colon and not any(map(str.isdigit, invariant)) else ""


def run_trial(job: tuple[Subject, int]) -> Trial:
    subject, seed = job
    rate, faults = schedule(subject.scenario([]).plan, seed, subject.window, subject.most, subject.only)
    outcome = subject.run(seed, faults)
    outcome.traffic = []  # thousands of trials would hold gigabytes; a failure is run again
    return Trial(subject.name, seed, rate, faults, outcome)


def shrink(job: tuple[Subject, Trial]) -> Trial:
    """A schedule with the same symptom from which no fault can be removed, with each as short and plain as will do."""
    subject, trial = job
    faults, outcome = trial.faults, subject.run(trial.seed, trial.faults)
    while True:
        for candidate in _simpler(faults):
            result = subject.run(trial.seed, candidate)
            if result.is_bad and _symptom(result) == _symptom(trial.outcome):
                faults, outcome = candidate, result
                break
        else:
            return trial._replace(faults=faults, outcome=outcome)


def _simpler(faults: list[Entry]) -> Iterator[list[Entry]]:
    for index in range(len(faults)):
        yield faults[:index] + faults[index + 1 :]
    for index, fault in enumerate(faults):
        variants = [
            {key: value for key, value in fault.items() if key != spare}
            for spare in ("size", "offset")
            if spare in fault
        ]
        if fault["duration"] > _SHORTEST:
            variants.append(fault | {"duration": round(fault["duration"] / 2, 3)})
        if "rate" in fault:
            variants += [fault | {"count": count} for count in (1, 2, 4, 16) if count < fault.get("count", 99)]
        for variant in variants:
            yield [*faults[:index], variant, *faults[index + 1 :]]


class _Dumper(yaml.SafeDumper):
    """Our reader takes every scalar but null as text, so numbers that it has read need no quotes."""

    yaml_implicit_resolvers = {
        first: [each for each in resolvers if each[0].endswith(":null")]
        for first, resolvers in yaml.SafeDumper.yaml_implicit_resolvers.items()
    }


for _kind in (int, float):
    _Dumper.add_representer(_kind, lambda dumper, value: dumper.represent_str(str(value)))


def as_scenario_file(subject: Subject, trial: Trial) -> str:
    raw = plain(subject.with_faults(trial.faults))
    for key in ("title", "seed", "checks"):  # the requirements may be defined beside the original only
        raw.pop(key, None)
    for device in raw.get("devices", {}).values():
        if device.get("replay"):
            device["replay"] = str(DeviceFiles(subject.path.parent).find(device["replay"]).resolve())
    steps = raw.pop("steps")
    document = {
        "title": f"{subject.name} under the faults of seed {trial.seed}",
        "seed": trial.seed,
        **raw,
        "steps": steps,
    }
    return yaml.dump(document, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=120)
