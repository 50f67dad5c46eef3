"""NumPy is imported only once a decoder is made, because every `dryport decode` loads this module."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any

from msgspec import Meta, Struct

from dryport.decoders.decoder import DecodeError, Decoder, Problem, Row, rows_of
from dryport.decoders.maccs import layout
from dryport.decoders.maccs.stations import CODES, Station, station_named, station_of_file

if TYPE_CHECKING:
    from dryport.decoders.maccs.records import Array, Records

_CONVINCING_RECORDS = 3
_FLAGS = (*layout.STATUS_FLAGS, *layout.HOUSEKEEPING_FLAGS)
COLUMNS: dict[str, type] = {
    "time": datetime,
    **dict.fromkeys(("x_nt", "y_nt", "z_nt"), float),
    **dict.fromkeys(_FLAGS, bool),
    **dict.fromkeys(layout.RAW_BYTES, int),
}


class MaccsOptions(Struct):
    """The records do not name their station, so the user may have to."""

    station: Annotated[
        str | None, Meta(description="the MACCS station for IAGA-2002, such as CH; from the file's name if unset")
    ] = None


class MaccsDecoder(Decoder[MaccsOptions]):
    """A row is a sample. `counts` are of records, by their rate."""

    name = "maccs"
    Options = MaccsOptions
    record_types = ("2hz", "8hz")

    def __init__(self, options: MaccsOptions, file_name: str = "") -> None:
        from dryport.decoders.maccs.framing import Framer
        from dryport.decoders.maccs.timeline import Timeline

        super().__init__(options, file_name)
        self.columns = COLUMNS
        self._framer = Framer()
        self._timeline = Timeline()
        self._unreported: list[tuple[Problem, int]] = []
        self._first_stamp: int | None = None
        self._last_stamp: int | None = None
        self._flagged = dict.fromkeys((*_FLAGS, "leap_second"), 0)

    @classmethod
    def recognise(cls, head: bytes) -> float:
        """A few good records are convincing, and so is one with which the file begins."""
        starts = [begin for begin, _ in islice(layout.whole_records(head), _CONVINCING_RECORDS)]
        if not starts:
            return 0.0
        if len(starts) == _CONVINCING_RECORDS or starts[0] == 0:
            return 0.98
        return 0.3

    def station(self) -> Station:
        """Find the station from the option, or else from the file's name. Raise DecodeError if it is not known."""
        if self.options.station:
            if station := station_named(self.options.station):
                return station
            raise DecodeError(f"unknown station {self.options.station[:40]!r}; choose from {CODES}")
        if station := station_of_file(self.file_name):
            return station
        raise DecodeError(f"no known station is in the file's name; give --station with one of {CODES}")

    def feed(self, data: bytes) -> list[Row]:
        """Return the samples of the settled records. A record waits for the next one, and a doubtful one for more."""
        return _rows(self._take(data))

    def finish(self) -> list[Row]:
        """Judge the records that were waiting by what neighbours they have, and return their samples."""
        return _rows(self._take(b"", final=True))

    def batches(self, chunks: Iterable[bytes]) -> Iterator[Records]:
        """Yield the good records many at a time, without making rows. No batch is empty."""
        for chunk in chunks:
            records = self._take(chunk)
            if records.size:
                yield records
        records = self._take(b"", final=True)
        if records.size:
            yield records

    def all_records(self, chunks: Iterable[bytes]) -> Records:
        """Read the whole input into memory, and return its good records as one batch."""
        return self._take(b"".join(chunks), final=True)

    def scan(self, chunks: Iterable[bytes]) -> None:
        """Count and check the records without unpacking their samples."""
        for _ in self.batches(chunks):
            pass

    def arrays(self, chunks: Iterable[bytes]) -> dict[str, Array]:
        """Unpack the columns straight from the bytes, with no rows in between."""
        return self.all_records(chunks).columns()

    def details(self) -> dict[str, Any]:
        """Give the station, the times of the first and last records, and how many records had each flag."""
        station = station_named(self.options.station) if self.options.station else station_of_file(self.file_name)
        return {
            "station": station.code if station else None,
            "first": _utc(self._first_stamp),
            "last": _utc(self._last_stamp),
            "flagged": {name: count for name, count in self._flagged.items() if count},
        }

    def _take(self, data: bytes, final: bool = False) -> Records:
        framed = self._framer.feed(data, final)
        records = self._timeline.feed(framed, self._framer.reached)
        self._report_in_order()
        if records.size:
            if self._first_stamp is None:
                self._first_stamp = int(records.stamps[0])
            self._last_stamp = int(records.stamps[-1])
            self._count(records)
        return records

    def _report_in_order(self) -> None:
        """Problems come in the order of their offsets, however the input was split."""
        found = self._unreported + self._framer.damage + self._timeline.findings
        self._framer.damage.clear()
        self._timeline.findings.clear()
        found.sort(key=lambda finding: finding[0].offset)
        settled = bisect_left(found, self._timeline.settled_before, key=lambda finding: finding[0].offset)
        for problem, skipped in found[:settled]:
            self.report(problem.offset, problem.kind, problem.message, skipped=skipped)
        self._unreported = found[settled:]

    def _count(self, records: Records) -> None:
        import numpy as np

        self._flagged["leap_second"] += len(records.leap_seconds)
        rates = records.rates
        for rate in range(int(rates.min()), int(rates.max()) + 1):
            if count := int(np.count_nonzero(rates == rate)):
                self.counts[f"{rate}hz"] += count
        for at, names in layout.FLAG_BYTES.items():
            flags = records.heads[at]
            if flags.any():
                for bit, name in enumerate(names):
                    self._flagged[name] += int(np.count_nonzero(flags & (1 << bit)))


def _utc(stamp: int | None) -> datetime | None:
    return None if stamp is None else datetime.fromtimestamp(stamp, UTC)


def _rows(records: Records) -> list[Row]:
    return rows_of(records.columns()) if records.size else []
