"""Each log becomes a row, and so does each log that another log carries."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

from msgspec import Meta, Struct

from dryport.decoders.decoder import DecodeError, Decoder, Row
from dryport.decoders.gpscard import sentences
from dryport.decoders.gpscard.calendar import Calendar
from dryport.decoders.gpscard.layouts import DECODED_IDS, LAYOUTS
from dryport.decoders.gpscard.passthrough import InnerStream, Passed, unwrap
from dryport.decoders.gpscard.saved import AsciiStream
from dryport.decoders.gpscard.scanner import Damage, Prompt, Record, Scanner, Token
from dryport.decoders.gpscard.table import Table, joined
from dryport.decoders.gpscard.values import values_of

if TYPE_CHECKING:
    from numpy.typing import NDArray

PASS_THROUGH = ("COM1A", "COM1B", "COM2A", "COM2B")
_MAX_DEPTH = 3  # of pass-through inside pass-through
_LEAST_BATCH = 100  # tokens; fewer are read faster one by one
_PARTS = 16
_PREVIEW_BYTES = 4096
_RECOGNITION_BYTES = 65536
_MAX_REPLY = 80  # characters
_MAX_NAMES = 1000  # so that junk cannot fill the memory with names to count
_ESCAPES_NOTE = "the ASCII form is ambiguous: text such as <NUL> cannot be told from the byte that it names"
_COMMON: dict[str, type] = {"time": datetime, "log": str, "offset": int}
_RARE: dict[str, type] = {"leap_second": bool, "via": str, "arrived": datetime, "ambiguous": bool}
_PASSED: dict[str, type] = {"week": int, "seconds": float, "data": str, "text": str}
_COLUMNS: dict[str, dict[str, type]] = {
    **{f"{kind}A": layout.columns for kind, layout in LAYOUTS.items() if kind != "GGA"},
    **{name: LAYOUTS[name[:-1]].columns for name in DECODED_IDS.values() if name not in PASS_THROUGH},
    **{f"GP{kind}": columns for kind, columns in sentences.COLUMNS.items()},
    **dict.fromkeys(PASS_THROUGH, _PASSED),
}


class GPSCardOptions(Struct):
    """The user can settle the era of the weeks, and narrow the output to some logs."""

    reference_date: Annotated[
        datetime | None, Meta(description="gpscard: a date within 9 years of the recording, for the 1024-week era")
    ] = None
    only: Annotated[list[str], Meta(description="gpscard: keep the rows and columns of this log; may be repeated")] = []


class _Source:
    """This is the card's own stream, or one that passed through it."""

    def __init__(self, via: str, calendar: Calendar) -> None:
        self.via = via
        self.calendar = calendar
        self.stream = InnerStream()
        self.counts: Counter[str] = Counter()

    def details(self) -> dict[str, object]:
        details: dict[str, object] = {"bytes": self.stream.size, "counts": dict(self.counts)}
        if "A" in self.via:  # it has come through COM1A or COM2A
            details["note"] = _ESCAPES_NOTE
        return details


class GPSCardDecoder(Decoder[GPSCardOptions]):
    """A row is one log. It has only that log's columns, and `via` if it came through a pass-through log."""

    name = "gpscard"
    Options = GPSCardOptions

    def __init__(self, options: GPSCardOptions, file_name: str = "") -> None:
        super().__init__(options, file_name)
        self._only = [name.strip().upper() for names in options.only for name in names.split(",")]
        for name in self._only:
            if _key(name) not in _COLUMNS:
                raise DecodeError(f"--only: no log {name!r} is decoded; these are: {', '.join(sorted(_COLUMNS))}")
        if options.reference_date and options.reference_date.year not in sentences.YEARS:
            raise DecodeError("--reference-date must be in the years 1980 to 2400")
        own = [_COLUMNS[_key(name)] for name in self._only or _COLUMNS]
        kinds = {name: kind for columns in own for name, kind in columns.items()}
        fractions = {name: float for columns in own for name, kind in columns.items() if kind is float}
        self.columns = _COMMON | kinds | fractions | _RARE  # a number that is whole in one log may not be in another
        self._text = AsciiStream()
        self._scanner = Scanner()
        self._own = _Source("", Calendar(options.reference_date, file_name))
        self._own.counts = self.counts
        self._sources: dict[str, _Source] = {}
        self._unknown: Counter[str] = Counter()
        self._replies: Counter[str] = Counter()
        self._prompts = 0
        self._rows: list[Row] = []
        self._head = b"" if self._own.calendar.source == "default" else None

    @classmethod
    def recognise(cls, head: bytes) -> float:
        """Other formats carry NMEA too, so only NovAtel's own logs and prompts make it sure."""
        data = AsciiStream().feed(head[:_RECOGNITION_BYTES], final=True)
        tokens = Scanner().feed(data, final=True)
        records = [token for token in tokens if isinstance(token, Record)]
        if any(each.name in _COLUMNS and not each.name.startswith("GP") for each in records):
            return 0.9
        if any(isinstance(token, Prompt) for token in tokens):
            return 0.8 if records else 0.2
        if sum(len(record.data) for record in records) > len(data) / 2:
            return 0.3
        return 0.05 if records else 0.0

    def feed(self, data: bytes) -> list[Row]:
        """Return the logs that these bytes complete. Without a reference date, the first 4 KiB are held back."""
        return self._take(self._scan(data, final=False))

    def finish(self) -> list[Row]:
        """End the card's own stream, and then each stream that passed through it."""
        rows = self._take(self._scan(b"", final=True))
        finished: set[str] = set()
        while waiting := self._sources.keys() - finished:  # the end of one may begin another inside it
            via = min(waiting)
            finished.add(via)
            source = self._sources[via]
            self._handle_inner(source, source.stream.finish())
        return rows + self._take([])

    def tables(self, chunks: Iterable[bytes]) -> Iterator[Table]:
        """Yield the rows as they come, in columns. That is several times as fast as `rows`."""
        for chunk in chunks:
            yield from (table for table in self._tables_of(self._scan(chunk, final=False)) if table.size)
        if rows := self.finish():
            yield Table.of(rows)

    def scan(self, chunks: Iterable[bytes]) -> None:
        """Count and check the records, without making a row of each."""
        for _ in self.tables(chunks):
            pass

    def arrays(self, chunks: Iterable[bytes]) -> dict[str, NDArray[Any]]:
        """Join the tables, without making a row of each record."""
        return joined(self.tables(chunks), self.columns)

    def details(self) -> dict[str, Any]:
        """Give what made no row, what passed through, and the reference date with where it came from."""
        calendar = self._own.calendar
        return {
            "prompts": self._prompts,
            "replies": dict(self._replies),
            "unknown": dict(self._unknown),
            "pass_through": {via: source.details() for via, source in self._sources.items()},
            "reference_date": calendar.reference.date().isoformat(),
            "reference_from": calendar.source,
        }

    def _scan(self, data: bytes, final: bool) -> list[Token]:
        data = self._text.feed(data, final)
        data = self._preview(data, final)
        return self._scanner.feed(data, final)

    def _preview(self, data: bytes, final: bool) -> bytes:
        """Without a reference date, hold the first bytes back and look in them for one."""
        if self._head is None:
            return data
        self._head += data
        if len(self._head) < _PREVIEW_BYTES and not final:
            return b""
        data = self._head
        self._head = None
        trial = GPSCardDecoder(GPSCardOptions())
        trial._take(trial._scanner.feed(data[:_PREVIEW_BYTES], final=True))
        for source in (trial._own, *trial._sources.values()):
            if source.calendar.source == "stream":
                self._own.calendar.learn(source.calendar.reference)
                break
        return data

    def _tables_of(self, tokens: list[Token]) -> Iterator[Table]:
        """Read the tokens together. If one is out of the ordinary, as the first of a file are, try them in parts."""
        if table := self._take_together(tokens):
            yield table
            return
        size = max(len(tokens) // _PARTS, _LEAST_BATCH)
        for begin in range(0, len(tokens), size):
            part = tokens[begin : begin + size]
            yield self._take_together(part) or Table.of(self._take(part))

    def _take_together(self, tokens: list[Token]) -> Table | None:
        if len(tokens) < _LEAST_BATCH:
            return None
        from dryport.decoders.gpscard.batch import read_batch

        records = [token for token in tokens if isinstance(token, Record)]
        counts = Counter([record.name for record in records])
        if any(name in counts for name in PASS_THROUGH):
            return None
        unknown = {name: count for name, count in counts.items() if _key(name) not in _COLUMNS}
        decoded = [record for record in records if record.name not in unknown] if unknown else records
        table = read_batch(decoded, self._own.calendar)
        if table is None:
            return None
        for name, count in counts.items():
            _count(self.counts, name, count)
        for name, count in unknown.items():
            _count(self._unknown, name, count)
        if len(records) < len(tokens):
            self._take([token for token in tokens if not isinstance(token, Record)])
        first, width = self._text.file_offset(0), self._text.width
        for places, columns in table.groups:
            columns["offset"] = [first + decoded[place].offset * width for place in places]
        return table.only(self._only) if self._only else table

    def _take(self, tokens: list[Token]) -> list[Row]:
        for token in tokens:
            offset = self._text.file_offset(token.offset)
            if isinstance(token, Record):
                self._handle(self._own, token, {"offset": offset})
            elif isinstance(token, Damage):
                self.report(offset, token.kind, token.message, skipped=token.size * self._text.width)
            else:
                self._prompts += 1
                if token.reply:
                    _count(self._replies, token.reply.splitlines()[0][:_MAX_REPLY])
        rows = self._rows
        self._rows = []
        return rows

    def _handle_inner(self, source: _Source, tokens: list[Token]) -> None:
        """Anything may pass through, so what is no record there is no damage."""
        for token in tokens:
            _, offset, arrived = source.stream.origin(token.offset)
            if isinstance(token, Record):
                place = {"offset": offset, "via": source.via, "arrived": arrived}
                if source.stream.is_ambiguous(token):
                    place["ambiguous"] = True
                self._handle(source, token, place)
            elif isinstance(token, Damage) and token.kind == "checksum":
                self.report(offset, "nested", f"inside {source.via}, {token.message}")

    def _handle(self, source: _Source, record: Record, place: Row) -> None:
        name = record.name
        offset = place["offset"]
        earlier_doubt = source.calendar.doubt
        if name not in _COLUMNS and _key(name) not in _COLUMNS:
            _count(source.counts, name)
            _count(self._unknown, name)
            return
        row = {"time": None, "log": name, **place}
        try:
            if name in PASS_THROUGH:
                passed = unwrap(record)
                row.update(week=passed.week, seconds=passed.seconds)
                row.update(data=passed.data.hex(), text=passed.data.decode("latin-1"))
                source.calendar.date_week(row)
            else:
                _read(record, row, source.calendar)
        except ValueError as error:
            inside = f" inside {source.via}" if source.via else ""
            skipped = 0 if source.via else len(record.data) * self._text.width
            self.report(offset, "field", f"the checksum of {name}{inside} holds, but {error}", skipped=skipped)
            if not self.unlisted:
                self.senseless.append((offset, skipped))
            return
        _count(source.counts, name)
        if not self._only or name in self._only:
            self._rows.append(row)
        if source.calendar.doubt and not earlier_doubt:
            message = f"{source.calendar.doubt}; state the date of the recording with --reference-date"
            self.report(offset, "era", message)
        if name in PASS_THROUGH:
            self._handle_passed(source, passed, row)

    def _handle_passed(self, source: _Source, passed: Passed, row: Row) -> None:
        """Add what a pass-through log carries to the stream of its port, and read on in that stream."""
        name = row["log"]
        offset = row["offset"]
        if passed.ambiguity:
            row["ambiguous"] = True
            self.report(offset, "ambiguous", f"{name} is ambiguous: {passed.ambiguity}. Only {name[:4]}B is exact")
        via = f"{source.via}/{name}" if source.via else name
        if via.count("/") >= _MAX_DEPTH:
            return
        if via not in self._sources:
            self._sources[via] = _Source(via, Calendar(self.options.reference_date, self.file_name))
        inner = self._sources[via]
        inner.calendar.follow(source.calendar)
        self._handle_inner(inner, inner.stream.feed(passed, offset, row["time"]))


def _key(name: str) -> str:
    """A sentence of any talker is read as GP's."""
    kind = name[2:]
    if kind in sentences.COLUMNS and name[0] != "P":  # P begins a maker's own sentence
        return f"GP{kind}"
    return name


def _count(counts: Counter[str], name: str, more: int = 1) -> None:
    if name not in counts and len(counts) >= _MAX_NAMES:
        name = "other"
    counts[name] += more


def _read(record: Record, row: Row, calendar: Calendar) -> None:
    """Add a record's values and its time to the row. A ValueError says what is wrong with them."""
    values, midnight = values_of(record)
    row.update(values)
    if "leap_seconds" in row:
        calendar.learn_from_leaps(row["reference_week"], row["reference_seconds"], row["leap_seconds"])
    if "week" in row:
        calendar.date_week(row)
    else:
        calendar.date_day(row, midnight)
