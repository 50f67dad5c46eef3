"""Rows kept as columns. Each log has columns of its own, so the rows of each form a group."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple

from dryport.decoders.decoder import Row, array_of

if TYPE_CHECKING:
    from numpy.typing import NDArray

Column = Any  # a sequence of a row's values, or a NumPy array in which only a time may be missing


class Group(NamedTuple):
    """Rows that have the same keys."""

    places: Sequence[int]  # of its rows, among those of the table
    columns: dict[str, Column]


class Table(NamedTuple):
    """So many rows that follow each other."""

    size: int
    groups: list[Group]

    @classmethod
    def of(cls, rows: Sequence[Row]) -> Table:
        """The same rows as a table."""
        places: defaultdict[tuple[str, ...], list[int]] = defaultdict(list)
        for place, row in enumerate(rows):
            places[tuple(row)].append(place)
        return cls(len(rows), [Group(each, columns_of([rows[place] for place in each])) for each in places.values()])

    def only(self, logs: Collection[str]) -> Table:
        """The rows of these logs. Each group must be of one log."""
        kept = [group for group in self.groups if group.columns["log"][0] in logs]
        places = sorted(place for group in kept for place in group.places)
        new_places = {place: new for new, place in enumerate(places)}
        return Table(len(places), [Group([new_places[each] for each in group.places], group.columns) for group in kept])


def columns_of(rows: Sequence[Row]) -> dict[str, Column]:
    """The rows must have the same keys, in the same order."""
    return dict(zip(rows[0], zip(*map(dict.values, rows), strict=True), strict=True))


def joined(tables: Iterable[Table], columns: Mapping[str, type]) -> dict[str, NDArray[Any]]:
    """An array for each column, as `arrays_of` would make it from the rows."""
    import numpy as np

    parts: defaultdict[str, list[tuple[NDArray[Any], NDArray[Any]]]] = defaultdict(list)
    size = 0
    for table in tables:
        for group in table.groups:
            places = np.add(group.places, size)
            for name in columns.keys() & group.columns.keys():
                values = group.columns[name]
                array = values if isinstance(values, np.ndarray) else array_of(values, columns[name])
                parts[name].append((places, array))
        size += table.size
    arrays = {}
    for name, kind in columns.items():
        is_full = sum(len(places) for places, _ in parts[name]) == size
        has_gaps = not is_full or (kind in (bool, int) and any(part.dtype == float for _, part in parts[name]))
        arrays[name] = _blank(size, kind, has_gaps)
        for places, part in parts[name]:
            arrays[name][places] = part
    return arrays


def _blank(size: int, kind: type, has_gaps: bool) -> NDArray[Any]:
    import numpy as np

    if kind is datetime:
        return np.full(size, np.datetime64("NaT", "ms"))
    if kind not in (bool, int, float):
        return np.empty(size, object)
    return np.full(size, np.nan) if has_gaps else np.empty(size, kind)
