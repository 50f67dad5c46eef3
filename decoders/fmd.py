"""The FM300 Network Server's data logs (.fmd), and the sample rows that it also sends to clients."""

import math
import re
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from dryport.decoders.decoder import DecodeError, Decoder, Row
from dryport.decoders.text import MAX_LINE, LineReader, TextLine, decode_text

_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)
_COLUMNS: tuple[dict[str, type], ...] = (
    {"time": datetime, "x_nt": int, "y_nt": int, "z_nt": int},
    {"time": datetime, "f_nt": int, "d_deg": float, "i_deg": float},
)
_HEADER = re.compile(r"(sn|longitude|latitude|coord)(?:[\s,;]+(.*))?", re.IGNORECASE)
_STAMP = re.compile(r"\+?\d{1,6}(\.\d{0,20})?", re.ASCII)
_VALUE = re.compile(r"([-+]?) *0*(\d{1,6})(\.0*)?", re.ASCII)
_ROW_SHAPE = re.compile(r'^[ "]*\d{1,6}[.,]\d+(["\s]*[,;\t]["\s]*[-+]?\d+){3}[",;\s]*$', re.MULTILINE)
_COORD_LINE = re.compile(r'^[ "]*coord[\s,;"]+[01]\b', re.MULTILINE | re.IGNORECASE)

Values = tuple[int, int, int]


def parse_sample(text: str) -> tuple[datetime, Values]:
    """A row in any shape that the manual shows or a spreadsheet saves. Raises ValueError with the cause."""
    separator = ";" if ";" in text else "\t" if "\t" in text and text.count(",") < 3 else ","
    stamp, *fields = (field.strip() for field in text.split(separator))
    if len(fields) != 3:
        raise ValueError(f"expected a time stamp and 3 values, found {len(fields) + 1} fields")
    stamp = stamp.replace(",", ".")
    if not _STAMP.fullmatch(stamp):
        raise ValueError(f"the time stamp {stamp[:20]!r} is not a number of days")
    values = []
    for field in fields:
        if not (match := _VALUE.fullmatch(field.replace("\u2212", "-"))):
            raise ValueError(f"the value {field[:20]!r} is not an integer of up to six digits")
        values.append(int(match[1] + match[2]))
    return _EPOCH + timedelta(milliseconds=round(float(stamp) * 86_400_000)), (values[0], values[1], values[2])


class FmdOptions(Struct):
    coord: Annotated[
        Literal["rectangular", "polar"] | None, Meta(description="coordinates of a file that has lost its header")
    ] = None


class FmdDecoder(Decoder[FmdOptions]):
    name = "fmd"
    Options = FmdOptions
    record_types = ("sample",)

    def __init__(self, options: FmdOptions, file_name: str = "") -> None:
        super().__init__(options, file_name)
        self.header: dict[str, str] = {}
        self._reader = LineReader()
        self._polar = None if options.coord is None else options.coord == "polar"
        self.columns = _COLUMNS[bool(self._polar)]
        self._previous: TextLine | None = None
        self._previous_time: datetime | None = None

    @classmethod
    def recognise(cls, head: bytes) -> float:
        text = decode_text(head[:4096])
        return 0.95 if _COORD_LINE.search(text) else 0.6 if _ROW_SHAPE.search(text) else 0.0

    def feed(self, data: bytes) -> list[Row]:
        return [row for line in self._reader.feed(data) if (row := self._read(line))]

    def finish(self) -> list[Row]:
        return [row for line in self._reader.feed(b"", final=True) if (row := self._read(line))]

    def details(self) -> dict[str, Any]:
        return {"header": self.header}

    def _read(self, line: TextLine) -> Row | None:
        text = line.text.replace('"', "").strip().lstrip("\ufeff").rstrip(",;\x1a \t")
        if not text.strip("."):  # the manual's example ends in a dot
            return None
        try:
            if len(line.text) >= MAX_LINE:
                raise ValueError(f"the line is longer than {MAX_LINE - 1} characters")
            if header := _HEADER.fullmatch(text):
                self._read_header(header[1].lower(), header[2] or "", line)
                return None
            time, values = parse_sample(text)
            if self._polar and (max(abs(values[1]), abs(values[2])) > 36000):
                raise ValueError("an angle is beyond 360 degrees")
        except ValueError as error:
            self.report(line.offset, "bad_row", str(error), skipped=line.size, line=line.number)
            return None
        if self._polar is None:
            raise DecodeError(f"line {line.number}: no 'coord 0' or 'coord 1' line before the samples; give --coord")
        if self._is_cut(line):
            self.report(line.offset, "truncated", "the last row is cut short", skipped=line.size, line=line.number)
            return None
        if self._previous_time and time < self._previous_time:
            self.report(line.offset, "backward_time", "earlier than the row before it; kept", line=line.number)
        self._previous, self._previous_time = line, time
        self.counts["sample"] += 1
        return self._row(time, values)

    def _read_header(self, key: str, value: str, line: TextLine) -> None:
        if key == "coord":
            if value not in ("0", "1"):
                raise ValueError(f"coord must be 0 or 1, not {value[:20]!r}")
            self._polar = value == "1"
            if not self.counts:
                self.columns = _COLUMNS[self._polar]
            elif self.columns is not _COLUMNS[self._polar]:
                message = "the coordinate system changes here; the rows that follow are converted"
                self.report(line.offset, "coord_change", message, line=line.number)
        self.header.setdefault(key, value)

    def _is_cut(self, line: TextLine) -> bool:
        """Editors drop the last line end too, so only a last field narrower than its padded neighbour shows a cut."""
        if line.ended or not self._previous:
            return False
        before, now = ([len(field) for field in row.text.rstrip().split(",")] for row in (self._previous, line))
        return before[1:] in ([6, 6, 6], [7, 7, 7]) and now[:-1] == before[:-1] and now[-1] < before[-1]

    def _row(self, time: datetime, values: Values) -> Row:
        first, second, third = values
        if self.columns is _COLUMNS[1]:
            if not self._polar:
                first, second, third = _to_polar(*values)
            return {"time": time, "f_nt": first, "d_deg": second / 100, "i_deg": third / 100}
        if self._polar:
            first, second, third = _to_rectangular(*values)
        return {"time": time, "x_nt": first, "y_nt": second, "z_nt": third}


def _to_polar(x: int, y: int, z: int) -> Values:
    angles = math.atan2(y, x), math.atan2(z, math.hypot(x, y))
    return round(math.hypot(x, y, z)), round(math.degrees(angles[0]) * 100), round(math.degrees(angles[1]) * 100)


def _to_rectangular(total: int, declination: int, inclination: int) -> Values:
    d, i = math.radians(declination / 100), math.radians(inclination / 100)
    return (
        round(total * math.cos(i) * math.cos(d)),
        round(total * math.cos(i) * math.sin(d)),
        round(total * math.sin(i)),
    )
