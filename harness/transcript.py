"""All that crossed the wires, and the faults, with times. Saved as JSON Lines."""

import json
from collections import deque
from collections.abc import Callable, Iterable
from typing import IO, NamedTuple

from dryport.harness.text import iso_time, visible

VERSION = 1


class Event(NamedTuple):
    time: float  # seconds since the start
    link: str
    kind: str  # "out" of the device or server, "in" to it, "fault", "repair" or "note"
    data: bytes  # as delivered; for the last three kinds, a description
    sent: bytes | None = None  # what was sent, where a fault changed it

    @property
    def is_traffic(self) -> bool:
        return self.kind in ("in", "out")

    def as_json(self) -> dict[str, object]:
        """Each character of `data` is one byte, 0 to 255."""
        row = {"t": round(self.time, 6), "link": self.link, "kind": self.kind, "data": self.data.decode("latin-1")}
        return row if self.sent is None else {**row, "sent": self.sent.decode("latin-1")}

    def __str__(self) -> str:
        arrow = {"in": "<-", "out": "->"}.get(self.kind)
        body = f'{arrow} "{visible(self.data, 160)}"' if arrow else f"{self.kind}: {self.data.decode('latin-1')}"
        changed = "" if self.sent is None else f'  (sent as "{visible(self.sent, 80)}")'
        return f"{self.time:10.3f}s  {self.link} {body}{changed}"


class Transcript:
    """Keeps the newest events in memory, and writes all of them to `file`."""

    def __init__(self, start: float, seed: int, keep: int | None = 2000, file: IO[str] | None = None) -> None:
        self.events: deque[Event] = deque(maxlen=keep)
        self.count = 0
        self._start = start
        self._seed = seed
        self._file: IO[str] | None = None
        self.wanted = keep != 0
        if file:
            self.save_to(file)

    def save_to(self, file: IO[str], **header: object) -> None:
        self._file, self.wanted = file, True
        self._write({"transcript": VERSION, "start": iso_time(self._start), "seed": self._seed, **header})

    def recorder(self, link: str, kind: str) -> Callable[[float, bytes, bytes | None], None] | None:
        if not self.wanted:
            return None
        return lambda now, data, sent: self._add(Event(now - self._start, link, kind, data, sent))

    def note(self, now: float, link: str, kind: str, text: str) -> None:
        self._add(Event(now - self._start, link, kind, text.encode("ascii", "backslashreplace")))

    def delivered(self, link: str, kind: str) -> bytes:
        return b"".join(event.data for event in self.events if event.link == link and event.kind == kind)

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
        last = result[-1] if result else None
        same = last and event.is_traffic and (last.link, last.kind) == (event.link, event.kind)
        if last and same and event.time - last_time <= 0.11 and len(last.data) < 16384:
            sent = None
            if last.sent is not None or event.sent is not None:
                sent = b"".join(piece.data if piece.sent is None else piece.sent for piece in (last, event))
            result[-1] = last._replace(data=last.data + event.data, sent=sent)
        else:
            result.append(event)
        last_time = event.time
    return result
