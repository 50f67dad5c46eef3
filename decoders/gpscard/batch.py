"""Thousands of records read together, a column at a time.

This is a short cut for the usual case, and reports nothing. If any record is out of the ordinary, it gives up before it
has changed anything, and the decoder reads the same records one by one.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from dryport.decoders.gpscard.batch_times import Unusual, add_times
from dryport.decoders.gpscard.calendar import Calendar
from dryport.decoders.gpscard.layouts import LAYOUTS, Fields
from dryport.decoders.gpscard.scanner import CHECKSUM_SIZE, HEADER, Record
from dryport.decoders.gpscard.table import Column, Group, Table, columns_of
from dryport.decoders.gpscard.values import MAX_LATITUDE, MAX_LONGITUDE, values_of

# The logs that are only a fixed row of numbers. GGAB's need converting, and CDSA's grouping.
_NUMERIC_LOGS = {
    kind + form: layout.head
    for kind, layout in LAYOUTS.items()
    for form in "AB"
    if layout.head.is_numeric and not (layout.items or layout.tail or kind in ("GGA", "CDS"))
}


def read_batch(records: Sequence[Record], calendar: Calendar) -> Table | None:
    """The rows of records of logs that are decoded, without their offsets. None if they must be read one by one."""
    places: defaultdict[str, list[int]] = defaultdict(list)
    for place, record in enumerate(records):
        places[record.name].append(place)
    try:
        groups = [Group(each, _columns([records[place] for place in each])) for each in places.values()]
        table = Table(len(records), groups)
        add_times(table, calendar)
    except (ValueError, Unusual):
        return None
    return table


def _columns(records: list[Record]) -> dict[str, Column]:
    name = records[0].name
    columns = _numbers(records, _NUMERIC_LOGS[name]) if name in _NUMERIC_LOGS else None
    if columns is None:
        rows, midnights = zip(*map(values_of, records), strict=True)
        columns = columns_of(rows)
        if any(midnights):
            columns["midnight"] = midnights
    return {"log": [name] * len(records), **columns}


def _numbers(records: list[Record], fields: Fields) -> dict[str, Column] | None:
    columns = _unpacked(records, fields) if records[0].name.endswith("B") else _parsed(records, fields)
    if columns is None or not all(np.isfinite(column).all() for column in columns.values()):
        return None
    for name, most in (("latitude", MAX_LATITUDE), ("longitude", MAX_LONGITUDE)):
        if name in columns and np.abs(columns[name]).max() > most:
            return None
    return columns


def _unpacked(frames: list[Record], fields: Fields) -> dict[str, Column] | None:
    if not all(frame.is_binary for frame in frames):  # a sentence can bear the name of a binary log
        return None
    members = [(name, f"<{code}") for name, code in zip(fields.names, fields.codes, strict=True)]
    table = np.frombuffer(b"".join([frame.data for frame in frames]), [("header", f"V{HEADER}"), *members])
    return {name: table[name].astype(_wide_type(code)) for name, code in zip(fields.names, fields.codes, strict=True)}


def _parsed(sentences: list[Record], fields: Fields) -> dict[str, Column] | None:
    first = len(f"${sentences[0].name},")
    lines = [sentence.data[first:-CHECKSUM_SIZE].decode() for sentence in sentences]
    if not all(map(fields.plain_text.fullmatch, lines)):
        return None
    texts = ",".join(lines).split(",")
    return {
        name: np.fromiter(map(convert, texts[index :: len(fields.names)]), _wide_type(code))
        for index, (name, code, convert) in enumerate(zip(fields.names, fields.codes, fields.converters, strict=True))
    }


def _wide_type(code: str) -> type:
    return np.float64 if code in "df" else np.int64
