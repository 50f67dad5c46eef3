"""Readings become columns by the thousand, with a row for each sensor's value.

What a reading means depends on the header, the line and the timer, and these change seldom. So readings are collected
as bytes, and converted together just before one of them does. Their positions come later, when the track has released
them. Rows leave in the order in which they came, so the track has only to say how many share a pair of fixes.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dryport.decoders.decoder import Row
from dryport.decoders.mgr import layout
from dryport.decoders.mgr.geodesy import wrapped
from dryport.decoders.mgr.header import Header
from dryport.decoders.mgr.line import SurveyLine
from dryport.decoders.mgr.timer import MAX_TIME, UNIX_EPOCH
from dryport.decoders.mgr.track import HEADINGS, Stretch, on_map
from dryport.decoders.rounding import rounded

Columns = dict[str, NDArray[Any]]  # NaN, NaT or None stands for an empty cell

DECIMALS = {"station": 3, "latitude": 9, "longitude": 9, "easting": 3, "northing": 3}

_CONSOLE_OF_TAG = np.zeros(256, np.int64)
_CONSOLE_OF_TAG[[ord(tag) for tag in layout.CONSOLE_TAGS]] = range(1, len(layout.CONSOLE_TAGS) + 1)
_DIGIT_OF_BYTE = np.zeros(256, np.int64)
_DIGIT_OF_BYTE[list(b"0123456789")] = range(10)
_CONSOLES = range(len(layout.CONSOLE_TAGS) + 1)  # there is none with the number 0


class Table:
    """This holds the rows that have been converted but not taken."""

    def __init__(self) -> None:
        self._parts: list[Columns] = []

    def add(
        self, data: bytes, times: Sequence[int], is_dated: bool, header: Header, line: SurveyLine, comment: str | None
    ) -> None:
        """Convert whole reading records. `times` has one for each value, and the comment belongs to the first."""
        records = np.frombuffer(data, np.uint8).reshape(-1, layout.WIDTH)
        consoles = _CONSOLE_OF_TAG[records[:, 0]]
        values = np.column_stack([_integers(records[:, layout.LEFT]), _integers(records[:, layout.RIGHT])])
        has_right = records[:, layout.RIGHT.stop - 1] != ord(" ")
        record, side = np.nonzero(np.column_stack([np.ones_like(has_right), has_right]))
        travelled = _travelled(consoles, line)[record]
        offsets = np.array([[header.offset(console, sensor) or 0j for sensor in (1, 2)] for console in _CONSOLES])
        part: Columns = {
            "clock": np.array(times, np.int64),
            "offset": offsets[consoles[record], side],
            "stamp_ms": _integers(records[:, layout.STAMP])[record],
            "line": np.full(len(record), line.name, object),
            "station": rounded((line.start or 0.0) + travelled, DECIMALS["station"]) + 0.0,  # -0.0 becomes 0.0
            "console": consoles[record],
            "sensor": side + 1,
            "value": values[record, side],
            "comment": np.full(len(record), None, object),
        }
        part["comment"][0] = comment
        part["time"] = (part["clock"] - UNIX_EPOCH).view("datetime64[ms]")
        part["time"][(part["clock"] <= 0) | (part["clock"] >= MAX_TIME) | (not is_dated)] = np.datetime64("NaT", "ms")
        part["point"] = np.full(len(record), complex(np.nan, np.nan))
        if header.is_grid and line.is_placed:
            to_sensor = on_map(part["offset"], HEADINGS[line.direction])
            part["point"] = _on_grid(travelled, line) * header.unit + to_sensor
        self._parts.append(part)

    def take(self, stretches: Sequence[Stretch]) -> Columns:
        """Return the oldest rows, as many as the stretches have, in their places."""
        counts = [stretch.size for stretch in stretches]
        count = sum(counts)
        held = {name: np.concatenate([part[name] for part in self._parts]) for name in self._parts[0]}
        self._parts = [{name: column[count:] for name, column in held.items()}]
        columns = {name: column[:count] for name, column in held.items()}
        on_grid = columns.pop("point")
        places = _between_fixes(stretches, counts, columns.pop("clock"), columns.pop("offset"))
        for name, values in (("easting", on_grid.real), ("northing", on_grid.imag)):
            places[name] = np.where(np.isnan(values), places[name], rounded(values, DECIMALS[name]) + 0.0)
        return columns | places


def to_rows(columns: Columns, names: Sequence[str]) -> list[Row]:
    """Make a row of each index, with None in its empty cells."""
    cells = []
    for name in names:
        column = columns[name]
        if name in DECIMALS and np.isnan(column).any():
            column = np.where(np.isnan(column), np.array(None), column)
        cells.append(column.tolist())
    return [dict(zip(names, values)) for values in zip(*cells, strict=True)]  # noqa: B905 - a third faster


def _integers(fields: NDArray[np.uint8]) -> NDArray[np.int64]:
    """Each row of bytes is a right-aligned number, perhaps with a sign."""
    sizes = _DIGIT_OF_BYTE[fields] @ 10 ** np.arange(fields.shape[1])[::-1]
    return np.where((fields == ord("-")).any(axis=1), -sizes, sizes)


def _travelled(consoles: NDArray[np.int64], line: SurveyLine) -> NDArray[np.float64]:
    """Count each console's readings on the line, and return how far each is from the start, by the increment."""
    travelled = np.full(len(consoles), np.nan)
    if line.start is not None and line.increment is not None:
        for console in np.flatnonzero(np.bincount(consoles)).tolist():
            own = np.flatnonzero(consoles == console)
            travelled[own] = (line.taken[console] + np.arange(len(own))) * line.increment
            line.taken[console] += len(own)
    return travelled


def _on_grid(travelled: NDArray[np.float64], line: SurveyLine) -> NDArray[Any]:
    """The direction decides which way the array moves, whatever sign the operator gave the increment."""
    assert line.start is not None and line.across is not None
    along = line.start + np.abs(travelled) if line.direction in "NE" else line.start - np.abs(travelled)
    return line.across + along * 1j if line.direction in "NS" else along + line.across * 1j


def _between_fixes(
    stretches: Sequence[Stretch], counts: list[int], times: NDArray[np.int64], offsets: NDArray[np.complex128]
) -> Columns:
    """The place of each row. A stretch without fixes has NaN for its numbers, and so has all that comes of them."""
    _, *numbers, zones = zip(*stretches, strict=True)
    end, span, back, point, heading, degrees, east, north = (np.repeat(each, counts) for each in numbers)
    with np.errstate(invalid="ignore"):
        shift = back * ((end - times) / span) + on_map(offsets, heading)
        places = {
            "latitude": degrees.imag + (shift / north).real,
            "longitude": wrapped(degrees.real + (shift / east).real),
            "easting": (point + shift).real,
            "northing": (point + shift).imag,
        }
    columns: Columns = {name: rounded(values, DECIMALS[name]) for name, values in places.items()}
    return columns | {"utm_zone": np.repeat(np.array(zones, object), counts)}
