"""dryport campaign"""

import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from shlex import quote
from typing import Annotated, Any

import click
from msgspec import Meta

from dryport.harness.campaign import summary
from dryport.harness.campaign.schedule import choices
from dryport.harness.campaign.trial import Subject, Trial, as_scenario_file, run_trial, shrink
from dryport.harness.campaign.workers import workers
from dryport.harness.catalogue import SUITE
from dryport.harness.cli import flags
from dryport.harness.cli.run import conclude, jobs_flag
from dryport.harness.errors import InputError, unknown
from dryport.harness.output import open_output, tell, write_text
from dryport.harness.reports import terminal
from dryport.harness.reports.pictures import as_png
from dryport.harness.scenario.outcome import Outcome
from dryport.harness.scenario.suite import select
from dryport.simulators.options import Seconds

_MOST_SHRUNK = 10


@click.command("campaign")
@click.argument("wanted", nargs=-1, metavar="[PATH|NAME]...")
@click.option("--seeds", type=click.IntRange(1, 1_000_000), default=50, show_default=True, help="Runs for each rig.")
@click.option("--seed", type=int, default=0, show_default=True, help="The first of them.")
@click.option(
    "--window",
    default="60s",
    callback=flags.typed(Annotated[Seconds, Meta(ge=1)]),
    help="Faults end by then.  [default: 60s]",
)
@click.option(
    "--faults",
    "most",
    type=click.IntRange(0, 100),
    default=5,
    show_default=True,
    help="The most in a run, beside the steady one.",
)
@click.option("--only", multiple=True, metavar="KIND", help="Use only these kinds of fault.")
@jobs_flag
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option(
    "-o",
    "--output",
    type=flags.PATH,
    default="campaign",
    help="Folder for the plot and the failures.  [default: campaign]",
)
@flags.reports
def command(
    wanted: tuple[str, ...],
    seeds: int,
    seed: int,
    window: float,
    most: int,
    only: tuple[str, ...],
    jobs: int,
    scheduler: str | None,
    output: Path,
    **reports: Any,
) -> int:
    """Run rigs under many seeded fault schedules, and shrink what fails to a small scenario.

    A rig is a scenario whose steps must hold whatever happens in the window, or a file with only devices and hosts.
    NAME is a folder of the bundled suite; with none, all of them are run.
    """
    subjects = {each.name: each for each in (Subject.load(path, window, most, only) for path in _paths(wanted))}
    _check_kinds(list(subjects.values()), only)
    with workers(jobs, scheduler) as spread:
        work = [(subject, each) for subject in subjects.values() for each in range(seed, seed + seeds)]
        trials: list[Trial] = list(_with_progress(spread(run_trial, work), len(work)))
        symptoms: dict[object, Trial] = {}
        for trial in trials:
            if trial.outcome.is_bad:
                symptoms.setdefault(trial.symptom, trial)
        chosen = list(symptoms.values())[:_MOST_SHRUNK]
        if chosen:
            tell(f"shrinking {len(chosen)} of {len(symptoms)} kinds of failure", err=True)
        smallest: list[Trial] = list(spread(shrink, [(subjects[trial.subject], trial) for trial in chosen]))

    outcomes = [_save(subjects[trial.subject], trial, output) for trial in smallest]
    outcomes += [
        _verdict(subject, [each for each in trials if each.subject == name]) for name, subject in subjects.items()
    ]
    for outcome in outcomes[: len(smallest)]:
        tell(f"{terminal.headline(outcome)}\n{terminal.explain(outcome)}\n")
    lines = summary.summarise(trials)
    tell(summary.as_table(lines))
    picture = _plot(lines, output / "campaign.png")
    tell(terminal.totals([trial.outcome for trial in trials]))
    return conclude(outcomes, "dryport campaign", **reports, table=lines, picture=picture)


def _paths(wanted: tuple[str, ...]) -> list[Path]:
    bundled = {path.parent.name: path for path in sorted(SUITE.glob("*/campaign.yaml"))}
    bundled |= {"fvm400": bundled["fm300"], "grad601": bundled["mgr"]}
    paths = [path for each in wanted for path in ([bundled[each]] if each in bundled else select([each]))]
    return list(dict.fromkeys(paths or bundled.values()))


def _check_kinds(subjects: Sequence[Subject], only: tuple[str, ...]) -> None:
    plans = {subject.name: subject.scenario([]).plan for subject in subjects}
    kinds = dict.fromkeys(kind.kind for plan in plans.values() for _, _, kind in choices(plan))
    for kind in only:
        if kind not in kinds:
            raise InputError(f"--only: {unknown('fault', kind, kinds)}")
    for name, plan in plans.items():
        if not choices(plan, only):
            raise InputError(f"{name}: no part of this rig can have {' or '.join(only) or 'a fault'}")


def _with_progress(trials: Iterator[Trial], total: int) -> Iterator[Trial]:
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import track

        yield from track(trials, "seeds", total, console=Console(stderr=True), transient=True)
        return
    failed = 0
    for done, trial in enumerate(trials, 1):
        failed += trial.outcome.is_bad
        if done * 10 // total > (done - 1) * 10 // total:
            tell(f"{done}/{total} runs, {failed} failed", err=True)
        yield trial


def _save(subject: Subject, trial: Trial, folder: Path) -> Outcome:
    stem = re.sub(r"\W+", "-", subject.name.removesuffix("/campaign").removesuffix(subject.path.suffix)[-60:]).strip(
        "-"
    )
    path = folder / f"{stem}-seed-{trial.seed}.yaml"
    write_text(path, as_scenario_file(subject, trial))
    faults = ", ".join(fault["fault"] for fault in trial.faults) or "no fault"
    trial.outcome.title = f"seed {trial.seed}, shrunk to {faults}"
    trial.outcome.repeat = f"dryport run {quote(str(path))}"
    return trial.outcome


def _verdict(subject: Subject, trials: list[Trial]) -> Outcome:
    failed = [trial.seed for trial in trials if trial.outcome.is_bad]
    return Outcome(
        subject.name,
        f"every invariant holds under {len(trials)} schedules",
        "failed" if failed else "passed",
        subject.scenario([]).checks,
        message=f"{len(failed)} seeds fail: {', '.join(map(str, failed))}" if failed else "",
        seed=trials[0].seed,
        seconds=sum(trial.outcome.seconds for trial in trials),
        simulated_seconds=sum(trial.outcome.simulated_seconds for trial in trials),
    )


def _plot(lines: Sequence[summary.Line], path: Path) -> bytes | None:
    try:
        picture = as_png(summary.as_figure(lines))
    except InputError as error:  # the table is the result; the lack of matplotlib must not lose it
        tell(f"no plot: {error}", err=True)
        return None
    with open_output(path) as file:
        file.write(picture)
    tell(f"\nplot: {path}")
    return picture
