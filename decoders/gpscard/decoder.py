"""Records to rows: one for each log, and one for each log that another log carries."""

from collections import Counter
from datetime import datetime
from typing import Annotated, Any

from msgspec import Meta, Struct

from dryport.decoders import nmea
from dryport.decoders.decoder import DecodeError, Decoder, Row
from dryport.decoders.gpscard import sentences
from dryport.decoders.gpscard.calendar import Calendar
from dryport.decoders.gpscard.layouts import DECODED_IDS, LAYOUTS, compressed_ranges
from dryport.decoders.gpscard.passthrough import InnerStream, unwrap
from dryport.decoders.gpscard.saved import AsciiStream
from dryport.decoders.gpscard.scanner import HEADER, Damage, Prompt, Record, Scanner, Token

PASS_THROUGH = ("COM1A", "COM1B", "COM2A", "COM2B")
_MAX_DEPTH = 3  # of pass-through inside pass-through
_PREVIEW_BYTES = 4096
_MAX_NAMES = 1000  # so that junk cannot fill the memory with names to count
_ESCAPES_NOTE = "the ASCII form is ambiguous: text such as <NUL> cannot be told from the byte that it names"
_COMMON: dict[str, type] = {"time": datetime, "log": str, "offset": int}
_RARE: dict[str, type] = {"leap_second": bool, "via": str, "arrived": datetime, "ambiguous": bool}
_PASSED: dict[str, type] = {"week": int, "seconds": float, "data": str, "text": str}
_COLUMNS: dict[str, dict[str, type]] = {
    **{f"{kind}A": layout.columns for kind, layout in LAYOUTS.items() if kind != "GGA"},
    **{name: LAYOUTS[name[:3]].columns for name in DECODED_IDS.values() if name not in PASS_THROUGH},
    **{f"GP{kind}": columns for kind, columns in sentences.COLUMNS.items()},
    **dict.fromkeys(PASS_THROUGH, _PASSED),
}


class GPSCardOptions(Struct):
    reference_date: Annotated[
        datetime | None, Meta(description="gpscard: a date within 9 years of the recording, for the 1024-week era")
    ] = None
    only: Annotated[list[str], Meta(description="gpscard: keep the rows and columns of this log; may be repeated")] = []


class _Source:
    """The card's own stream, or one that passed through it."""

    def __init__(self, via: str, calendar: Calendar) -> None:
        self.via = via
        self.calendar = calendar
        self.stream = InnerStream()
        self.counts: Counter[str] = Counter()


class GPSCardDecoder(Decoder[GPSCardOptions]):
    name = "gpscard"
    Options = GPSCardOptions

    def __init__(self, options: GPSCardOptions, file_name: str = "") -> None:
        super().__init__(options, file_name)
        self._only = [name.strip().upper() for names in options.only for name in names.split(",")]
        for name in self._only:
            if _key(name) not in _COLUMNS:
                raise DecodeError(f"--only: no log {name!r} is decoded; these are: {', '.join(sorted(_COLUMNS))}")
        if options.reference_date and not 1980 <= options.reference_date.year <= 2400:
            raise DecodeError("--reference-date must be in the years 1980 to 2400")
        own = [_COLUMNS[_key(name)] for name in self._only or _COLUMNS]
        self.columns = _COMMON | {name: kind for columns in own for name, kind in columns.items()} | _RARE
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
        tokens = Scanner().feed(data := AsciiStream().feed(head[:65536], final=True), final=True)
        records = [token for token in tokens if isinstance(token, Record)]
        if any(each.name in _COLUMNS and not each.name.startswith("GP") for each in records):
            return 0.9
        if any(isinstance(token, Prompt) for token in tokens):
            return 0.8 if records else 0.2
        return 0.3 if 2 * sum(len(record.data) for record in records) > len(data) else 0.05 * bool(records)

    def feed(self, data: bytes) -> list[Row]:
        return self._take(self._scanner.feed(self._preview(self._text.feed(data))))

    def finish(self) -> list[Row]:
        rows = self._take(self._scanner.feed(self._preview(self._text.feed(b"", final=True), final=True), final=True))
        finished: set[str] = set()
        while waiting := sorted(self._sources.keys() - finished):  # the end of one may begin another inside it
            finished.add(waiting[0])
            source = self._sources[waiting[0]]
            self._handle_inner(source, source.stream.finish())
        return rows + self._take([])

    def details(self) -> dict[str, Any]:
        calendar = self._own.calendar
        return {
            "prompts": self._prompts,
            "replies": dict(self._replies),
            "unknown": dict(self._unknown),
            "pass_through": {
                via: {"bytes": source.stream.size, "counts": dict(source.counts)}
                | ({"note": _ESCAPES_NOTE} if "A" in via else {})
                for via, source in self._sources.items()
            },
            "reference_date": calendar.reference.date().isoformat(),
            "reference_from": calendar.source,
        }

    def _preview(self, data: bytes, final: bool = False) -> bytes:
        """Without a reference date, hold the first bytes back and look in them for one."""
        if self._head is None:
            return data
        self._head += data
        if len(self._head) < _PREVIEW_BYTES and not final:
            return b""
        data, self._head = self._head, None
        trial = GPSCardDecoder(GPSCardOptions())
        trial._take(trial._scanner.feed(data[:_PREVIEW_BYTES], final=True))
        calendars = (source.calendar for source in (trial._own, *trial._sources.values()))
        if found := next((calendar for calendar in calendars if calendar.source == "stream"), None):
            self._own.calendar.learn(found.reference)
        return data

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
                    _count(self._replies, token.reply.splitlines()[0][:80])
        rows, self._rows = self._rows, []
        return rows

    def _handle_inner(self, source: _Source, tokens: list[Token]) -> None:
        """Anything may pass through, so what is no record there is no damage."""
        for token in tokens:
            _, offset, arrived = source.stream.origin(token.offset)
            if isinstance(token, Record):
                place = {"offset": offset, "via": source.via, "arrived": arrived}
                self._handle(source, token, place | ({"ambiguous": True} if source.stream.is_ambiguous(token) else {}))
            elif isinstance(token, Damage) and token.kind == "checksum":
                self.report(offset, "nested", f"inside {source.via}, {token.message}")

    def _handle(self, source: _Source, record: Record, place: Row) -> None:
        name, offset, doubted = record.name, place["offset"], source.calendar.doubt
        if _key(name) not in _COLUMNS:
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
            return
        _count(source.counts, name)
        if not self._only or name in self._only:
            self._rows.append(row)
        if source.calendar.doubt and not doubted:
            self.report(
                offset, "era", f"{source.calendar.doubt}; state the date of the recording with --reference-date"
            )
        if name in PASS_THROUGH:
            if passed.ambiguity:
                row["ambiguous"] = True
                self.report(offset, "ambiguous", f"{name} is ambiguous: {passed.ambiguity}. Only {name[:4]}B is exact")
            if (via := f"{source.via}/{name}".lstrip("/")).count("/") < _MAX_DEPTH:
                if not (inner := self._sources.get(via)):
                    inner = self._sources[via] = _Source(via, Calendar(self.options.reference_date, self.file_name))
                inner.calendar.follow(source.calendar)
                self._handle_inner(inner, inner.stream.feed(passed, offset, row["time"]))


def _key(name: str) -> str:
    """A sentence of any talker is read as GP's."""
    return f"GP{name[2:]}" if name[2:] in sentences.COLUMNS and name[0] != "P" else name


def _count(counts: Counter[str], name: str) -> None:
    counts[name if name in counts or len(counts) < _MAX_NAMES else "other"] += 1


def _read(record: Record, row: Row, calendar: Calendar) -> None:
    name, midnight = record.name, None
    if record.is_binary:
        body = record.data[HEADER:]
        row.update(compressed_ranges(body) if name == "RGED" else LAYOUTS[name[:3]].from_binary(body))
    elif name[2:] in sentences.COLUMNS:
        values, midnight = sentences.read(record.data[1:-3].decode().split(","))
        row.update(values)
    elif name[3] == "A":
        row.update(LAYOUTS[name[:3]].from_ascii(record.data[1:-3].decode().split(",")[1:]))
    else:
        raise ValueError("that is the name of a binary log")
    if name == "GGAB":
        row["utc_seconds"] = nmea.seconds_of_day(f"{row['utc_seconds']:09.2f}")
        # The manual gives both degrees and ddmm.mm. What is too large for the first is the second.
        if abs(row["latitude"]) > 90 or abs(row["longitude"]) > 360:
            for key, hemispheres in (("latitude", "NS"), ("longitude", "EW")):
                row[key] = nmea.degrees(f"{abs(row[key]):015.9f}", hemispheres[row[key] < 0])
    elif name[:3] == "UTC":
        calendar.learn_from_leaps(row["reference_week"], row["reference_seconds"], row["leap_seconds"])
    if not (abs(row.get("latitude") or 0) <= 90 and abs(row.get("longitude") or 0) <= 360):
        raise ValueError(f"{row['latitude']}, {row['longitude']} is no place")
    if "week" in row:
        calendar.date_week(row)
    else:
        calendar.date_day(row, midnight)
