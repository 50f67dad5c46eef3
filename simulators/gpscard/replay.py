"""The raw logs of a real recording, served on request."""

import re
import struct
from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from dryport.simulators.device import Files
from dryport.simulators.gpscard import layouts
from dryport.simulators.gpscard.gpstime import WEEK_MS
from dryport.simulators.gpscard.layouts import COMPRESSED_RANGES, HEADER, LAYOUTS, SYNC, checksum
from dryport.simulators.options import OptionError

NAMES = ["RGEA", "RGEB", "RGED", "REPA", "REPB", "ALMA", "ALMB", "FRMA", "FRMB"]

_KINDS = {LAYOUTS[kind].message_id: kind for kind in ("RGE", "REP", "ION", "UTC", "ALM", "FRM")}
_RECORD = re.compile(re.escape(SYNC) + rb"|\$((RGE|REP|ION|UTC|ALM|FRM)A,[-+.,\w]{1,8000})\*([0-9A-Fa-f]{2})")
_MAX_FRAME = 4096
_ERA_MS = 1024 * WEEK_MS


class Raw(NamedTuple):
    """ION and UTC are served with ALM, and so belong to its family."""

    time_ms: int
    message_id: int
    body: bytes

    def encode(self, form: str, status_bits: int) -> bytes:
        kind = _KINDS.get(self.message_id)
        body = self.body
        if status_bits and kind in ("RGE", None):
            at = 16 if kind else 8
            body = body[:at] + struct.pack("<I", struct.unpack_from("<I", body, at)[0] | status_bits) + body[at + 4 :]
        if kind is None:
            return layouts.frame(self.message_id, body) if form == "D" else b""
        if form == "B":
            return layouts.frame(self.message_id, body)
        values = layouts.from_binary(kind, body)
        return layouts.to_compressed(values) if form == "D" else layouts.to_ascii(kind, values)


class Replay:
    """Times are the recording's own. A record without a time takes that of the ranges before it."""

    def __init__(self, path: str, files: Files) -> None:
        found = list(_records(files.read_bytes(path))) or list(_records(_as_text(path, files)))
        if not found:
            raise OptionError("replay", f"{path}: it holds no intact RGE, REP, ION, UTC, ALM or FRM log of a GPSCard")
        self.leader = "RGE" if any(_family(message_id) == "RGE" for message_id, _ in found) else "FRM"
        times = [_time_ms(*record) if _family(record[0]) == self.leader else None for record in found]
        self.first_ms = cursor = next((time for time in times if time is not None), 0)
        self._families: dict[str, list[Raw]] = {"RGE": [], "REP": [], "ALM": [], "FRM": []}
        for time, (message_id, body) in zip(times, found, strict=True):
            if time is not None and (step := (time - cursor) % _ERA_MS) < _ERA_MS // 2:
                cursor += step
            self._families[_family(message_id)].append(Raw(cursor, message_id, body))
        self.last_ms = cursor

    def stored(self, family: str, time_ms: int) -> list[Raw]:
        """What the card holds at a time: the newest record, or the newest for each satellite."""
        records, end = self._families[family], self._count(family, time_ms)
        if family in ("RGE", "FRM"):
            return records[max(end - 1, 0) : end]
        latest = {(raw.message_id, raw.body[:4] if raw.message_id in (14, 18) else b""): raw for raw in records[:end]}
        return sorted(latest.values(), key=lambda raw: raw.message_id)

    def between(self, family: str, after_ms: int, until_ms: int) -> list[Raw]:
        return self._families[family][self._count(family, after_ms) : self._count(family, until_ms)]

    def next_ms(self, family: str, after_ms: int) -> int | None:
        records, at = self._families[family], self._count(family, after_ms)
        return records[at].time_ms if at < len(records) else None

    def _count(self, family: str, time_ms: int) -> int:
        return bisect_right(self._families[family], time_ms, key=lambda raw: raw.time_ms)


def _as_text(path: str, files: Files) -> bytes:
    """ASCII logs may have been saved by an editor, in any encoding."""
    return files.read_text(path).encode("ascii", "replace")


def _family(message_id: int) -> str:
    kind = _KINDS.get(message_id, "RGE")
    return "ALM" if kind in ("ION", "UTC") else kind


def _time_ms(message_id: int, body: bytes) -> int:
    if message_id == COMPRESSED_RANGES:
        week, hundredths = struct.unpack_from("<HI", body, 2)
        return int(week * WEEK_MS + hundredths * 10)
    week, seconds = struct.unpack_from("<id", body)
    return int(week * WEEK_MS + round(seconds * 1000))


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    position = 0
    while match := _RECORD.search(data, position):
        position = match.end()
        try:
            if not match[1]:
                whole = data[match.start() : match.start() + min(_length(data, match.start()), _MAX_FRAME)]
            elif checksum(match[1]) == int(match[3], 16):
                kind, texts = match[2].decode(), match[1].decode().rstrip(",").split(",")[1:]
                whole = layouts.to_binary(kind, layouts.from_ascii(kind, texts))
            else:
                continue
            if len(whole) != _length(whole, 0) or checksum(whole):
                continue
            position = position if match[1] else match.start() + len(whole)
            record = Raw(0, struct.unpack_from("<I", whole, 4)[0], whole[HEADER:])
            if record.message_id in (*_KINDS, COMPRESSED_RANGES):
                _require_servable(record)
                yield record.message_id, record.body
        except (ValueError, OverflowError, struct.error):
            continue


def _length(data: bytes, start: int) -> int:
    return int(struct.unpack_from("<I", data, start + 8)[0])


def _require_servable(record: Raw) -> None:
    """An 8-bit checksum lets some damage through, and a number that is not finite has no ASCII form."""
    family = _family(record.message_id)
    record.encode("D" if family == "RGE" else "A", 1)
    if family in ("RGE", "FRM"):
        _time_ms(record.message_id, record.body)
