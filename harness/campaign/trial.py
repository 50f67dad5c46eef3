"""One rig under one schedule, and shrinking a schedule that fails."""

from collections.abc import Iterator
from typing import NamedTuple

from msgspec import structs

from dryport.harness.campaign.schedule import schedule
from dryport.harness.campaign.subject import Subject
from dryport.harness.config.validation import fields_of
from dryport.harness.faults.link import ByteFault
from dryport.harness.faults.planned import PlannedFault
from dryport.harness.scenario.catalogue import catalogue
from dryport.harness.scenario.outcome import Outcome
from dryport.simulators.faults import Fault

_SHORTEST = 0.02  # seconds; a fault is not made shorter than this
_FEW_STRIKES = (1, 2, 4, 16)


class Trial(NamedTuple):
    """One run of a campaign."""

    subject: str
    seed: int
    rate: float
    faults: list[PlannedFault]
    outcome: Outcome
    repeats: bool = True  # false once it is known that the same seed does not fail in the same way again
    is_lost: bool = False

    @property
    def symptom(self) -> tuple[str, str, str]:
        """Failures with the same symptom are taken to be of one kind."""
        return (self.subject, *_symptom(self.outcome))


def _symptom(outcome: Outcome) -> tuple[str, str]:
    """The step that failed, and the rule that its message begins with, if it names one."""
    rule, colon, _ = outcome.message.partition(": ")
    is_rule = colon and not any(map(str.isdigit, rule))
    return outcome.where, rule if is_rule else ""


def run_trial(job: tuple[Subject, int]) -> Trial:
    """Run a subject under the schedule of one seed."""
    subject, seed = job
    faults = schedule(subject.scenario.plan.possible_faults(), subject.recipe, seed)
    outcome = _run(subject, seed, faults)
    return Trial(subject.name, seed, subject.recipe.rate_of(seed), faults, outcome)


def lost_trial(job: tuple[Subject, int], cause: str) -> Trial:
    """What stands for a run whose worker has gone. It says nothing of the rig, so there is nothing to shrink."""
    subject, seed = job
    outcome = Outcome(subject.name, "", "error", message=cause, seed=seed)
    return Trial(subject.name, seed, subject.recipe.rate_of(seed), [], outcome, is_lost=True)


def _run(subject: Subject, seed: int, faults: list[PlannedFault]) -> Outcome:
    """The outcome names only the requirements that this run has exercised."""
    outcome = subject.run(seed, faults)
    known = catalogue(subject.scenario.path.parent)
    met = outcome.faults_met
    outcome.checks = [name for name in outcome.checks if known[name].is_exercised(met)]
    return outcome


def shrink(job: tuple[Subject, Trial]) -> Trial:
    """A schedule with the same symptom from which no fault can be removed, with each as short and plain as will do."""
    subject, trial = job

    def failure_under(faults: list[PlannedFault]) -> Trial | None:
        outcome = _run(subject, trial.seed, faults)
        is_the_same = outcome.is_bad and _symptom(outcome) == _symptom(trial.outcome)
        return trial._replace(faults=faults, outcome=outcome) if is_the_same else None

    smallest = failure_under(trial.faults)
    if smallest is None:
        return trial._replace(repeats=False)
    while simpler := next(filter(None, map(failure_under, _simpler_schedules(smallest.faults))), None):
        smallest = simpler
    return smallest


def _simpler_schedules(faults: list[PlannedFault]) -> Iterator[list[PlannedFault]]:
    for index in range(len(faults)):
        yield [*faults[:index], *faults[index + 1 :]]
    for index, planned in enumerate(faults):
        for fault in _simpler_faults(planned.fault):
            yield [*faults[:index], planned._replace(fault=fault), *faults[index + 1 :]]


def _simpler_faults(fault: Fault) -> Iterator[Fault]:
    fields = fields_of(type(fault))
    for key in ("size", "offset"):
        if key in fields and getattr(fault, key) != fields[key].default:
            yield structs.replace(fault, **{key: fields[key].default})
    if fault.duration and fault.duration > _SHORTEST:
        yield structs.replace(fault, duration=round(fault.duration / 2, 3))
    if isinstance(fault, ByteFault) and fault.rate:
        for count in _FEW_STRIKES:
            if fault.count is None or count < fault.count:
                yield structs.replace(fault, count=count)
