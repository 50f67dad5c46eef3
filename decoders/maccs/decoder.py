"""The decoder. NumPy is imported only once one is made, because every `dryport decode` loads this module."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any

from msgspec import Meta, Struct

from dryport.decoders.decoder import DecodeError, Decoder, Problem, Row
from dryport.decoders.maccs import layout
from dryport.decoders.maccs.stations import CODES, Station, station_named, station_of_file

if TYPE_CHECKING:
    from dryport.decoders.maccs.records import Array, Records

_FLAGS = (*layout.STATUS_FLAGS, *layout.HOUSEKEEPING_FLAGS)
COLUMNS: dict[str, type] = {
    "time": datetime,
    **dict.fromkeys(("x_nt", "y_nt", "z_nt"), float),
    **dict.fromkeys(_FLAGS, bool),
    **dict.fromkeys(layout.RAW_BYTES, int),
}


class MaccsOptions(Struct):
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
        self._span: list[int] = []
        self._flagged = dict.fromkeys((*_FLAGS, "leap_second"), 0)

    @classmethod
    def recognise(cls, head: bytes) -> float:
        found = list(islice(layout.whole_records(head), 3))
        return 0.98 if len(found) == 3 or (found and found[0][0] == 0) else 0.3 if found else 0.0

    def station(self) -> Station:
        if self.options.station:
            if station := station_named(self.options.station):
                return station
            raise DecodeError(f"unknown station {self.options.station[:40]!r}; choose from {CODES}")
        if station := station_of_file(self.file_name):
            return station
        raise DecodeError(f"no known station is in the file's name; give --station with one of {CODES}")

    def feed(self, data: bytes) -> list[Row]:
        return _rows(self._take(data))

    def finish(self) -> list[Row]:
        return _rows(self._take(b"", final=True))

    def batches(self, chunks: Iterable[bytes]) -> Iterator[Records]:
        """The good records, many at a time, and never none."""
        for chunk in chunks:
            if (records := self._take(chunk)).size:
                yield records
        if (records := self._take(b"", final=True)).size:
            yield records

    def all_records(self, chunks: Iterable[bytes]) -> Records:
        return self._take(b"".join(chunks), final=True)

    def scan(self, chunks: Iterable[bytes]) -> None:
        for _ in self.batches(chunks):
            pass

    def arrays(self, chunks: Iterable[bytes]) -> dict[str, Array]:
        return self.all_records(chunks).columns()

    def details(self) -> dict[str, Any]:
        station = station_named(self.options.station) if self.options.station else station_of_file(self.file_name)
        first, last = [datetime.fromtimestamp(stamp, UTC) for stamp in self._span] or (None, None)
        flagged = {name: count for name, count in self._flagged.items() if count}
        return {"station": station and station.code, "first": first, "last": last, "flagged": flagged}

    def _take(self, data: bytes, final: bool = False) -> Records:
        records = self._timeline.feed(self._framer.feed(data, final), self._framer.reached)
        self._report_in_order()
        if records.size:
            self._span = [*(self._span[:1] or [int(records.stamps[0])]), int(records.stamps[-1])]
            self._count(records)
        return records

    def _report_in_order(self) -> None:
        """Problems come in the order of their offsets, however the input was split."""
        found = self._unreported + self._framer.damage + self._timeline.findings
        self._framer.damage, self._timeline.findings = [], []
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
        for at, names in ((layout.STATUS, layout.STATUS_FLAGS), (layout.HOUSEKEEPING, layout.HOUSEKEEPING_FLAGS)):
            for bit, name in enumerate(names) if records.heads[at].any() else ():
                self._flagged[name] += int(np.count_nonzero(records.heads[at] & 1 << bit))


def _rows(records: Records) -> list[Row]:
    if not records.size:
        return []
    times, *others = (column.tolist() for column in records.columns().values())
    times = [time.replace(tzinfo=UTC) for time in times]
    return [dict(zip(COLUMNS, values, strict=True)) for values in zip(times, *others, strict=True)]
