"""The cleaned `.s2` files. NumPy is imported late, because every `dryport decode` loads this module."""

from __future__ import annotations

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Annotated, Any

from msgspec import Meta, Struct

from dryport.decoders.decoder import Decoder, Row, rows_of
from dryport.decoders.maccs.stations import day_of_file, station_of_file

if TYPE_CHECKING:
    from dryport.decoders.maccs.records import Array

# A record is a flag, the hour, minute and second, and X X Y Y Z Z for the two halves of that second.
SIZE = 28
FIELDS = [("flag", "u1"), ("clock", "u1", (3,)), ("values", ">i4", (3, 2))]
UNITS_PER_NT = 1000
UNITS_PER_COUNT = 25
FILL = 32_767_000  # real values can be larger

DOUBTFUL_TIME = 1
MISSING = 2
FLAGS = {"doubtful_time": DOUBTFUL_TIME, "spike": 4, "near_spike": 8}
COLUMNS: dict[str, type] = {
    "time": dt.datetime,
    **dict.fromkeys(("x_nt", "y_nt", "z_nt"), float),
    **dict.fromkeys(FLAGS, bool),
}

_UNDATED = dt.date(1970, 1, 1)
_HALVES_MS = (250, 750)
# A value's first byte is that of a 24-bit count times 25. Zeros throughout are what a power cut leaves.
_SHAPE = rb"(?!\x00{28})[\x00-\x0f][\x00-\x17][\x00-\x3b][\x00-\x3c](?:[\x00-\x0c\xf3-\xff]...){6}"
_RECORD = re.compile(_SHAPE, re.DOTALL)
_RUN = re.compile(b"(?:%b)*+" % _SHAPE, re.DOTALL)
_CONVINCING_RECORDS = 3


class S2Options(Struct):
    """Only the file's name holds its date."""

    date: Annotated[dt.date | None, Meta(description="s2: the day of the data; from the file's name if unset")] = None


# Finding records
#
# A record has no mark and no checksum, only a shape: a small flag, a time of day, and six values within the sensor's
# range. One that has lost or gained bytes can still have that shape, with a tail that is not its own. So a record
# counts only if what follows it has the shape too, or is the end of the file.
#
# Bytes read out of step can have the shape as well, above all where values are small. After damage we therefore go on
# only at two records of successive seconds.
class S2Decoder(Decoder[S2Options]):
    """A row is a half second. Missing seconds have no rows, and `counts` has both kinds of record."""

    name = "s2"
    Options = S2Options
    record_types = ("measured", "missing")

    def __init__(self, options: S2Options, file_name: str = "") -> None:
        super().__init__(options, file_name)
        self.columns = COLUMNS
        self.day = options.date or day_of_file(file_name)
        self._buffer = b""
        self._offset = 0  # of the buffer in the file
        self._damaged_from: int | None = None
        self._last_second = -1
        self._flagged = dict.fromkeys(FLAGS, 0)
        if self.day is None:
            hint = "name it as CH20097.s2, or give --date"
            self.report(0, "no_date", f"the file's name tells no date, so the rows are dated {_UNDATED}; {hint}")

    @classmethod
    def recognise(cls, head: bytes) -> float:
        """A few records of successive seconds are convincing, and so is a file that is just one or two records."""
        for match in _RECORD.finditer(head, 0, 200 * SIZE):
            starts = range(match.start(), match.start() + _CONVINCING_RECORDS * SIZE, SIZE)
            if all(_begins_a_run(head, at) for at in starts):
                return 0.9
        is_short = 0 < len(head) <= _CONVINCING_RECORDS * SIZE
        return 0.2 if is_short and _RUN.fullmatch(head) else 0.0

    def feed(self, data: bytes) -> list[Row]:
        """Return the samples of the settled records. A record waits for the next one."""
        return self._rows(self._take(data))

    def finish(self) -> list[Row]:
        """Return the samples of the last record, and report an unfinished one."""
        return self._rows(self._take(b"", final=True))

    def batches(self, chunks: Iterable[bytes]) -> Iterator[Array]:
        """Yield the measured records many at a time, as arrays of FIELDS."""
        for chunk in chunks:
            yield self._take(chunk)
        yield self._take(b"", final=True)

    def all_records(self, chunks: Iterable[bytes]) -> Array:
        """Read the whole input into memory, and return its measured records as one batch."""
        return self._take(b"".join(chunks), final=True)

    def scan(self, chunks: Iterable[bytes]) -> None:
        """Count and check the records without making rows."""
        for _ in self.batches(chunks):
            pass

    def arrays(self, chunks: Iterable[bytes]) -> dict[str, Array]:
        """Unpack the columns straight from the bytes."""
        return self.columns_of(self.all_records(chunks))

    def columns_of(self, records: Array) -> dict[str, Array]:
        """Return an array for each column, with two elements for each record."""
        import numpy as np

        milliseconds = 1000 * seconds_of(records)[:, np.newaxis] + _HALVES_MS
        midnight = np.datetime64(self.day or _UNDATED, "ms")
        columns = {"time": midnight + milliseconds.ravel().astype("timedelta64[ms]")}
        for axis, name in enumerate(("x_nt", "y_nt", "z_nt")):
            columns[name] = records["values"][:, axis].ravel() / UNITS_PER_NT
        for name, bit in FLAGS.items():
            columns[name] = np.repeat((records["flag"] & bit) != 0, 2)
        return columns

    def details(self) -> dict[str, Any]:
        """Give the station, the date, and how many records had each flag."""
        station = station_of_file(self.file_name)
        return {
            "station": station.code if station else None,
            "date": self.day.isoformat() if self.day else None,
            "flagged": {name: count for name, count in self._flagged.items() if count},
        }

    def _rows(self, records: Array) -> list[Row]:
        return rows_of(self.columns_of(records))

    def _take(self, data: bytes, final: bool = False) -> Array:
        import numpy as np

        self._buffer += data
        measured = b"".join(self._measured(offset, run) for offset, run in self._runs(final))
        records = np.frombuffer(measured, FIELDS)
        for name, bit in FLAGS.items():
            self._flagged[name] += int(np.count_nonzero(records["flag"] & bit))
        return records

    def _runs(self, final: bool) -> Iterator[tuple[int, bytes]]:
        """Take the settled stretches of whole records off the buffer, each with its offset."""
        buffer = self._buffer
        at = 0
        while True:
            if self._damaged_from is not None:
                found = _find_run(buffer, at)
                if found is None:
                    at = len(buffer) if final else max(at, len(buffer) - 2 * SIZE)
                    break
                at = found
                self._report_damage(self._offset + at)
            run = _RUN.match(buffer, at)
            assert run
            meets_damage = len(buffer) - run.end() >= SIZE
            end = run.end() if final and not meets_damage else max(at, run.end() - SIZE)
            if end > at:
                yield self._offset + at, buffer[at:end]
            at = end
            if not meets_damage:
                break
            self._damaged_from = self._offset + at
            at += 1
        self._buffer = buffer[at:]
        self._offset += at
        if final:
            self._report_damage(self._offset)
        if final and self._buffer:
            left = len(self._buffer)
            self.report(self._offset, "truncated", f"the last record has {left} of {SIZE} bytes", skipped=left)

    def _report_damage(self, end: int) -> None:
        if self._damaged_from is not None:
            size = end - self._damaged_from
            self.report(self._damaged_from, "bad_record", f"{size} bytes are no sound records", skipped=size)
            self._damaged_from = None

    def _measured(self, offset: int, run: bytes) -> bytes:
        """Count a stretch of records, report the odd ones, and return those that hold a measurement."""
        import numpy as np

        records = np.frombuffer(run, FIELDS)
        says_missing = (records["flag"] & MISSING) != 0
        is_filled = (records["values"] == FILL).all(axis=(1, 2))
        seconds = seconds_of(records)
        goes_back = np.diff(seconds, prepend=self._last_second) < 0
        self._last_second = int(seconds[-1])
        for index in np.flatnonzero(goes_back | (says_missing != is_filled)).tolist():
            at = offset + index * SIZE
            if goes_back[index]:
                self.report(at, "backward_time", "the record is stamped earlier than the one before it")
            if says_missing[index] != is_filled[index]:
                self.report(at, "bad_fill", "the flag and the values disagree on whether the record is missing")
        is_missing = says_missing | is_filled
        missing = int(np.count_nonzero(is_missing))
        self.counts += Counter(measured=len(records) - missing, missing=missing)
        return bytes(records[~is_missing].tobytes())


def seconds_of(records: Array) -> Array:
    """Return each record's second of the day. A leap second repeats 23:59:59."""
    seconds: Array = (records["clock"] @ (3600, 60, 1)).clip(max=86399)
    return seconds


def _second_at(data: bytes, at: int) -> int:
    hour, minute, second = data[at + 1 : at + 4]
    return 3600 * hour + 60 * minute + second


def _begins_a_run(data: bytes, at: int) -> bool:
    if not (_RECORD.match(data, at) and _RECORD.match(data, at + SIZE)):
        return False
    return _second_at(data, at + SIZE) == _second_at(data, at) + 1


def _find_run(data: bytes, at: int) -> int | None:
    while match := _RECORD.search(data, at):
        if _begins_a_run(data, match.start()):
            return match.start()
        at = match.start() + 1
    return None
