"""`dryport campaign` runs rigs under many fault schedules."""

import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Annotated

import click
from msgspec import Meta

from dryport.decoders.text import printable
from dryport.harness.campaign import summary
from dryport.harness.campaign.saving import save
from dryport.harness.campaign.schedule import USUAL_RATES, Recipe, choices
from dryport.harness.campaign.subject import Subject
from dryport.harness.campaign.trial import Trial, lost_trial, run_trial, shrink
from dryport.harness.campaign.workers import Mapper, workers
from dryport.harness.cli import flags
from dryport.harness.cli.outputs import output_to
from dryport.harness.cli.reporting import ReportFiles, conclude, report_flags
from dryport.harness.config.errors import InputError, unknown
from dryport.harness.config.output import say, tell
from dryport.harness.config.validation import convert
from dryport.harness.datafiles.pictures import as_png
from dryport.harness.faults.link import Rate
from dryport.harness.instruments.table import INSTRUMENTS, REGISTRY
from dryport.harness.reports import terminal
from dryport.harness.scenario.catalogue import SUITE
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
@click.option(
    "--rate",
    "rates",
    multiple=True,
    metavar="X[,X...]",
    help="Chances that the steady fault strikes a byte; the seeds take them in turn.  "
    f"[default: {','.join(f'{rate:g}' for rate in USUAL_RATES)}]",
)
@flags.jobs
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option(
    "-o",
    "--output",
    type=flags.FOLDER,
    default="campaign",
    help="Folder for the plot and the failures.  [default: campaign]",
)
@report_flags
def command(
    wanted: tuple[str, ...],
    seeds: int,
    seed: int,
    window: float,
    most: int,
    only: tuple[str, ...],
    rates: tuple[str, ...],
    jobs: int,
    scheduler: str | None,
    output: Path,
    reports: ReportFiles,
) -> int:
    """Run rigs under many seeded fault schedules, and shrink what fails to a small scenario.

    A rig is a scenario whose steps must hold whatever happens in the window, or a file with only devices and hosts.
    NAME is a folder of the bundled suite; with none, all of them are run.
    """
    recipe = Recipe(window, most, only, _read_rates(rates))
    paths = _paths(wanted)
    reports.check(paths)
    if output.exists() and not output.is_dir():
        raise InputError(f"{output}: it is not a folder")
    loaded = [Subject.load(path, REGISTRY, recipe) for path in paths]
    _check_kinds(loaded, only)
    subjects = {subject.name: subject for subject in loaded}
    work = [(subject, each) for subject in subjects.values() for each in range(seed, seed + seeds)]
    with workers(jobs, scheduler) as spread:
        running = spread(run_trial, work, lost=lost_trial)
        first = next(running)  # the workers start before any thread of ours does
        summary.prepare_to_draw()
        trials = list(_with_progress(chain([first], running), len(work)))
        shrunk = _shrink_each_kind(trials, subjects, spread)

    for trial in [*trials, *shrunk]:
        trial.outcome.title = f"seed {trial.seed}"
        trial.outcome.repeat = _repeating_command(subjects[trial.subject], trial.seed)
    for trial in shrunk:
        _show_failure(trial, _saved(subjects[trial.subject], trial, output))
    lines = summary.summarise(trials)
    tell("\n".join([summary.as_table(lines), *summary.losses_by_cause(trials)]))
    picture = _plot(lines, output / "campaign.png")
    smaller = {(trial.subject, trial.seed): trial for trial in shrunk}
    outcomes = [smaller.get((trial.subject, trial.seed), trial).outcome for trial in trials]
    tell(terminal.totals(outcomes))
    return conclude(outcomes, "dryport campaign", reports, lines, picture)


def _read_rates(flags: Sequence[str]) -> tuple[float, ...]:
    rates = [convert(text, Rate, name="--rate") for flag in flags for text in flag.split(",")]
    return tuple(rates) or USUAL_RATES


def _paths(wanted: Sequence[str]) -> list[Path]:
    bundled = {}
    for instrument in INSTRUMENTS:
        bundled[instrument.device] = bundled[instrument.host] = SUITE / instrument.host / "campaign.yaml"
    paths = []
    for name in wanted or bundled:
        paths += [bundled[name]] if name in bundled else select([name], REGISTRY)
    return list(dict.fromkeys(paths))


def _check_kinds(subjects: Sequence[Subject], only: Sequence[str]) -> None:
    possible = {subject.name: subject.scenario.plan.possible_faults() for subject in subjects}
    kinds = dict.fromkeys(choice.kind.kind for faults in possible.values() for choice in choices(faults))
    for kind in only:
        if kind not in kinds:
            raise InputError(f"--only: {unknown('fault', kind, kinds)}")
    for name, faults in possible.items():
        if not choices(faults, only):
            raise InputError(f"{name}: no part of this rig can have {' or '.join(only) or 'a fault'}")


def _shrink_each_kind(trials: Sequence[Trial], subjects: Mapping[str, Subject], spread: Mapper) -> list[Trial]:
    first_of_kind: dict[object, Trial] = {}
    for trial in trials:
        if trial.outcome.is_bad and not trial.is_lost:
            first_of_kind.setdefault(trial.symptom, trial)
    chosen = list(first_of_kind.values())[:_MOST_SHRUNK]
    if chosen:
        tell(f"shrinking {len(chosen)} of {len(first_of_kind)} kinds of failure", err=True)
    return list(spread(shrink, [(subjects[trial.subject], trial) for trial in chosen], lost=lambda job, cause: job[1]))


def _repeating_command(subject: Subject, seed: int) -> str:
    recipe = subject.recipe
    words = ["dryport", "campaign", subject.name, "--seed", str(seed), "--seeds", "1"]
    words += [
        "--window",
        f"{recipe.window:.15g}",
        "--faults",
        str(recipe.most),
        "--rate",
        f"{recipe.rate_of(seed):.15g}",
    ]
    for kind in recipe.only:
        words += ["--only", kind]
    return shlex.join(words)


def _saved(subject: Subject, trial: Trial, folder: Path) -> Path | None:
    try:
        return save(subject, trial, folder)
    except InputError as error:  # hours of results must not go with one file
        say(f"the failure is not saved: {error}")
        return None


def _show_failure(trial: Trial, path: Path | None) -> None:
    outcome = trial.outcome
    if trial.repeats:
        faults = ", ".join(planned.fault.kind for planned in trial.faults)
        outcome.title = f"seed {trial.seed}, shrunk to {faults or 'no fault'}"
    else:
        outcome.title = f"seed {trial.seed}, which did not repeat"
        outcome.message += "; this failure did not repeat when the seed was run again"
    if path:
        outcome.repeat = shlex.join(["dryport", "run", str(path)])
    tell(f"{terminal.headline(outcome)}\n{terminal.explain(outcome)}\n")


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


def _plot(lines: Sequence[summary.Line], path: Path) -> bytes | None:
    try:
        picture = as_png(summary.as_figure(lines))
        with output_to(path, "png").whole() as file:
            file.write(picture)
    except InputError as error:  # the table is the result; the lack of matplotlib or of room must not lose it
        say(f"no plot: {error}")
        return None
    tell(f"\nplot: {printable(str(path))}")
    return picture
