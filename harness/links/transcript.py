"""All that crossed the wires, and the faults, with times. Saved as JSON Lines."""

import json
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable, Sequence
from functools import partial
from typing import IO, NamedTuple

from dryport.harness.config.text import iso_time, visible
from dryport.harness.links.trace import Trace
from dryport.harness.links.wire import Passage, Wire

VERSION = 1

_ARROWS = {"in": "<-", "out": "->"}
_MERGE_SECONDS = 0.11  # a little more than lies between a link's groups of bytes in virtual time
_MERGE_BYTES = 16384


class Event(NamedTuple):
    """Bytes have crossed a link, or something else has happened to it."""

    time: float  # seconds since the start
    link: str
    kind: str  # "out" of the device or server, "in" to it, "fault", "repair" or "note"
    data: bytes  # as delivered; for the last three kinds, a description
    sent: bytes | None = None  # what was sent, where a fault changed it

    @property
    def is_traffic(self) -> bool:
        """Whether its data are bytes from the wire, and not a description."""
        return self.kind in ("in", "out")

    def as_json(self) -> dict[str, object]:
        """Each character of `data` is one byte, 0 to 255."""
        row = {"t": round(self.time, 6), "link": self.link, "kind": self.kind, "data": self.data.decode("latin-1")}
        if self.sent is not None:
            row["sent"] = self.sent.decode("latin-1")
        return row

    def __str__(self) -> str:
        if self.is_traffic:
            body = f'{_ARROWS[self.kind]} "{visible(self.data, 160)}"'
        else:
            body = f"{self.kind}: {self.data.decode('latin-1')}"
        if self.sent is not None:
            body += f'  (sent as "{visible(self.sent, 80)}")'
        return f"{self.time:10.3f}s  {self.link} {body}"


class Strike(NamedTuple):
    """A fault of some kind has changed bytes, at a UTC time."""

    time: float
    kind: str


class Transcript:
    """Keeps the newest events in memory, and writes all of them to `file`."""

    def __init__(self, start: float, seed: int, keep: int | None = 2000, file: IO[str] | None = None) -> None:
        self.events: deque[Event] = deque(maxlen=keep)
        self.count = 0
        self.strikes: deque[Strike] = deque(maxlen=keep)
        self._start = start
        self._seed = seed
        self._file: IO[str] | None = None
        self.wanted = keep != 0
        self.trace: Trace | None = None  # it must be set before the links are made
        if file:
            self.save_to(file)

    def save_to(self, file: IO[str], **header: object) -> None:
        """Write the header line now, with any further keys, and from now on a line for each event."""
        self._file = file
        self.wanted = True
        self._write({"transcript": VERSION, "start": iso_time(self._start), "seed": self._seed, **header})

    def follow(self, link: str, outward: Wire, inward: Wire) -> None:
        """Record all that comes out of a link's two wires, under the link's name."""
        if self.wanted:
            outward.observers.append(partial(self._add_passage, link, "out"))
            inward.observers.append(partial(self._add_passage, link, "in"))
        if self.trace:
            outward.observers.append(partial(self.trace.add_passage, link, "out"))
            inward.observers.append(partial(self.trace.add_passage, link, "in"))

    def add_traffic(self, now: float, link: str, kind: str, data: bytes) -> None:
        """Record bytes that did not come through a wire of ours."""
        self._add(Event(now - self._start, link, kind, data))
        if self.trace:
            self.trace.add_passage(link, kind, Passage(now, data, now, now))

    def note(self, now: float, link: str, kind: str, text: str) -> None:
        """Record a fault, a repair or a note."""
        self._add(Event(now - self._start, link, kind, text.encode("ascii", "backslashreplace")))
        if self.trace:
            self.trace.add_remark(now, link, kind, text)

    def remark(self, now: float, link: str, text: str) -> None:
        """Something that only a trace shows, such as a client's coming and going."""
        if self.trace:
            self.trace.add_remark(now, link, "note", text)

    def _add_passage(self, link: str, kind: str, passage: Passage) -> None:
        if passage.sent:
            self.strikes.append(Strike(passage.due, passage.struck_by))
        self._add(Event(passage.time - self._start, link, kind, passage.data, passage.sent))

    def _add(self, event: Event) -> None:
        self.events.append(event)
        self.count += 1
        if self._file:
            self._write(event.as_json())

    def _write(self, row: dict[str, object]) -> None:
        if self._file:
            self._file.write(json.dumps(row) + "\n")


def merged(events: Iterable[Event]) -> list[Event]:
    """Join the pieces in which pacing delivered one message."""
    result: list[Event] = []
    last_time = 0.0
    for event in events:
        if result and event.time - last_time <= _MERGE_SECONDS and _can_join(result[-1], event):
            result[-1] = _joined(result[-1], event)
        else:
            result.append(event)
        last_time = event.time
    return result


def _can_join(first: Event, second: Event) -> bool:
    same_wire = first.link == second.link and first.kind == second.kind
    return same_wire and second.is_traffic and len(first.data) < _MERGE_BYTES


def _joined(first: Event, second: Event) -> Event:
    sent = None
    if first.sent is not None or second.sent is not None:
        sent = b"".join(piece.data if piece.sent is None else piece.sent for piece in (first, second))
    return first._replace(data=first.data + second.data, sent=sent)


def around(events: Sequence[Event], moments: Iterable[float], count: int) -> list[Sequence[Event]]:
    """About `count` events at each moment, most of them after it. Excerpts that meet are joined."""
    ranges: list[range] = []
    for moment in sorted(moments):
        middle = bisect_left(events, moment, key=lambda event: event.time)
        begin = max(min(middle - count // 3, len(events) - count), 0)
        if ranges and begin <= ranges[-1].stop:
            ranges[-1] = range(ranges[-1].start, begin + count)
        else:
            ranges.append(range(begin, begin + count))
    return [events[each.start : each.stop] for each in ranges]
