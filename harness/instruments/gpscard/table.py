"""A GPSCard's rows as CSV, written quickly.

The table has the columns of all logs, and a row fills about a tenth of them. So each group of rows gets a template that
already holds the empty cells and those that never change. The others are spelled a column at a time.

msgspec spells numbers many times as fast as Python, and in the same way unless Python would use an exponent.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, BinaryIO

from msgspec import json

from dryport.decoders.gpscard import GPSCardDecoder
from dryport.decoders.gpscard.table import Column, Table
from dryport.harness.datafiles.tables import csv_text, to_json

_LEAST_PLAIN, _MOST_PLAIN = 1e-4, 1e15
_EXPONENT = re.compile(rb"e[-+\d]")
_TINY = re.compile(rb"0\.0000(?<!\d0\.0000)")


def write_csv(decoder: GPSCardDecoder, chunks: Iterable[bytes], out: BinaryIO) -> None:
    """Write what the general writer would: a header, and the rows of each chunk as soon as it is decoded."""
    header = csv_text([decoder.columns])
    for table in decoder.tables(chunks):
        out.write(header + b"".join(_lines(table, decoder.columns)))
        out.flush()
        header = b""
    out.write(header)


def _lines(table: Table, kinds: Mapping[str, type]) -> list[bytes]:
    lines = [b""] * table.size
    for places, columns in table.groups:
        template = dict.fromkeys(kinds, b"")
        varying = []
        for name in filter(columns.__contains__, kinds):
            column = columns[name]
            if name != "offset" and _is_constant(column):  # a line needs one cell of its own
                template[name] = _cells(column[:1], kinds[name])[0].replace(b"%", b"%%")
            else:
                template[name] = b"%s"
                varying.append(_cells(column, kinds[name]))
        line = b",".join(template.values()) + b"\n"
        for place, cells in zip(places, zip(*varying, strict=True), strict=True):
            lines[place] = line % cells
    return lines


def _is_constant(column: Column) -> bool:
    """Equal is not enough, since 0.0 and -0.0 are spelled differently."""
    if isinstance(column, Sequence):
        return all(value is column[0] for value in column)
    return bool(column.tobytes() == column[:1].tobytes() * len(column))


def _cells(column: Column, kind: type) -> list[bytes]:
    if not isinstance(column, Sequence):
        return _array_cells(column) if kind in (int, float) else _time_cells(column)
    if kind in (int, float):
        return _number_cells(column)
    if kind in (list, dict):
        return _json_cells(column)
    # Alone in its row, an empty text would be given quotes.
    spellings = {value: csv_text([[value, None]]).removesuffix(b",\n") for value in set(column)}
    return [spellings[value] for value in column]


def _array_cells(column: Column) -> list[bytes]:
    values = column.tolist()
    cells = json.encode(values)[1:-1].split(b",")
    sizes = abs(column)
    (unusual,) = ((sizes > _MOST_PLAIN) | ((sizes < _LEAST_PLAIN) & (sizes > 0))).nonzero()
    for index in unusual.tolist():
        cells[index] = b"%r" % values[index]
    return cells


def _time_cells(column: Column) -> list[bytes]:
    return [b"" if text == b"NaT" else text + b"Z" for text in column.astype(bytes).tolist()]


def _number_cells(values: Sequence[float | None]) -> list[bytes]:
    text = json.encode(values)
    if _needs_exponents(text):
        return [b"" if value is None else b"%r" % value for value in values]
    return text[1:-1].replace(b"null", b"").split(b",")


def _json_cells(values: Sequence[Any]) -> list[bytes]:
    """The lists and mappings of a log hold only numbers, under plain names."""
    cells = []
    for value in values:
        text = json.encode(value)
        text = to_json(value).encode() if _needs_exponents(text) else json.format(text, indent=0)
        cells.append(b'"%s"' % text.replace(b'"', b'""') if b"," in text or b'"' in text else text)
    return cells


def _needs_exponents(text: bytes) -> bool:
    return bool(_EXPONENT.search(text) or _TINY.search(text))
