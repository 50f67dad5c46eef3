"""This step decodes the files that a host has stored, and checks their rows."""

import math
from datetime import datetime
from itertools import pairwise
from typing import Annotated, Any

from msgspec import Meta, Struct

from dryport.decoders.decoder import Decoder, Row
from dryport.harness.config.errors import InputError, unknown
from dryport.harness.config.text import iso_time, seconds_of
from dryport.harness.config.validation import convert
from dryport.harness.datafiles.decoding import open_source
from dryport.harness.datafiles.tables import to_json
from dryport.harness.scenario.files import find_files
from dryport.harness.scenario.outcome import StepFailed
from dryport.harness.scenario.stage import Stage
from dryport.harness.scenario.step import (
    Count,
    Declared,
    Step,
    check_count,
    require_inside,
    require_known,
)
from dryport.simulators.device import Device
from dryport.simulators.options import Seconds, about

_INTERVAL_TOLERANCE = 0.1  # seconds
_ROUNDING = 1e-9
_PROBLEMS_SHOWN = 5

# For some columns, a value or [least, most]. Each stays as it was written until a row shows the column's type.
Wanted = dict[str, Any]


class Peak(Struct):
    """The row at which a column is largest."""

    column: str
    row: Annotated[Wanted, about("the values that this row must have")] = {}
    near: Annotated[tuple[float, float] | None, about("[east, north] in metres from the world's place")] = None
    within: Annotated[float, Meta(ge=0), about("metres from there to the row's latitude and longitude")] = 0.5

    def __post_init__(self) -> None:
        if not self.row and not self.near:
            raise ValueError("a peak checks nothing without 'row' or 'near'")


class Decode(Step):
    """The files that fit a wildcard are decoded, in order of name. A wanted value may be [least, most]."""

    decode: str
    format: str | None = None
    options: Annotated[dict[str, Any], about("the decoder's")] = {}
    records: Count | None = None
    counts: dict[str, Count] = {}
    problems: Annotated[list[str], about("the kinds of damage that are found, each at least once")] = []
    where: Annotated[Wanted, about("the checks below see only the rows with these values")] = {}
    rows: Count | None = None
    first: Wanted = {}
    last: Wanted = {}
    every: Wanted = {}
    peak: Peak | None = None
    interval: Annotated[Seconds | None, about("from each row to the next, to within 0.1s")] = None
    truth: Annotated[str | None, about("the device whose true values the rows must have")] = None
    tolerance: Annotated[float | dict[str, float], about("for all columns, or for just those named")] = 0.5

    expectations = ("problems",)

    def __post_init__(self) -> None:
        require_inside(self.decode)

    def validate(self, declared: Declared) -> None:
        """The format and the device must exist. Columns can be checked only once a file has been read."""
        if self.format:
            require_known("format", self.format, declared.formats.names())
        if self.truth:
            require_known("device", self.truth, declared.plan.devices)

    async def run(self, stage: Stage) -> None:
        """Damage is checked first, since it would explain whatever else is wrong."""
        decoders, rows = self._read_files(stage)
        self._check_problems(decoders)
        self._check_names(decoders, rows)
        self._check_counts(decoders, rows)
        needs_rows = self.first or self.last or self.every or self.peak or self.interval or self.truth
        if needs_rows and not rows:
            raise StepFailed(f"{self.decode} has no rows to check")
        _check_values("the first row", rows[:1], self.first)
        _check_values("the last row", rows[-1:], self.last)
        _check_values("a row", rows, self.every)
        if self.interval:
            _check_interval(rows, self.interval)
        if self.peak:
            _check_peak(self.peak, rows, stage)
        if self.truth:
            self._check_truth(rows, stage.rig.equipment.devices[self.truth].device)

    def _read_files(self, stage: Stage) -> tuple[list[Decoder[Any]], list[Row]]:
        decoders = []
        rows: list[Row] = []
        for path in find_files(stage, self.decode):
            try:
                with open_source(stage.formats, str(path), self.format, self.options) as source:
                    rows += [row for row in source.decoder.rows(source.chunks) if not _difference(row, self.where)]
            except InputError as error:
                raise StepFailed(str(error).replace(f"{stage.folder}/", "")) from None
            decoders.append(source.decoder)
        return decoders, rows

    def _check_problems(self, decoders: list[Decoder[Any]]) -> None:
        problems = [problem for decoder in decoders for problem in decoder.problems]
        if {problem.kind for problem in problems} == set(self.problems):
            return
        expected = ", ".join(self.problems) or "no problems"
        found = "; ".join(f"{each.kind} at byte {each.offset}: {each.message}" for each in problems[:_PROBLEMS_SHOWN])
        raise StepFailed(f"expected {expected} in {self.decode}, found {found or 'none'}")

    def _check_names(self, decoders: list[Decoder[Any]], rows: list[Row]) -> None:
        """A misspelt name would be absent from every row and count, which can be just what a check asks for."""
        columns = {name for decoder in decoders for name in decoder.columns}
        columns.update(name for row in rows for name in row)
        tolerated = self.tolerance if isinstance(self.tolerance, dict) else {}
        for name in (*self.where, *self.first, *self.last, *self.every, *tolerated):
            if name not in columns:
                raise InputError(unknown("column", name, sorted(columns)))
        if not all(decoder.record_types for decoder in decoders):  # then any name may be a record type
            return
        kinds = {kind for decoder in decoders for kind in (*decoder.counts, *decoder.record_types)}
        for name in self.counts:
            if name not in kinds:
                raise InputError(unknown("record type", name, sorted(kinds)))

    def _check_counts(self, decoders: list[Decoder[Any]], rows: list[Row]) -> None:
        check_count("records", sum(decoder.records for decoder in decoders), self.records)
        for kind, wanted in self.counts.items():
            check_count(f"{kind} records", sum(decoder.counts[kind] for decoder in decoders), wanted)
        check_count("rows", len(rows), self.rows)

    def _check_truth(self, rows: list[Row], device: Device[Any]) -> None:
        compared = 0
        for row in rows:
            if not row.get("time"):
                continue
            for column, true in device.truth(seconds_of(row["time"])).items():
                tolerance = self.tolerance.get(column) if isinstance(self.tolerance, dict) else self.tolerance
                if tolerance is None or row.get(column) is None:
                    continue
                compared += 1
                if not abs(row[column] - true) <= tolerance + _ROUNDING:  # written so that NaN fails
                    raise StepFailed(f"at {iso_time(row['time'])}, {column} is {row[column]}, but truly {true:.10g}")
        if not compared:
            raise StepFailed(f"{self.decode} has no column that {self.truth} knows the truth of")


def _check_values(label: str, rows: list[Row], wanted: Wanted) -> None:
    for row in rows:
        if difference := _difference(row, wanted):
            raise StepFailed(f"in {label}, {difference}", received=to_json(row).encode())


def _check_interval(rows: list[Row], interval: float) -> None:
    for before, after in pairwise(rows):
        step = (after["time"] - before["time"]).total_seconds()
        if abs(step - interval) > _INTERVAL_TOLERANCE:
            raise StepFailed(f"the row after {iso_time(before['time'])} is {step:g}s later, not {interval:g}s")


def _check_peak(peak: Peak, rows: list[Row], stage: Stage) -> None:
    rows = [row for row in rows if type(row.get(peak.column)) in (int, float)]
    if not rows:
        raise StepFailed(f"no row has a number for {peak.column!r}")
    row = max(rows, key=lambda row: row[peak.column])
    difference = _difference(row, peak.row)
    if peak.near and not difference:
        difference = _misplacement(row, peak.near, peak.within, stage)
    if difference:
        raise StepFailed(f"at the peak of {peak.column}, {difference}", received=to_json(row).encode())


def _misplacement(row: Row, near: tuple[float, float], within: float, stage: Stage) -> str | None:
    if row.get("latitude") is None or row.get("longitude") is None:
        return "there is no latitude and longitude"
    east, north = stage.rig.equipment.world.route.offset_of(row["latitude"], row["longitude"])
    distance = math.dist((east, north), near)
    if distance > within:
        return f"the place is [{east:.2f}, {north:.2f}], {distance:.2f} m from {list(near)}"
    return None


def _difference(row: Row, wanted: Wanted) -> str | None:
    for column, value in wanted.items():
        if not _fits(row.get(column), value):
            return f"{column} is {to_json(row.get(column))}, not {to_json(value)}"
    return None


def _fits(found: object, wanted: object) -> bool:
    if found is None or wanted is None:
        return found is wanted
    if isinstance(found, list):
        return isinstance(wanted, list) and len(found) == len(wanted) and all(map(_fits, found, wanted))
    if isinstance(found, dict):
        return isinstance(wanted, dict) and not _difference(found, wanted)
    ends = wanted if isinstance(wanted, list) else [wanted, wanted]
    return _is_between(found, ends)


def _is_between(found: Any, ends: list[object]) -> bool:
    """The ends are read as the type of what was found. Nothing lies between ends that cannot be read so."""
    kind = float if type(found) is int else type(found)
    if isinstance(found, datetime) and not found.tzinfo:
        found = convert(found, datetime)
    try:
        least, most = (convert(end, kind) for end in ends)
    except ValueError:
        return False
    if kind is float:
        least -= _ROUNDING
        most += _ROUNDING
    return bool(least <= found <= most)
