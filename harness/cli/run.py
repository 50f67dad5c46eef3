"""dryport run"""

import os
import time
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from dryport.harness.cli import flags
from dryport.harness.output import tell, write_text
from dryport.harness.reports import machine, terminal
from dryport.harness.scenario.outcome import Outcome
from dryport.harness.scenario.runner import RunOptions, name_of, run_file
from dryport.harness.scenario.suite import in_parallel, select

_MOST_PLOTTED = 12  # a plot takes longer than a scenario

jobs_flag = click.option(
    "--jobs", "-j", type=click.IntRange(1), default=os.cpu_count() or 1, metavar="N", help="[default: all cores]"
)


def show(results: Iterable[Outcome]) -> list[Outcome]:
    """Print each outcome as it comes, then each failure in full, then the totals."""
    began, outcomes = time.monotonic(), []
    for outcome in results:
        outcomes.append(outcome)
        tell(terminal.headline(outcome))
    for outcome in outcomes:
        if outcome.is_bad:
            tell(f"\n{terminal.headline(outcome)}")
            tell(terminal.explain(outcome), err=outcome.status == "error")
    tell(f"\n{terminal.totals(outcomes)} in {time.monotonic() - began:.1f}s")
    return outcomes


def conclude(
    outcomes: list[Outcome],
    title: str,
    junit: Path | None,
    json_path: Path | None,
    html: Path | None,
    table: Sequence[Any] = (),
    picture: bytes | None = None,
) -> int:
    """Write the reports that were asked for, and return the exit status."""
    if junit:
        write_text(junit, machine.junit(outcomes))
    if json_path:
        write_text(json_path, machine.as_json(outcomes, table))
    if html:
        from dryport.harness.reports.html import render

        write_text(html, render(title, outcomes, table, picture))
    statuses = {outcome.status for outcome in outcomes}
    return 2 if "error" in statuses else int("failed" in statuses)


@click.command("run")
@click.argument("wanted", nargs=-1, metavar="[PATH|NAME]...")
@click.option("--seed", type=int, help="In place of each scenario's own.")
@click.option("--time", "mode", type=click.Choice(["virtual", "real"], case_sensitive=False), default="virtual")
@flags.speed
@jobs_flag
@flags.reports
@click.option("--transcripts", type=flags.PATH, metavar="DIR", help="Save each scenario's traffic and faults.")
@click.option("--keep", type=flags.PATH, metavar="DIR", help="Keep each scenario's files.")
@click.option("--list", "only_list", is_flag=True, help="Name the scenarios, and run none.")
def command(
    wanted: tuple[str, ...],
    seed: int | None,
    mode: str,
    speed: float,
    jobs: int,
    transcripts: Path | None,
    keep: Path | None,
    only_list: bool,
    **reports: Any,
) -> int:
    """Run scenario files and folders, or else the bundled suite.

    NAME picks from that suite: a folder (fm300), a scenario (fm300/silent), a requirement (fm300.error.505) or a
    wildcard. --speed implies real time.
    """
    paths = select(wanted)
    if only_list:
        tell("\n".join(map(name_of, paths)))
        return 0
    options = RunOptions(seed, mode == "real" or speed != 1, speed, transcripts, keep)
    if reports["html"]:
        options = options._replace(pictures="all" if len(paths) <= _MOST_PLOTTED else "failures")
    return conclude(show(in_parallel(partial(run_file, options=options), paths, jobs)), "dryport run", **reports)
