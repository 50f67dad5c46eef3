"""Grading a decoder: it is handed each edge file, and its rows are held against the truth."""

import asyncio
import contextlib
import math
import tempfile
import time
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from dryport.harness.audit.dialect import Sample
from dryport.harness.audit.excuses import Excuses, History
from dryport.harness.audit.matching import find_losses, pair_up
from dryport.harness.audit.printed import PrintedRow, rows_of_csv
from dryport.harness.audit.reading import CONTRACT, is_same, row_of, sample_of
from dryport.harness.audit.streams import ALWAYS, Delivery, Stored, Stream, Worth
from dryport.harness.clock.loop import ClockLoop
from dryport.harness.clock.span import Span
from dryport.harness.config.text import seconds_of
from dryport.harness.grade.diagnosis import right_row, sent_line, wrong_row
from dryport.harness.grade.edges import EdgeFile, EdgeFiles
from dryport.harness.grade.findings import Finding, finding_of_ending
from dryport.harness.rig.child import Child, Launch
from dryport.harness.rig.placeholders import fill_command_line
from dryport.harness.scenario.outcome import Outcome

_FIRST_PATIENCE = 60.0  # seconds, which may have to cover a build
_LEAST_PATIENCE, _PATIENCE_FACTOR = 10.0, 10  # for the later files, beside the time that the first took
# The audit counts in time. Here a part of the file "arrives" at its number.
_NO_HISTORY = History(0.0, math.inf, 0.0, [], "it", [])


class _Run(NamedTuple):
    status: int | None  # None if it had to be ended
    output: bytes
    errors: bytes
    seconds: float


def grade_decoder(name: str, files: EdgeFiles, argv: Sequence[str], wanted: Collection[str]) -> Iterator[Outcome]:
    """An outcome for each wanted file. If the first has failed, the others would only say so again."""
    rows = (row for file in files.values() for part in file.parts for row in part.rows)
    columns = list(dict.fromkeys(column for row in rows for column in row))
    (first_case, first_file), *others = files.items()
    first, kinds = _grade_first(f"decoder.{name}.{first_case}", first_file, argv, columns)
    if first_case in wanted or first.is_bad:
        yield first
    if first.is_bad:
        return
    patience = _LEAST_PATIENCE + _PATIENCE_FACTOR * first.seconds
    for case, file in others:
        if case in wanted:
            run = _decode(file, argv, patience)
            yield _judge(f"decoder.{name}.{case}", file, _stream(file, run, columns, kinds), run)


def _grade_first(name: str, file: EdgeFile, argv: Sequence[str], columns: Sequence[str]) -> tuple[Outcome, set[str]]:
    """It also shows which kinds of record the program reads."""
    run = _decode(file, argv, _FIRST_PATIENCE)
    stream = _stream(file, run, columns, kinds=())
    if not stream.stored:
        details = [f"{CONTRACT}.", f"The columns are: {', '.join(columns)}."]
        finding = Finding("wrong", "it printed no row that can be judged", details, shows_output=True)
        return file.rule.judge(name, [finding], run.output + run.errors), set()
    kinds = {delivery.kind for _, delivery in pair_up(stream, _NO_HISTORY)[0]}
    outcome = _judge(name, file, _stream(file, run, columns, kinds), run)
    if any(kinds):
        outcome.title += f" (it reads {', '.join(sorted(kinds))})"
    return outcome, kinds


def _judge(name: str, file: EdgeFile, stream: Stream, run: _Run) -> Outcome:
    outcome = file.rule.judge(name, _findings(file, stream, run), run.output + run.errors)
    outcome.seconds = run.seconds
    return outcome


def _decode(file: EdgeFile, argv: Sequence[str], patience: float) -> _Run:
    """A program whose arguments do not name the file gets it as its input."""

    async def run(launch: Launch, clock: ClockLoop) -> _Run:
        began = time.monotonic()
        status = None
        async with Child(launch, clock) as child:
            with contextlib.suppress(TimeoutError):
                status = await asyncio.wait_for(child.wait(), patience)
        return _Run(status, bytes(child.stdout), bytes(child.stderr), time.monotonic() - began)

    with tempfile.TemporaryDirectory(prefix="dryport-") as folder:
        path = Path(folder, file.file_name)
        path.write_bytes(file.data)
        filled = fill_command_line(argv, {"file": str(path)})
        stdin = b"" if any(str(path) in argument for argument in filled) else file.data
        clock = ClockLoop()
        return clock.run(run(Launch(filled, Path(), stdin, {"TZ": "UTC"}), clock))


def _stream(file: EdgeFile, run: _Run, columns: Sequence[str], kinds: Collection[str]) -> Stream:
    """The rows of the given kinds are owed."""
    rows = list(rows_of_csv(run.output + b"\n" * (run.status == 0), columns))
    stored = [Stored(row, row.time, "its output") for row in rows]
    return Stream(file.file_name, list(_deliveries(file, kinds, rows)), stored, is_same=is_same)


def _deliveries(file: EdgeFile, kinds: Collection[str], rows: Sequence[PrintedRow]) -> Iterator[Delivery]:
    prints_whole_seconds = all(row.time is None or row.time % 1 == 0 for row in rows)
    slack = file.time_slack + prints_whole_seconds
    for number, part in enumerate(file.parts):
        is_owed = not part.is_optional and part.kind in kinds
        for truth in part.rows:
            values = {name: value for name, value in truth.items() if name != "time"}
            when = seconds_of(truth["time"]) if truth.get("time") else None
            stamps = ALWAYS if when is None else Span(when - slack, when + slack)
            worth = Worth.TRUE if is_owed else Worth.OPTIONAL
            yield Delivery(Sample(values, when or 0.0), number, Span(number, number), stamps, worth, part.kind)


def _findings(file: EdgeFile, stream: Stream, run: _Run) -> Iterator[Finding]:
    pairs, violations = pair_up(stream, _NO_HISTORY)

    def evidence(delivery: Delivery | None) -> bytes:
        """A row from nowhere is most likely made of the first part that has no rows, or of the last."""
        if delivery:
            return file.parts[int(delivery.made)].data
        reached = int(pairs[-1].delivery.made) if pairs else 0
        return next((part for part in file.parts[reached:] if not part.rows), file.parts[-1]).data

    if violations:
        yield wrong_row(stream, pairs, violations[0], evidence)
    if run.status is None:
        yield Finding("hang", f"it had not ended after {run.seconds:.0f} s")
    elif run.status:
        reached = int(pairs[-1].delivery.made) + 1 if pairs else 0
        details = [sent_line(b"".join(part.data for part in file.parts[reached : reached + 2]))]
        yield finding_of_ending(run.status, run.errors)._replace(details=details)
    for violation in find_losses(stream, Excuses(stream, _NO_HISTORY, []), _NO_HISTORY):
        printed = {id(delivery.content) for _, delivery in pairs}
        of_that_part = [each for each in stream.delivered if each.made == violation.time]
        lost = next((each for each in of_that_part if id(each.content) not in printed), of_that_part[0])
        named = dict.fromkeys(name for stored in stream.stored for name in row_of(stored.content).cells)
        right = right_row(sample_of(lost), named or sample_of(lost).values, lost.stamps != ALWAYS)
        details = [sent_line(evidence(lost)), "it printed no row for that", f"right: {right}"]
        yield Finding("lost", "it left out a sample", details)
        return
