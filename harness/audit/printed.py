"""The rows that another program has printed or stored.

The contract is CSV: a header that names any of the columns that `decode` gives, then a row for each sample. Programs
also print greetings and warnings, print the header again after a restart, and get killed in the middle of a line, and
none of that counts against them.
"""

import csv
import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

from dryport.decoders.decoder import Row
from dryport.decoders.text import decode_text, printable
from dryport.harness.audit.dialect import Either, Roughly, Sample
from dryport.harness.config.text import seconds_of

_TIME = "time"
_NOTHING = ("", "none", "null", "nan", "na", "nil", "undefined")
_TRUTHS = {"true": 1.0, "false": 0.0}
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_SINGLE_PRECISION = 1.2e-7
_DAYS_TO_1970 = 25569  # from 1899-12-30, which the FM300 server counts from
_LONGEST_LINE = 100_000


class Cell(NamedTuple):
    """A value as it was printed. A number stands for all that round to it, so it has an uncertainty."""

    text: str
    number: float | None = None
    uncertainty: float = 0.0

    @classmethod
    def of(cls, text: str) -> "Cell":
        """Read a number or a truth value out of the text, if it is one."""
        if text.lower() in _TRUTHS:
            return cls(text, _TRUTHS[text.lower()])
        try:
            number = Decimal(text)
        except InvalidOperation:
            return cls(text)
        exponent = number.as_tuple().exponent
        if not isinstance(exponent, int) or abs(exponent) > 300:
            return cls(text)
        return cls(text, float(number), 0.5 * 10.0**exponent)

    def stands_for(self, value: object, slack: float = 0.0) -> bool:
        """Whether it is a right way to print the value."""
        if isinstance(value, Either):
            return self.stands_for(value.value) or self.stands_for(value.raw)
        if isinstance(value, Roughly):
            return self.stands_for(float(value.value), value.slack)
        if not isinstance(value, int | float):
            return self.text.lower() == str(value).lower()
        if self.number is None:
            return False
        if isinstance(value, int):
            return self.number == value
        return abs(self.number - value) <= self.uncertainty + slack + abs(value) * _SINGLE_PRECISION


@dataclass(frozen=True, eq=False)
class PrintedRow:
    """Its empty cells are left out. `time` is None if it has none, and NaN if that cannot be read."""

    cells: Mapping[str, Cell]
    time: float | None
    line: str = ""  # as it was printed
    number: int = 0  # of that line, from 0

    def is_of(self, sample: Sample) -> bool:
        """Each cell that the sample has a value for must be right. There must be one, unless the row is only a time."""
        judged = sample.is_garbled
        for name, cell in self.cells.items():
            if name not in sample.values or isinstance(sample.values[name], list | dict):
                continue
            if not cell.stands_for(sample.values[name]):
                return False
            judged = True
        return judged or not self.cells

    def __str__(self) -> str:
        cells = [f"{name}={cell.text[:24]}" for name, cell in self.cells.items()]
        return printable(f"the row {', '.join(cells[:5])}")


def rows_of_csv(data: bytes, columns: Collection[str]) -> Iterator[PrintedRow]:
    """The rows under any header that names one of `columns` or the time. Other columns are left out."""
    header: list[str] = []
    *lines, _unfinished = _COLOUR.sub("", decode_text(data)).split("\n")
    for number, line in enumerate(lines):
        fields = _fields(line)
        names = [field.lower().lstrip("# ") for field in fields]
        if any(name in columns or name == _TIME for name in names) and not any(map(_is_number, fields)):
            header = names
        elif header and len(fields) == len(header) and _is_data(fields) and not fields[0].startswith("#"):
            by_name = dict(zip(header, fields, strict=True))
            cells = {name: Cell.of(text) for name, text in by_name.items() if name in columns and _is_given(text)}
            stamp = by_name.get(_TIME, "")
            if cells or header == [_TIME]:  # a row without a value is how some programs note a time-out
                yield PrintedRow(cells, _read_time(stamp) if _is_given(stamp) else None, line.strip(), number)


def decoded_row(row: Row, columns: Collection[str]) -> PrintedRow:
    """A row from one of our decoders. A local time is taken as UTC, which is the program's zone."""
    given = {name: value for name, value in row.items() if name in columns and value is not None}
    cells = {name: Cell.of(str(value))._replace(uncertainty=0.0) for name, value in given.items()}
    time = row.get(_TIME)
    return PrintedRow(cells, seconds_of(time) if time else None)


def _fields(line: str) -> list[str]:
    try:
        return [field.strip() for field in next(csv.reader([line[:_LONGEST_LINE]], skipinitialspace=True), [])]
    except csv.Error:
        return []


def _is_number(text: str) -> bool:
    return Cell.of(text).number is not None


def _is_given(text: str) -> bool:
    return text.lower() not in _NOTHING


def _is_data(fields: list[str]) -> bool:
    """A message can have as many commas as a row, but not a number or a time between them."""
    return any(_is_number(field) or not math.isnan(_read_time(field)) for field in fields)


def _read_time(text: str) -> float:
    """ISO 8601, or days since 1899-12-30, or seconds or milliseconds since 1970."""
    number = Cell.of(text).number
    if number is None:
        try:
            return seconds_of(datetime.fromisoformat(text.upper().removesuffix(" UTC").replace("/", "-")))
        except ValueError:
            return math.nan
    if number < 1e6:
        return (number - _DAYS_TO_1970) * 86400
    return number if number < 1e11 else number / 1000
